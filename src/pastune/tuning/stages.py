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
    """The seconds for a short run, by some of the default on the blocks of validation."""
    if checkpoint.state.pace is None:
        blocks = validation_blocks(scenario, scenario.cells, _PILOT_RUNS)
        blocks = blocks[:: len(blocks) // _PILOT_RUNS][:_PILOT_RUNS]
        contender = scenario.contenders[0]
        budget = scenario.budget_of(contender.operator, length=1)
        runs = [scenario.run(contender.operator, contender.default, *b, budget) for b in blocks]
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


def first_timed_stage(checkpoint: Checkpoint, tuning_budget: TuningBudget, reserve: float) -> int:
    """The runs that a first stage can afford, once the pace has been measured."""
    return int(_FIRST_SHARE * (_affordable(checkpoint, tuning_budget) - reserve))


def _affordable(checkpoint: Checkpoint, tuning_budget: TuningBudget) -> float:
    assert tuning_budget.seconds and checkpoint.state.pace
    return (tuning_budget.seconds - checkpoint.state.seconds) / checkpoint.state.pace


def timed_stages(
    checkpoint: Checkpoint,
    tuning_budget: TuningBudget,
    run_log: RunLog,
    reserve: float,
    least_later_stage: int,
) -> Iterator[int]:
    """Goes on while the time that is left pays for a stage and for `reserve` more short runs."""
    most, budget, stored = tuning_budget.runs or math.inf, 0, list(checkpoint.state.budgets)
    while budget < most:
        if stored:
            target = stored.pop(0)
        elif not budget:
            target = max(LEAST_STAGE, first_timed_stage(checkpoint, tuning_budget, reserve))
        else:
            affordable = _affordable(checkpoint, tuning_budget) - reserve
            if affordable < max(least_later_stage, budget / 8):
                return
            target = max(budget + 1, run_log.spent + int(affordable))  # some may be left over
        before, spent, computed = time.monotonic(), run_log.spent, run_log.computed
        yield (budget := int(min(target, most)))
        if run_log.computed > computed:  # a replay takes no time, and tells of no pace
            checkpoint.state.pace = (time.monotonic() - before) / (run_log.computed - computed)
            checkpoint.state.seconds += checkpoint.state.pace * (run_log.spent - spent)
            checkpoint.save()
        elif run_log.spent == spent and not stored:
            return
