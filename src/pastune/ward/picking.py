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
from pastune.problem.patient_moves import PhysicalMove, physical_moves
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
    """The schedules that `pick` found to grant the wishes.

    Schedules are numbered from 1, and the start is number 0. Costs are in the units of the weights.

    Attributes:
        schedules: The distinct schedules that grant every wish, cheapest first. Each has its number
            in `schedule`, and its `cost`.
        granted_by: For each wish, how many schedules of the population grant it.
        blocking: If no schedule grants every wish, a smallest set of wishes that block each other.
        run: Which run was searched, in words.
        instance: That run's instance.
        population: That run's schedules, as in `RunResult`.
        protocol: Which costs that run was charged: "full" or "published".
        full_costs: The cost under the full model of each schedule that grants the wishes, by its
            number. Copies are listed too.
        start_cost: The cost of the start.
        repair: The repaired schedule, if one was asked for, needed and found. It has a `schedule`,
            its `cost`, the run's `limit`, the number of the `base` schedule that it was made from,
            and the patients who were `moved`.
        conflict: Why no schedule at any cost can grant the wishes, or else "".
        candidates: The number of distinct schedules, the start included.
    """

    schedules: list[PickedSchedule]
    granted_by: dict[str, int]
    blocking: list[str]
    run: str
    instance: Instance
    population: Population
    protocol: str = FULL
    full_costs: dict[int, float] = field(default_factory=dict)
    start_cost: float = 0.0
    repair: Repair | None = None
    conflict: str = ""
    candidates: int = 0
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
        """The number of distinct schedules in the population."""
        return len(np.unique(self.population, axis=0))

    def write(self, path: str | Path, schedule: int | None = None) -> None:
        """Writes one of the schedules to a file.

        Args:
            path: A name that ends in .xlsx or .csv gives a table with a row for each stay. Any
                other gives the benchmark's solution format.
            schedule: The number of a schedule that grants the wishes. By default it is the repair,
                or else the cheapest.

        Raises:
            InputError: If that schedule does not grant the wishes, or the file may not be replaced.
        """
        write_schedule(self.instance, self._chosen(schedule), Path(path))

    @property
    def moves(self) -> list[PhysicalMove]:
        """Every change of room in the cheapest schedule, or in the repair."""
        if not self.schedules and not self.repair:
            return []
        return physical_moves(self.instance, self._chosen(None))

    def plot_schedule(self, schedule: int | None = None) -> "Figure":
        """Draws one of the schedules as beds by nights.

        Args:
            schedule: The number of a schedule that grants the wishes. By default it is the repair,
                or else the cheapest.

        Returns:
            The matplotlib figure.

        Raises:
            InputError: If that schedule does not grant the wishes.
        """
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
