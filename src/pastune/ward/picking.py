"""Picks the schedules of a population that grant some wishes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError
from pastune.formats.schedule_files import write_schedule
from pastune.notices import notice, some
from pastune.problem.instance import Instance
from pastune.problem.moves import moves_from
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population, Schedule
from pastune.summaries import summary_html
from pastune.ward.chosen_run import ChosenRun
from pastune.ward.repair import Repair, repaired
from pastune.ward.wishes import Wishes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PickedSchedule(NamedTuple):
    schedule: int  # its number in the population, from 1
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
        return f"{len(self.schedules)} of {self.distinct} schedules grant every wish"

    @property
    def distinct(self) -> int:
        return len(np.unique(self.population, axis=0))

    def write(self, path: str | Path, schedule: int | None = None) -> None:
        """Writes the cheapest, the repair, or the one of that number: as a table if it is .csv or
        .xlsx."""
        chosen = self._chosen(schedule)
        write_schedule(self.instance, chosen, Path(path))
        if moves := moves_from(self.instance, {}, chosen):
            notice(f"{path} moves {some(list(map(str, moves)))}.")

    def plot_schedule(self, schedule: int | None = None) -> "Figure":
        """Draws the schedule that `write` would write, and returns the matplotlib figure."""
        from pastune.report.schedule_figure import schedule_figure  # brings matplotlib

        return schedule_figure(self.instance, self._chosen(schedule), self.run)

    def _chosen(self, schedule: int | None) -> Schedule:
        if self.repair and schedule is None:
            return self.repair.schedule
        if self.schedules and (schedule is None or schedule in self.full_costs):
            return self.population[(schedule or self.schedules[0].schedule) - 1]
        raise InputError(
            f"schedule {schedule or 'none'} does not grant the wishes; pick a listed one"
        )


def pick_schedules(chosen_run: ChosenRun, wishes: Wishes, repair: bool) -> PickResult:
    problem, population = chosen_run.problem, chosen_run.population
    instance = problem.instance
    grants = {words: wish.granted(instance, population) for words, wish in wishes.items()}

    def granting(wishes: Iterable[str]) -> NDArray[np.int64]:
        return np.flatnonzero(np.all([np.ones(len(population)), *(grants[w] for w in wishes)], 0))

    costs = problem.costs
    firsts = set(chosen_run.distinct)
    granted = granting(grants).tolist()
    choices = [
        PickedSchedule(k + 1, costs.total(population[k]) / 10) for k in granted if k in firsts
    ]
    if choices and problem.start_cost / 10 < min(choice.cost for choice in choices):
        will_do = all(wish.granted(instance, problem.start[None]) for wish in wishes.values())
        notice(
            f"The start costs {problem.start_cost / 10}, less than any of these, "
            + ("and grants every wish too." if will_do else "but does not grant every wish.")
        )
    blocking = [] if choices else list(grants)
    # Drop the easiest wishes first, for as long as the rest still cannot be granted.
    for wish in sorted(blocking, key=lambda wish: -grants[wish].sum()):
        if not len(granting(other for other in blocking if other != wish)):
            blocking.remove(wish)
    return PickResult(
        sorted(choices, key=lambda choice: choice.cost),
        {wish: int(granted.sum()) for wish, granted in grants.items()},
        blocking,
        chosen_run.run,
        instance,
        population,
        problem.protocol,
        {k + 1: problem.full_costs.total(population[k]) / 10 for k in granted},
        problem.start_cost / 10,
        repaired(chosen_run, wishes) if repair and not choices else None,
    )
