"""Tunes for the finals' long runs, in rounds that screen on short runs and decide on long ones.

Short runs show which configurations are hopeless, but not which is best: what makes a run last
can have no effect on its first tenth. So long runs both search and decide.
"""

from typing import NamedTuple

from pastune.notices import notice
from pastune.operators.space import Configuration
from pastune.tuning.backends.protocol import Tuner, TuningContext
from pastune.tuning.leads import beats
from pastune.tuning.scenario import Iteration, distinct

FULL_LENGTH = 10  # a run of the finals' length is so many short runs, and costs as much
USUAL_BUDGET = 360  # in short runs, like the three below
LEAST_FIRST_ROUND = 84
LEAST_LATER_ROUND = 114  # its race has the earlier winner too
_LARGEST_ROUND = 1200  # the model's time grows with the cube of its runs

_FEWEST_SHORT_RUNS = 24
_FEWEST_LONG_RUNS_SCREENED = 4
_RUNS_FOR_AN_ENTRANT = 4
_MOST_ENTRANTS = 6


class RoundPlan(NamedTuple):
    """The numbers of runs in its three steps."""

    short: int
    long_screened: int
    long_raced: int


def plan_round(budget: int, least: int) -> RoundPlan:
    """Gives each step a third of the budget, as far as the smallest race allows.

    Args:
        budget: In short runs.
        least: The least budget of such a round, which sets the size of the smallest race.
    """
    raced = max(budget // 3, least - _FEWEST_SHORT_RUNS) // FULL_LENGTH
    left = budget - raced * FULL_LENGTH
    screened = left // 2 // FULL_LENGTH
    if screened < _FEWEST_LONG_RUNS_SCREENED:
        screened = 0
    return RoundPlan(left - screened * FULL_LENGTH, screened, raced)


def runs_bought_by(budget: int) -> int:
    """About how many runs, short or long, the rounds make of this budget."""
    return sum(plan_round(budget, LEAST_FIRST_ROUND)) if budget >= LEAST_FIRST_ROUND else 0


class Rounds:
    """Spends a budget in rounds. The back end explores on the short runs, and runs the race."""

    def __init__(self, context: TuningContext, tuner: Tuner) -> None:
        self._context, self._tuner = context, tuner
        self._scenario, self._run_log = context.scenario, context.run_log
        self._budget = 0
        self._elites: list[Configuration] = []

    def resume(self, budget: int) -> list[Iteration]:
        """Spends at most so many more short runs, or their worth in long ones."""
        self._budget += budget
        iterations, before = list[Iteration](), None
        left = self._budget - self._run_log.spent
        while left != before and left >= self._least_round:
            rounds = -(-left // _LARGEST_ROUND)
            iterations += self._round(left // rounds)
            before, left = left, self._budget - self._run_log.spent
        if not iterations:
            notice(
                f"{self._scenario.name}: {left} more runs are too few for another round, which "
                f"takes {self._least_round}, and are not made."
            )
        return iterations

    @property
    def _least_round(self) -> int:
        return LEAST_LATER_ROUND if self._elites else LEAST_FIRST_ROUND

    def _round(self, budget: int) -> list[Iteration]:
        from pastune.tuning.screening.search import Screening  # scipy is slow to import

        scenario, run_log = self._scenario, self._run_log
        plan, end = plan_round(budget, self._least_round), run_log.spent + budget
        answers_before = list(run_log.answers)
        size = min(max(2, plan.long_raced // _RUNS_FOR_AN_ENTRANT), _MOST_ENTRANTS)
        iterations = self._tuner.explore(plan.short)
        run_log.require_a_result()

        screening = Screening(scenario, run_log, self._context.checkpoint, FULL_LENGTH)
        if plan.long_screened:
            iterations.append(screening.screen(plan.long_screened, size))
            promising = iterations[-1].elites
        else:
            promising = screening.most_promising(size)

        # The default comes first, where irace's ablation looks for it. The earlier winner defends
        # its place, against at least one newcomer.
        default = scenario.default_for(promising[0])
        kept = distinct([*([default] if default else []), *self._elites[:1]])
        entrants = distinct([*kept, *promising])[: max(size, len(kept) + 1)]
        begun = len(run_log.experiments)
        *earlier, last = self._tuner.race(entrants, (end - run_log.spent) // FULL_LENGTH)
        if self._elites:  # until now the earlier winner has been the answer
            run_log.answers = answers_before
        self._elites = self._with_winner_first(last.elites, default, begun)
        run_log.note_answer(self._elites[0])
        return [*iterations, *earlier, Iteration(last.raced, self._elites, "long race")]

    def _with_winner_first(
        self, survivors: list[Configuration], default: Configuration | None, begun: int
    ) -> list[Configuration]:
        """The winner is the best survivor that has beaten the default in the race, or the default.

        The runs from before the race do not count, since they chose its entrants.
        """
        run_log = self._run_log
        if default is None or run_log.has_failed(default):
            return survivors
        of_default = run_log.scores_of(default, begun)
        for survivor in survivors:
            is_ahead = beats(run_log.scores_of(survivor, begun), of_default)
            if is_ahead and not run_log.has_failed(survivor):
                return distinct([survivor, *survivors])
        return distinct([default, *survivors])
