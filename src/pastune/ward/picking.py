"""Picks the schedules of a population that grant some wishes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastune.errors import ConflictError, InputError
from pastune.formats.schedule_files import write_schedule
from pastune.problem.costs import Costs
from pastune.problem.instance import Instance
from pastune.problem.moves import PhysicalMove, physical_moves
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population, Schedule
from pastune.summaries import summary_html
from pastune.ward.chosen_run import ChosenRun
from pastune.ward.repair import Repair, repaired
from pastune.ward.wishes import Wishes, granted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PickedSchedule(NamedTuple):
    schedule: int  # its number in the population, from 1; the start is 0
    cost: float


@dataclass(frozen=True, eq=False, repr=False)
class PickResult:
    schedules: list[PickedSchedule]  # the distinct ones that grant every wish, cheapest first
    granted_by: dict[str, int]  # for each wish, how many schedules grant it
    blocking: list[str]  # if no schedule will do: wishes that cannot all be granted
    run: str  # which population was searched
    instance: Instance
    population: Population
    protocol: str = FULL
    full_costs: dict[int, float] = field(default_factory=dict)  # by number, copies too
    start_cost: float = 0.0
    repair: Repair | None = None  # if one was asked for, needed and found
    conflict: str = ""  # why no schedule at any cost grants the wishes, if that is so
    candidates: int = 0  # the distinct schedules with the start
    _start: Schedule | None = None

    def __repr__(self) -> str:
        return f"<PickResult: {self._verdict}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        facts: dict[str, object] = {"run": self.run}
        facts |= {wish: f"{n} of {len(self.population)}" for wish, n in self.granted_by.items()}
        facts |= {"blocking": "; ".join(self.blocking), "repair": self.repair and self.repair.cost}
        return summary_html(self._verdict, facts, pd.DataFrame(self.schedules[:5]))

    @property
    def _verdict(self) -> str:
        return f"{len(self.schedules)} of {self.candidates} schedules grant every wish"

    @property
    def distinct(self) -> int:
        return len(np.unique(self.population, axis=0))

    def write(self, path: str | Path, schedule: int | None = None) -> None:
        """Writes the cheapest, the repair, or the one of that number: as a table if it is .csv or
        .xlsx."""
        write_schedule(self.instance, self._chosen(schedule), Path(path))

    @property
    def moves(self) -> list[PhysicalMove]:
        """Every change of room in the cheapest schedule, or in the repair."""
        if not self.schedules and not self.repair:
            return []
        return physical_moves(self.instance, self._chosen(None))

    def plot_schedule(self, schedule: int | None = None) -> "Figure":
        """Draws the schedule that `write` would write, and returns the matplotlib figure."""
        from pastune.report.schedule_figure import schedule_figure  # brings matplotlib

        return schedule_figure(self.instance, self._chosen(schedule), self.run)

    def _chosen(self, schedule: int | None) -> Schedule:
        if self.repair and schedule is None:
            return self.repair.schedule
        number = self.schedules[0].schedule if self.schedules and schedule is None else schedule
        if number is None:
            raise InputError("no schedule grants the wishes; drop one, or ask for a repair")
        if number not in self.full_costs:
            raise InputError(f"schedule {number} does not grant the wishes; pick a listed one")
        return (
            self._start if number == 0 and self._start is not None else self.population[number - 1]
        )


def pick_schedules(chosen_run: ChosenRun, wishes: Wishes, repair: bool) -> PickResult:
    problem, population = chosen_run.problem, chosen_run.population
    instance, candidates = problem.instance, chosen_run.candidates
    numbered = np.vstack([problem.start, population])  # so that a schedule's number is its row
    grants = {words: granted(wish, instance, numbered) for words, wish in wishes.items()}
    usable = np.arange(len(numbered)) >= (0 if chosen_run.start_will_do else 1)

    def granting(wishes: Iterable[str]) -> list[int]:
        return np.flatnonzero(np.all([usable, *(grants[wish] for wish in wishes)], 0)).tolist()

    numbers = granting(grants)
    choices = [
        PickedSchedule(number, problem.costs.total(schedule) / 10)
        for number, schedule in candidates.items()
        if number in numbers
    ]
    blocking = [] if choices else list(grants)
    # Drop the easiest wishes first, for as long as the rest still cannot be granted.
    for wish in sorted(blocking, key=lambda wish: -grants[wish].sum()):
        if not granting(other for other in blocking if other != wish):
            blocking.remove(wish)
    conflict, found = "", None
    if not choices:
        wishful = instance.with_wishes([*instance.state.wishes, *wishes.values()])
        costs = Costs(wishful, problem.costs.weights)
        conflict = _conflict(costs, problem.start)
        found = repaired(chosen_run, costs) if repair and not conflict else None
    return PickResult(
        sorted(choices, key=lambda choice: choice.cost),
        {wish: int(own[1:].sum()) for wish, own in grants.items()},
        blocking,
        chosen_run.run,
        instance,
        population,
        problem.protocol,
        {number: problem.full_costs.total(numbered[number]) / 10 for number in numbers},
        problem.start_cost / 10,
        found,
        conflict,
        len(candidates),
        problem.start,
    )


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
