"""Checks what tuning found: elites against the default configuration, on fresh seeds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pastune.execution.runner import Runner
from pastune.operators.parameters import Categorical, Ordinal, Real, format_value
from pastune.operators.space import Configuration, Space
from pastune.results.tuning_records import FEWEST_PAIRS, IS_THE_DEFAULT, Lead
from pastune.runs.run import Cell
from pastune.search.budget import VALIDATION_SEEDS, Budget
from pastune.tuning.leads import Block, Interval, lead_bases, paired_leads, verdict_on
from pastune.tuning.scenario import Scenario

_EDGE = 0.01  # of a real parameter's range


class Validation(NamedTuple):
    """How the elites are to be validated."""

    pairs: int
    held_out: Sequence[Cell]
    final_budgets: Mapping[str, Budget]  # by operator

    @property
    def long_pairs(self) -> int:
        """Runs of the finals' length are dear, so there are a third as many pairs of them."""
        return max(2, math.ceil(self.pairs / 3)) if self.pairs else 0


class ValidatedElite(NamedTuple):
    lead: Lead
    by_block: dict[Block, float]  # the lead in each pair of runs


def pairs_on(cells: Sequence[Cell], wanted: int) -> int:
    """Every cell gets the same number of seeds."""
    return math.ceil(wanted / len(cells)) * len(cells) if cells else 0


def validation_blocks(scenario: Scenario, cells: Sequence[Cell], wanted: int) -> list[Block]:
    first_seed = VALIDATION_SEEDS + (scenario.seed << 16)
    return [(cells[k % len(cells)], first_seed + k) for k in range(pairs_on(cells, wanted))]


def spread_blocks(scenario: Scenario, cells: Sequence[Cell], count: int) -> list[Block]:
    """Exactly so many of the blocks of validation, spread over the instances and the alphas."""
    blocks = validation_blocks(scenario, cells, count)
    in_turn = replace(scenario, cells=cells).cell_order
    order = [turn + cell for turn in range(0, len(blocks), len(cells) or 1) for cell in in_turn]
    return [blocks[index] for index in order[:count]]


def validate(
    scenario: Scenario,
    elites: Sequence[Configuration],
    blocks: Sequence[Block],
    label: str,
    runner: Runner,
    budget: Budget | None = None,
) -> list[ValidatedElite]:
    """Runs each elite and its operator's default on each block.

    Args:
        scenario: That of the elites. Its default has the values that the study fixes.
        elites: In the scenario's space, best first.
        blocks: The cells with their seeds. Without any there is no result.
        label: What the leads call these cells: "training" or "held-out".
        runner: Makes the runs.
        budget: Of each run; by default the scenario's.
    """
    if not blocks:
        return []
    rivals = [(scenario.contender_of(elite), scenario.split(elite)[1]) for elite in elites]
    runs = [
        scenario.run(contender.operator, values, cell, seed, budget)
        for contender, own in rivals
        for values in (own, contender.default)
        for cell, seed in blocks
    ]
    results = iter(runner.results(runs))
    validated = []
    for rank, (contender, own) in enumerate(rivals, 1):
        of_elite = scenario.independent_scores({block: next(results) for block in blocks})
        of_default = scenario.independent_scores({block: next(results) for block in blocks})
        leads = paired_leads(of_elite, of_default, lead_bases(of_default, of_elite))
        interval = Interval.of(list(leads.values()))
        verdict = IS_THE_DEFAULT if own == contender.default else verdict_on(of_elite, of_default)
        lead = Lead(contender.operator.name, rank, label, len(leads), *interval, verdict)
        validated.append(ValidatedElite(lead, leads))
    return validated


def fading_warnings(short: ValidatedElite, long: ValidatedElite, budget: Budget) -> list[str]:
    """Says so if a test shows that the best elite does not keep its lead in the longer runs.

    The lead fades if it is significant while tuning, and on the same cells and seeds at the
    finals' budget is significantly less than half as large.
    """
    blocks = [block for block in long.by_block if block in short.by_block]
    if len(blocks) < FEWEST_PAIRS:
        return []
    over_half = Interval.of([long.by_block[block] - short.by_block[block] / 2 for block in blocks])
    advice = "tune on longer runs to suit those"
    if short.lead.verdict == "better" and "worse" in (over_half.verdict, long.lead.verdict):
        return [
            f"the best elite's lead fades, from {short.lead.difference:+.2f}% while tuning to "
            f"{long.lead.difference:+.2f}% at the finals' {budget}; {advice}"
        ]
    if long.lead.verdict == "worse":
        return [f"the best elite is worse than the default at the finals' {budget}; {advice}"]
    return []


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
