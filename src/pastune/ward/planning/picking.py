"""Picks the schedules of a population that grant some wishes."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastune.errors import ConflictError
from pastune.problem.costs import Costs
from pastune.problem.schedule import Schedule
from pastune.ward.planning.chosen_run import ChosenRun
from pastune.ward.planning.given_wishes import Wishes, granted
from pastune.ward.planning.repair import Repair, repaired

if TYPE_CHECKING:
    pass


class Granted(NamedTuple):
    """Schedules are numbered from 1, and the start is number 0.

    Attributes:
        granting: The schedules that grant every wish, by their numbers. Copies are listed too.
        granted_by: For each wish, how many schedules of the population grant it.
        blocking: If no schedule grants every wish, a smallest set of wishes that block each other.
        conflict: Why no schedule at any cost can grant the wishes, or else "".
        repair: The repaired schedule, if one was asked for, needed and found.
    """

    granting: dict[int, Schedule]
    granted_by: dict[str, int]
    blocking: list[str]
    conflict: str
    repair: Repair | None


def search_population(chosen_run: ChosenRun, wishes: Wishes, repair: bool) -> Granted:
    """Looks for the schedules that grant the wishes, and if asked to, repairs one that does not."""
    problem, population, instance = chosen_run.problem, chosen_run.population, chosen_run.ward
    numbered = np.vstack([problem.start, population])  # so that a schedule's number is its row
    grants = {words: granted(wish, instance, numbered) for words, wish in wishes.items()}
    usable = np.arange(len(numbered)) >= (0 if chosen_run.start_will_do else 1)

    def granting(wishes: Iterable[str]) -> list[int]:
        return np.flatnonzero(np.all([usable, *(grants[wish] for wish in wishes)], 0)).tolist()

    numbers = granting(grants)
    blocking = [] if numbers else list(grants)
    # Drop the easiest wishes first, for as long as the rest still cannot be granted.
    for wish in sorted(blocking, key=lambda wish: -grants[wish].sum()):
        if not granting(other for other in blocking if other != wish):
            blocking.remove(wish)
    conflict, found = "", None
    if not numbers:
        wishful = instance.with_wishes([*instance.state.wishes, *wishes.values()])
        costs = Costs(wishful, problem.costs.weights)
        conflict = _conflict(costs, problem.start)
        found = repaired(chosen_run, costs) if repair and not conflict else None
    granted_by = {wish: int(own[1:].sum()) for wish, own in grants.items()}
    return Granted({k: numbered[k] for k in numbers}, granted_by, blocking, conflict, found)


def _conflict(costs: Costs, start: Schedule) -> str:
    """Why no schedule keeps both the rules and the wishes, or else nothing."""
    from pastune.solver.conflicts import explain  # scipy is slow to import

    instance = costs.instance
    nights = instance.night_of[costs.barred_nights(start)]
    try:
        if "transfer" in instance.hard:
            explain(costs, range(instance.horizon), None)
        else:  # then each night is a problem of its own, and the start solves the others
            for night in np.unique(nights).tolist():
                explain(costs, range(night, night + 1), None)
    except ConflictError as error:
        return error.cause
    return ""
