"""Spends a budget on irace: as it comes, or in a race of entrants that screening has found."""

from collections.abc import Sequence
from pathlib import Path

from pastune.execution.budget import MAX_USER_SEED
from pastune.notices import notice
from pastune.operators.space import Configuration
from pastune.tuning.backends.irace.files import IraceCall
from pastune.tuning.backends.irace.race import race_with_irace
from pastune.tuning.checkpoint import Checkpoint
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Iteration, RunRequest, Scenario, distinct

_SCREENING_SHARE = 0.6
_MOST_SCREENED = 400  # the model's time grows with the cube of its runs
_RUNS_FOR_AN_ENTRANT = 18
_RUNS_FOR_A_SMALL_SPACE = 12  # with so many for each configuration, the whole space is raced
_SMALLEST_RACE = 24
_LEADERS_NAMED = 3


class IraceTuner:
    def __init__(
        self, scenario: Scenario, run_log: RunLog, checkpoint: Checkpoint, home: Path
    ) -> None:
        self._scenario, self._run_log, self._home = scenario, run_log, home
        self._calls = self._budget = 0
        self._elites: list[Configuration] = []
        if not scenario.plain:
            from pastune.tuning.screening.search import Screening  # scipy is slow to import

            self._screening = Screening(scenario, run_log, checkpoint)

    def resume(self, runs: int) -> list[Iteration]:
        scenario, iterations = self._scenario, list[Iteration]()
        self._budget += runs
        if scenario.plain:
            entrants = self._elites or scenario.initial
            if runs >= scenario.least_budget:
                return self._race(IraceCall(runs, self._seed(), entrants))
            return self._race_once(entrants, runs, newcomers=max(1, runs // 6 - len(entrants)))
        left = self._budget - len(self._run_log.experiments)
        if whole := self._small_space(left):
            return self._race_once(whole, left, first_test=left)
        # What a race leaves over, by ending early or repeating a run, pays for another.
        before = None
        while left != before and (left >= _SMALLEST_RACE or not self._elites):
            iterations += self._screen_and_race(left)
            before, left = left, self._budget - len(self._run_log.experiments)
        if not iterations:
            notice(f"{scenario.name}: {left} more runs are too few for a race, and are not made.")
        return iterations

    def explore(self, runs: int) -> list[Iteration]:
        if whole := self._small_space(runs):
            return self._race_once(whole, runs, first_test=runs)
        return [self._screening.screen(runs, _LEADERS_NAMED)]

    def race(self, entrants: list[Configuration], runs: int) -> list[Iteration]:
        self._elites = []  # those of the short runs must not stand in for a result
        return self._race_once(entrants, runs, length=self._scenario.full_length)

    def _small_space(self, runs: int) -> list[Configuration] | None:
        """Every configuration, if so many runs can race them all."""
        scenario = self._scenario
        whole = scenario.space.whole(max(2, runs // _RUNS_FOR_A_SMALL_SPACE))
        if whole == []:
            raise scenario.all_forbidden()
        return whole and distinct([*scenario.initial, *whole])

    def _screen_and_race(self, runs: int) -> list[Iteration]:
        scenario, run_log = self._scenario, self._run_log
        end = len(run_log.experiments) + runs
        screened = min(int(_SCREENING_SHARE * runs), _MOST_SCREENED)
        size = min(max(3, (runs - screened) // _RUNS_FOR_AN_ENTRANT), 12)
        screening = self._screening.screen(screened, size)
        # The default comes first, where irace's ablation looks for it. Then the best so far
        # defends its place, or in the first race the user's own entrants do.
        kept = [*scenario.initial[:1], *(self._elites[:1] or scenario.entrants)]
        entrants = distinct([*kept[:1], *screening.elites[:1], *kept[1:], *screening.elites])
        entrants = entrants[: max(size, len(kept)) + 1]
        left = end - len(run_log.experiments)
        if left < 3 * scenario.least_budget:
            return [screening, *self._race_once(entrants, left)]
        return [
            screening,
            *self._race(IraceCall(left, self._seed(), entrants, scenario.cell_order)),
        ]

    def _race_once(
        self,
        entrants: list[Configuration],
        runs: int,
        newcomers: int = 0,
        first_test: int = 5,
        length: int = 1,
    ) -> list[Iteration]:
        """One iteration. In a few runs, those that irace would draw next seldom beat these."""
        scenario = self._scenario
        entrants = entrants[: max(2, runs // 3 - newcomers)]
        size = len(entrants) + newcomers
        if size < 2 or runs < 3 * size:  # there is nothing to race, or nothing to race with
            if not self._elites:
                self._run_log.evaluate([RunRequest(entrants[0], 0, self._seed(), length)])
            self._elites = self._elites or entrants[:1]
            return [Iteration([], self._elites)]
        first_test = min(first_test, runs // size - 1)
        settings = {"nbIterations": 1, "nbConfigurations": size, "firstTest": first_test}
        settings |= {"mu": first_test, "minNbSurvival": min(2, size - 1)}
        cells = scenario.cell_order
        if length > 1:  # this race names the winner, so it goes on while two are left
            settings["minNbSurvival"], cells = 1, self._run_log.cells_in_turn(length)
        return self._race(IraceCall(runs, self._seed(), entrants, cells, settings), length)

    def _seed(self) -> int:
        return (self._scenario.seed + 1_000_003 * self._calls) % (MAX_USER_SEED + 1)

    def _race(self, call: IraceCall, length: int = 1) -> list[Iteration]:
        run_log = self._run_log
        logged = [len(run_log.experiments)]  # by the number of runs that irace has asked for

        def evaluate(step: Sequence[RunRequest]) -> list[float | None]:
            scores = run_log.evaluate([request._replace(length=length) for request in step])
            logged.extend([len(run_log.experiments)] * len(step))
            return scores

        iterations = race_with_irace(self._scenario, evaluate, self._home, call, self._calls > 0)
        for iteration in iterations:
            run_log.note_answer(iteration.elites[0], logged[min(iteration.asked, len(logged) - 1)])
        self._calls += 1
        self._elites = iterations[-1].elites
        return iterations
