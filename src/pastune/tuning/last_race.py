"""The last race: runs at full size decide between the small runs' best elites and the default.

The candidates meet the same cells and seeds, in the same order in every stage of a tuning. So a
later stage keeps all that the earlier ones have shown, and pays only for its newcomers.
"""

import random
from collections.abc import Iterator
from functools import cmp_to_key
from itertools import cycle

from pastune.operators.space import Configuration, describe
from pastune.results.tuning_records import LAST_RACE
from pastune.runs.small_runs import SHRINKAGE
from pastune.search.budget import MAX_USER_SEED
from pastune.tuning.leads import beats, mean_gain
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import LEAST_RACE, Iteration, RunRequest, Scenario, distinct

_LEAST_RUNS = 4  # two pairs
_MOST_RUNS = 90
_RUNS_FOR_AN_ENTRANT = 3  # so that it meets each of the usual three alphas
LEAST_BUDGET_WITH_LAST_RACE = LEAST_RACE + SHRINKAGE * _LEAST_RUNS


def runs_kept_for_last_race(budget: int) -> int:
    """The runs at full size that a stage keeps back from the back end: a quarter of its budget."""
    if budget < LEAST_BUDGET_WITH_LAST_RACE:
        return 0
    return min(max(budget // 4 // SHRINKAGE, _LEAST_RUNS), _MOST_RUNS)


class LastRace:
    """One for a whole tuning. Each stage calls `decide`."""

    def __init__(self, scenario: Scenario, run_log: RunLog) -> None:
        self._scenario, self._run_log = scenario, run_log
        self._winners = list(scenario.earlier_elites[:1])
        self._favourite: Configuration | None = None  # the best by the small runs
        self._default: Configuration | None = None

    def decide(self, elites: list[Configuration], budget: int) -> Iteration:
        """Races the default, the earlier winner and as many of the elites as the budget allows.

        Args:
            elites: Those of the small runs, best first.
            budget: What the back end has left of the stage's budget.

        Returns:
            The candidates, and those that have beaten the default, best first. If none has, the
            default is the only elite.
        """
        run_log = self._run_log
        self._favourite, self._default = elites[0], self._scenario.default_for(elites[0])
        # The back end does the tuning, so all last races together cost at most half as much.
        of_backend = sum(run.length == 1 for run in run_log.experiments)
        made = len(run_log.experiments) - of_backend
        runs = min(budget // SHRINKAGE, of_backend // 2 // SHRINKAGE - made, _MOST_RUNS)
        runs = max(runs, _LEAST_RUNS)

        kept = distinct([*([self._default] if self._default else []), *self._winners[:1]])
        unraced = sum(not run_log.full_size_scores(each) for each in kept)
        places = max(1, runs // _RUNS_FOR_AN_ENTRANT - unraced)
        candidates = [*kept, *[each for each in elites if each not in kept][:places]]
        self._race(candidates, runs)
        self._winners = self._verdict(distinct([*candidates, *self._winners]))
        run_log.note_answer(self._winners[0])
        return Iteration(candidates, self._winners, LAST_RACE)

    def _race(self, candidates: list[Configuration], runs: int) -> None:
        """When the runs that are left cannot pay for all, the hindmost drop out."""
        racing = list(candidates)
        for cell, seed in self._blocks():
            while len(racing) > 1:
                step = [RunRequest(each, cell, seed, is_full_size=True) for each in racing]
                cost = sum(not self._run_log.has(request) for request in step)
                if cost <= runs:
                    break
                racing.remove(self._ranked([each for each in racing if each != self._default])[-1])
            if len(racing) < 2:
                return
            self._run_log.evaluate(step)
            runs -= cost

    def _blocks(self) -> Iterator[tuple[int, int]]:
        """It takes the cells backwards, and so begins with those that the back end met least."""
        seeds = random.Random(f"last race {self._scenario.seed}")
        for cell in cycle(reversed(self._scenario.cell_order)):
            yield cell, int(seeds.random() * MAX_USER_SEED)

    def _ranked(self, candidates: list[Configuration]) -> list[Configuration]:
        """Best first, each pair by the runs that both have had. A tie keeps their order."""
        scores = self._run_log.full_size_scores

        def lag(one: Configuration, other: Configuration) -> int:
            gain = mean_gain(scores(one), scores(other))
            return (gain < 0) - (gain > 0)

        return sorted(sorted(candidates, key=cmp_to_key(lag)), key=self._run_log.has_failed)

    def _verdict(self, candidates: list[Configuration]) -> list[Configuration]:
        run_log, default = self._run_log, self._default
        scores = run_log.full_size_scores
        ranked = self._ranked([each for each in candidates if each != default])
        sound = [each for each in ranked if not run_log.has_failed(each)]
        if default is None or run_log.has_failed(default):
            return sound or ranked or candidates
        qualified = [each for each in sound if beats(scores(each), scores(default))]
        if not qualified:
            return [default]
        # The earlier winner gives way only to one that beats it, and not to one that is level.
        if self._winners and (holder := self._winners[0]) in qualified:
            better = [each for each in qualified if beats(scores(each), scores(holder))]
            return distinct([*better, holder, *qualified])
        return qualified

    def warnings(self) -> list[str]:
        """Says so if there was no race, if the default missed it, or if it upset the small runs."""
        scenario, default = self._scenario, self._default
        if self._favourite is None:
            return [
                "the budget left no room for a last race, so the elites did not have to beat the "
                f"default at full size; that takes a budget of {LEAST_BUDGET_WITH_LAST_RACE} runs"
            ]
        if default is None:
            return ["the default is forbidden, so the elite did not have to beat it"]
        warnings = self._contradiction(self._favourite, default)
        stand_in = scenario.split(default)[1]
        if stand_in != scenario.contender_of(default).default:
            warnings.append(
                f"the default lies outside the space, so {describe(stand_in)} raced for it"
            )
        return warnings

    def _contradiction(self, favourite: Configuration, default: Configuration) -> list[str]:
        scenario, scores = self._scenario, self._run_log.full_size_scores
        largest = max(scenario.populations)
        assert scenario.small_runs
        if scenario.small_runs.share_for(largest) == 1:
            return []
        winner = self._winners[0]
        if favourite != default and self._run_log.has_failed(favourite):
            upset = "failed"
        elif mean_gain(scores(favourite), scores(default)) < 0:
            upset = "fell behind the default"
        elif favourite == default != winner:
            upset = "is the default, and was beaten"
        else:
            return []
        return [
            f"the last race contradicts the small runs: their best configuration {upset} at full "
            f"size; --small-population {largest} tunes at full size throughout"
        ]
