"""Which of an elite's changes made its lead: a walk to it from the default, one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

from pastune.execution.run import Outcome
from pastune.execution.runner import Runner
from pastune.operators.interface import Operator
from pastune.operators.parameters import format_value
from pastune.operators.space import Configuration, describe
from pastune.tuning.scenario import Scenario
from pastune.tuning.validation import Block, lead_with_interval, validation_blocks, verdict_on

# Beyond the seeds of validation, so that its verdict is tested again.
_CHOOSING_SEEDS, _MEASURING_SEEDS = 2**48, 2**49

Scores = list[float | None]


@dataclass(frozen=True)
class AblationStep:
    """Leads are in percent, each with its 95% interval: the step's own, and the total so far."""

    operator: str
    step: int
    parameter: str
    change: str
    lead: float | None
    low: float | None
    high: float | None
    verdict: str
    total: float | None
    total_low: float | None
    total_high: float | None


def ablate(
    scenario: Scenario, operator: Operator, elite: Configuration, pairs: int, runner: Runner
) -> list[AblationStep]:
    """Each step takes the change that gains most. The path is then measured on other seeds, since
    the winner of a choice is flattered by the runs that chose it."""

    def scores(configurations: Sequence[Configuration], blocks: list[Block]) -> list[Scores]:
        runs = [
            scenario.run(operator, values, *block) for values in configurations for block in blocks
        ]
        runner.expect(len(runs))
        results = (r.diversity if isinstance(r, Outcome) else None for r in runner.results(runs))
        return [[next(results) for _ in blocks] for _ in configurations]

    choosing, measuring = (
        [(cell, seed + shift) for cell, seed in validation_blocks(scenario, scenario.cells, pairs)]
        for shift in (_CHOOSING_SEEDS, _MEASURING_SEEDS)
    )
    path = [operator.space.complete({})]
    while path[-1] != elite:
        options = _neighbours(operator, path[-1], elite)
        if len(options) > 1:
            here, *others = scores([path[-1], *options], choosing)
            leads = [(own.count(None), -(_lead(own, here)[0] or 0)) for own in others]
            options = [options[leads.index(min(leads))]]
        path += options
    measured, steps = scores(path, measuring) if path[1:] else [], []
    for step in range(1, len(path)):
        lead, low, high = _lead(measured[step], measured[step - 1])
        total = _lead(measured[step], measured[0])
        changed = _in_words(path[step - 1], path[step])
        steps.append(
            AblationStep(
                operator.name, step, *changed, lead, low, high, verdict_on(low, high), *total
            )
        )
    return steps


def _neighbours(
    operator: Operator, here: Configuration, elite: Configuration
) -> list[Configuration]:
    """One change each. A parameter that a change switches on takes the elite's value with it.

    Where every single change is forbidden, only the elite itself is left.
    """
    space = operator.space
    names = [name for name in here if name in elite and here[name] != elite[name]]
    found = (space.complete(elite | here | {name: elite[name]}) for name in names)
    return [values for values in found if not space.forbidden_by(values)] or [elite]


def _lead(ours: Scores, theirs: Scores) -> tuple[float | None, float | None, float | None]:
    pairs = zip(ours, theirs, strict=True)
    return lead_with_interval([(a, b) for a, b in pairs if a is not None and b is not None])


def _in_words(before: Configuration, after: Configuration) -> tuple[str, str]:
    names = [name for name in after if name in before and before[name] != after[name]]
    change = "; ".join(f"{format_value(before[n])} to {format_value(after[n])}" for n in names)
    brought = describe({name: value for name, value in after.items() if name not in before})
    return "; ".join(names), change + f", with {brought}" * bool(brought)
