"""Checks what tuning found: elites against the default configuration, on fresh seeds."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from pastune.execution.run import VALIDATION_SEEDS, Budget, Outcome
from pastune.execution.runner import Runner
from pastune.operators.parameters import Categorical, Ordinal, Real, format_value
from pastune.operators.space import Configuration, Space
from pastune.tuning.scenario import Cell, Scenario

Block = tuple[Cell, int]  # with a seed

_EDGE = 0.01  # of a real parameter's range


@dataclass(frozen=True)
class Lead:
    """An elite's mean lead over the default, in percent, with its 95% confidence interval."""

    operator: str
    rank: int  # 1 is the scenario's best elite
    instances: str  # "training" or "held-out"
    pairs: int
    difference: float | None
    low: float | None
    high: float | None
    verdict: str

    def __str__(self) -> str:
        if self.low is None or self.verdict == "is the default":
            return self.verdict
        return f"{self.difference:+.2f}% [{self.low:+.2f}, {self.high:+.2f}]: {self.verdict}"


def pairs_on(cells: Sequence[Cell], wanted: int) -> int:
    """Every cell gets the same number of seeds."""
    return math.ceil(wanted / len(cells)) * len(cells) if cells else 0


def validation_blocks(scenario: Scenario, cells: Sequence[Cell], wanted: int) -> list[Block]:
    first_seed = VALIDATION_SEEDS + (scenario.seed << 16)
    return [(cells[k % len(cells)], first_seed + k) for k in range(pairs_on(cells, wanted))]


def validate(
    scenario: Scenario,
    elites: Sequence[Configuration],
    blocks: Sequence[Block],
    label: str,
    runner: Runner,
    budget: Budget | None = None,
) -> list[Lead]:
    """Each elite against its operator's default, on runs of that budget or else the scenario's."""
    if not blocks:
        return []
    rivals = [scenario.split(elite) for elite in elites]
    runs = [
        scenario.run(operator, values, cell, seed, budget)
        for operator, own in rivals
        for cell, seed in blocks
        for values in (own, operator.space.complete({}))
    ]
    results = iter(runner.results(runs))
    comparisons = []
    for rank, (operator, own) in enumerate(rivals, 1):
        pairs = [
            (tuned.diversity, default.diversity)
            for tuned, default in [(next(results), next(results)) for _ in blocks]
            if isinstance(tuned, Outcome) and isinstance(default, Outcome)
        ]
        mean, low, high = lead_with_interval(pairs)
        verdict = "is the default" if own == operator.space.complete({}) else verdict_on(low, high)
        comparisons.append(Lead(operator.name, rank, label, len(pairs), mean, low, high, verdict))
    return comparisons


def lead_with_interval(
    pairs: Sequence[tuple[float, float]],
) -> tuple[float | None, float | None, float | None]:
    """Student's interval for the paired differences, each in percent of its pair's mean."""
    from scipy.special import stdtrit

    leads = [
        200 * (ours - theirs) / (abs(ours) + abs(theirs)) if ours != theirs else 0.0
        for ours, theirs in pairs
    ]
    if len(leads) < 2:
        return (leads[0] if leads else None), None, None
    mean = statistics.fmean(leads)
    margin = float(stdtrit(len(leads) - 1, 0.975)) * statistics.stdev(leads) / math.sqrt(len(leads))
    return mean, mean - margin, mean + margin


def verdict_on(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return "too few runs to tell"
    return "better" if low > 0 else "worse" if high < 0 else "no measurable difference"


def fading_warnings(short: Lead, long: Lead, budget: str) -> list[str]:
    """Says so if the best elite's lead while tuning does not last at the budget of the finals."""
    if short.difference is None or long.difference is None or long.verdict == "is the default":
        return []
    fades = short.verdict == "better" and long.difference < short.difference / 2
    if not fades and long.verdict != "worse":
        return []
    return [
        f"the best elite's lead fades, from {short.difference:+.2f}% while tuning to "
        f"{long.difference:+.2f}% at the finals' {budget}; tune on longer runs to suit those"
    ]


def edge_warnings(space: Space, elite: Configuration) -> list[str]:
    """Names the values at an end of their range, beyond which better ones may lie."""
    warnings = []
    for parameter in space.tuned:
        value = elite.get(parameter.name)
        if value is None:
            continue
        if isinstance(parameter, Real):
            scale = math.log if parameter.log else float
            low, high = scale(parameter.low), scale(parameter.high)
            position = (scale(float(value)) - low) / (high - low)
            at_low = position <= _EDGE and parameter.low > parameter.least
            at_high = position >= 1 - _EDGE and parameter.high < parameter.most
        elif isinstance(parameter, Ordinal):
            at_low, at_high = value == parameter.choices[0], value == parameter.choices[-1]
        elif isinstance(parameter, Categorical) and type(value) in (int, float):
            at_low, at_high = value == min(parameter.choices), value == max(parameter.choices)
        else:
            continue
        if at_low or at_high:
            side = "lower" if at_low else "upper"
            warnings.append(
                f"{parameter.name} = {format_value(value)} is on the {side} edge of its range, "
                f"{parameter.describe()}; a wider one may do better"
            )
    return warnings
