"""Splits a tuning into stages, one for each budget that it has had, and remembers them.

A tuning is resumed by replaying its stages against the stored runs. So a higher `--budget` adds a
stage, and leaves the earlier ones as they were. Under `--minutes`, the pace of the runs so far
decides how large the next stage is.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from pastune.execution.runner import Runner
from pastune.results.tuning_records import CheckpointState
from pastune.results.tunings import StoredTunings
from pastune.support.notices import counted, notice
from pastune.tuning.last_race import LEAST_BUDGET_WITH_LAST_RACE
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import LEAST_RACE, Scenario
from pastune.tuning.validation import validation_blocks

_PILOT_RUNS = 4
_FIRST_SHARE = 0.6  # of the runs that the time allows: the default's pace may not be the others'


@dataclass(frozen=True)
class TuningBudget:
    """What the user allows a tuning: runs, time, or both."""

    runs: int | None  # None leaves it to the time, or else to the folder or the scenario
    seconds: float | None = None
    began: float = 0.0  # the command's start, by time.monotonic

    def runs_in_time_left(self, state: CheckpointState) -> float:
        """How many more runs the time allows a tuning that has come so far."""
        assert self.seconds and state.pace
        return (self.seconds - state.seconds) / state.pace


class Stages:
    """Yields the total budget that the tuning has reached by the end of each stage."""

    def __init__(
        self, scenario: Scenario, backend: str, tunings: StoredTunings, allowed: TuningBudget
    ) -> None:
        setting = scenario.setting(backend)
        self._scenario, self._tunings, self._allowed = scenario, tunings, allowed
        self._key = setting.key
        # A record does not say which candidates there were, so with any it cannot stand in.
        self._state = tunings.checkpoint(
            self._key, None if scenario.has_given_candidates else setting
        )
        self._least = LEAST_BUDGET_WITH_LAST_RACE if scenario.small_runs else LEAST_RACE
        # Only irace and the last race begin afresh in a stage. Optuna can use any further run.
        self._takes_any_stage = backend != "irace" and not scenario.small_runs

    def counted(self) -> Iterator[int]:
        """The earlier stages, and then one to the budget that is asked for."""
        state = self._state
        asked = self._allowed.runs or max([self._scenario.budget, *state.budgets])
        budgets = [earlier for earlier in state.budgets if earlier < asked]
        is_new = bool(budgets) and asked not in state.budgets
        if is_new and asked - budgets[-1] < self._least and not self._takes_any_stage:
            notice(
                f"{self._scenario.name}: {counted(asked - budgets[-1], 'more run')} are too few "
                f"for another race, and are not made. Give --budget {budgets[-1] + self._least} "
                "or more."
            )
        else:
            budgets.append(asked)
        if budgets[-1] > state.finished:  # this also gives up a larger stage that never ended
            state.budgets = budgets
            self._save()
        for budget in budgets:
            yield budget
            if budget > state.finished:
                state.finished = budget
                self._save()

    def runs_in_all_the_time(self, runner: Runner) -> float:
        """How many runs the time allows. The first call times four runs of the default."""
        state = self._state
        if state.pace is None:
            state.pace = self._seconds_for_a_run(runner)
            state.seconds = time.monotonic() - self._allowed.began
        if state.first_pace is None:
            state.first_pace = state.pace
            self._save()
        assert self._allowed.seconds
        return self._allowed.seconds / state.first_pace

    def timed(self, run_log: RunLog, reserve: float) -> Iterator[int]:
        """Goes on while the time that is left pays for a stage, and for `reserve` more runs.

        A stage is stored only once it has ended. Until then the stored pace stays as it is, so the
        same limit plans the same stage again, and another limit plans another.
        """
        state, most = self._state, self._allowed.runs or math.inf
        budgets = [budget for budget in state.budgets if budget <= state.finished]
        for reached, budget in pairwise([0, *budgets]):
            if budget <= most:
                yield budget
                continue
            if not reached or most - reached >= self._least:  # --budget ends it inside this stage
                yield int(most)
            return
        while target := self._next_timed(budgets, most, reserve):
            before, spent, computed = time.monotonic(), run_log.spent, run_log.computed
            yield target
            if run_log.computed > computed:  # a replay takes no time, and tells of no pace
                state.pace = (time.monotonic() - before) / (run_log.computed - computed)
            assert state.pace
            # A stage is charged in full, so that one which finds nothing new to run ends the rest.
            charged = max(run_log.spent - spent, target - max(budgets, default=0))
            state.seconds += state.pace * charged
            budgets.append(target)
            state.budgets, state.finished = list(budgets), target
            self._save()

    def _next_timed(self, budgets: list[int], most: float, reserve: float) -> int | None:
        affordable = self._allowed.runs_in_time_left(self._state) - reserve
        if not budgets:
            least = self._least if affordable >= self._least else LEAST_RACE
            return int(min(max(least, _FIRST_SHARE * affordable), most))
        more = min(affordable, most - budgets[-1])
        if more < self._least or affordable < budgets[-1] / 8:
            return None
        return budgets[-1] + int(more)

    def _seconds_for_a_run(self, runner: Runner) -> float:
        scenario = self._scenario
        blocks = validation_blocks(scenario, scenario.cells, _PILOT_RUNS)
        blocks = blocks[:: len(blocks) // _PILOT_RUNS][:_PILOT_RUNS]
        contender = scenario.contenders[0]
        runs = [scenario.raced_run(contender.operator, contender.default, *each) for each in blocks]
        runner.expect(len(runs))
        before = time.monotonic()
        results = runner.results(runs)
        # Stored runs come back at once, but tell how long they took.
        reused = [
            getattr(result, "seconds", 0)
            for run, result in zip(runs, results, strict=True)
            if run.key in runner.reused
        ]
        return (time.monotonic() - before + sum(reused)) / len(runs)

    def _save(self) -> None:
        self._tunings.save_checkpoint(self._key, self._state)
