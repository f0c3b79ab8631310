"""Spends each stage's budget on one iterated race of irace."""

from collections.abc import Sequence
from pathlib import Path

from pastune.results.tuning_records import Stage
from pastune.tuning.backends.irace.race import race_with_irace
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Iteration, RunRequest, Scenario, least_budget_for


class IraceTuner:
    def __init__(self, scenario: Scenario, run_log: RunLog, home: Path) -> None:
        self._scenario, self._run_log, self._home = scenario, run_log, home

    def resume(self, stage: Stage) -> list[Iteration]:
        if stage.runs < least_budget_for(iterations=1):  # an earlier release stored such stages
            return []
        run_log = self._run_log
        logged = [len(run_log.experiments)]  # by the number of runs that irace has asked for

        def evaluate(step: Sequence[RunRequest]) -> list[float | None]:
            scores = run_log.evaluate(step)
            logged.extend([len(run_log.experiments)] * len(step))
            return scores

        iterations = race_with_irace(self._scenario, evaluate, self._home, stage)
        for iteration in iterations:
            run_log.note_answer(iteration.elites[0], logged[min(iteration.asked, len(logged) - 1)])
        return iterations
