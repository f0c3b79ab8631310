"""How far each stage of a tuning goes, under a budget in runs or in time."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from pastune.execution.runner import Runner
from pastune.tuning.checkpoint import Checkpoint
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Scenario
from pastune.tuning.validation import validation_blocks

LEAST_STAGE = 24
_PILOT_RUNS = 4
_FIRST_SHARE = 0.6  # of the runs that the time allows: the default's pace may not be the others'


@dataclass(frozen=True)
class TuningBudget:
    """What the user allows a tuning: runs, time, or both."""

    runs: int | None  # None leaves it to the time, or else to the folder or the scenario
    seconds: float | None = None
    began: float = 0.0  # the command's start, by time.monotonic


def counted_stages(
    scenario: Scenario, checkpoint: Checkpoint, tuning_budget: TuningBudget
) -> list[int]:
    budget = tuning_budget.runs or max([scenario.budget, *checkpoint.state.budgets])
    return [*(earlier for earlier in checkpoint.state.budgets if earlier < budget), budget]


def measure_pace(
    scenario: Scenario, checkpoint: Checkpoint, tuning_budget: TuningBudget, runner: Runner
) -> float:
    """By runs of the default that validation needs anyway."""
    if checkpoint.state.pace is None:
        blocks = validation_blocks(scenario, scenario.cells, _PILOT_RUNS)
        blocks = blocks[:: len(blocks) // _PILOT_RUNS][:_PILOT_RUNS]
        contender = scenario.contenders[0]
        runs = [scenario.run(contender.operator, contender.default, *block) for block in blocks]
        runner.expect(len(runs))
        before = time.monotonic()
        results = runner.results(runs)
        # Stored runs come back at once, but tell how long they took.
        reused = [
            getattr(r, "seconds", 0)
            for run, r in zip(runs, results, strict=True)
            if run.key in runner.reused
        ]
        checkpoint.state.pace = (time.monotonic() - before + sum(reused)) / len(runs)
        checkpoint.state.seconds = time.monotonic() - tuning_budget.began
        checkpoint.save()
    return checkpoint.state.pace


def timed_stages(
    checkpoint: Checkpoint, tuning_budget: TuningBudget, run_log: RunLog, reserve: float
) -> Iterator[int]:
    """Goes on while the time that is left pays for a stage and for `reserve` more runs."""
    assert tuning_budget.seconds and checkpoint.state.pace
    most, budget, stored = tuning_budget.runs or math.inf, 0, list(checkpoint.state.budgets)
    while budget < most:
        if stored:
            target = stored.pop(0)
        else:
            affordable = (
                tuning_budget.seconds - checkpoint.state.seconds
            ) / checkpoint.state.pace - reserve
            if budget and affordable < max(LEAST_STAGE, budget / 8):
                return
            runs = max(LEAST_STAGE, int(affordable * (1 if budget else _FIRST_SHARE)))
            target = max(budget + 1, len(run_log.experiments) + runs)  # some may be left over
        before, asked, computed = time.monotonic(), len(run_log.experiments), run_log.computed
        yield (budget := int(min(target, most)))
        if run_log.computed > computed:  # a replay takes no time, and tells of no pace
            checkpoint.state.pace = (time.monotonic() - before) / (run_log.computed - computed)
            checkpoint.state.seconds += checkpoint.state.pace * (len(run_log.experiments) - asked)
            checkpoint.save()
        elif len(run_log.experiments) == asked and not stored:
            return
