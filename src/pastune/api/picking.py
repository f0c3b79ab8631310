"""Chooses among the schedules of a run."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastune.api.arguments import listed
from pastune.api.run_result import figure_of, moves_in
from pastune.errors import InputError
from pastune.experiment.schedule_files import write_schedule
from pastune.experiment.ward_door import read_instance
from pastune.formats.file_kinds import holds_csv_instance, is_workbook
from pastune.problem.alpha import parse_alpha
from pastune.problem.instance import Instance
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population, Schedule
from pastune.results.folder import results_if_any
from pastune.support.outputs import protecting_inputs
from pastune.support.summaries import summary_html
from pastune.ward.patient_moves import PhysicalMove
from pastune.ward.planning.chosen_run import ChosenRun, RunFilter, choose_run
from pastune.ward.planning.given_wishes import Pair, Wishes, given_wishes
from pastune.ward.planning.picking import search_population
from pastune.ward.planning.repair import Repair
from pastune.ward.ward import as_ward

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
        return moves_in(self.instance, self._chosen(None))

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
        return figure_of(self.instance, self._chosen(schedule), self.run)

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


def pick(
    folder: str | os.PathLike[str],
    *,
    apart: Iterable[Pair] = (),
    avoid: Iterable[Pair] = (),
    put: Iterable[Pair] = (),
    alone: Iterable[str | int] = (),
    repair: bool = False,
    instance: str | None = None,
    alpha: float | str | None = None,
    operator: str | None = None,
    seed: int | None = None,
    population: int | None = None,
) -> PickResult:
    """Finds the distinct schedules of one run, and its start, that grant some wishes.

    Of the folder's runs that fit the last five arguments, it takes those of the latest state of
    the ward, and of those the most diverse at the lowest alpha.

    Args:
        folder: The folder of finals or of a single run.
        apart: Pairs of patients who must never share a room.
        avoid: Pairs of a patient and a room that they must stay out of.
        put: Pairs of a patient and the room for their whole stay.
        alone: Patients who must have a room to themselves.
        repair: If no schedule grants the wishes, changes one so that it does.
        instance: The instance's name. It is needed if the folder has several.
        alpha: The run's alpha, as 0.02 or "2%".
        operator: The name of the run's operator or variant.
        seed: The run's seed.
        population: The size of the run's population.

    Returns:
        The schedules, cheapest first, or else the wishes that block each other.

    Raises:
        InputError: If no run fits, or a wish names nobody or no room.

    Example:
        >>> import pastune
        >>> result = pastune.run("generated05", "fixed", proposals=5000, out="ward")
        >>> picked = pastune.pick("ward", apart=[(1, 2)])
        >>> picked.write("choice.csv")
    """
    chosen = chosen_run_in(folder, instance, alpha, operator, seed, population)
    wishes = given_wishes(chosen.problem.instance, apart, avoid, put, listed(alone))
    return pick_schedules(chosen, wishes, repair)


@protecting_inputs()
def view(
    folder: str | os.PathLike[str],
    *,
    plan: str | os.PathLike[str] | None = None,
    instance: str | None = None,
    alpha: float | str | None = None,
    operator: str | None = None,
    seed: int | None = None,
    population: int | None = None,
) -> Path:
    """Writes schedules.html into the folder, for the run that `pick` takes; or shows one plan.

    Args:
        folder: The folder of finals or of a single run. With `plan`, it is the ward.
        plan: A plan of that ward, as `solve` writes it. Its page has its name, with .html.
        instance: The instance's name. It is needed if the folder has several.
        alpha: The run's alpha, as 0.02 or "2%".
        operator: The name of the run's operator or variant.
        seed: The run's seed.
        population: The size of the run's population.

    Returns:
        The path of the page.

    Raises:
        InputError: If no run fits, the plan is not this ward's, or the page may not be replaced.
    """
    from pastune.ward.viewer.page import write_plan_page, write_viewer  # brings jinja2

    if plan is not None:
        if any(each is not None for each in (instance, alpha, operator, seed, population)):
            raise InputError("--plan shows one file; leave out the options that choose a run")
        return write_plan_page(as_ward(read_instance(folder)), Path(plan))
    if _is_ward_alone(Path(folder)):
        raise InputError(f"{folder} is a ward; give --plan FILE, or the --out folder of a run")
    chosen = chosen_run_in(folder, instance, alpha, operator, seed, population)
    return write_viewer(chosen, Path(folder))


def _is_ward_alone(path: Path) -> bool:
    """A ward's folder may hold results too."""
    if not path.is_dir():
        return is_workbook(path)
    with results_if_any(path) as results:
        return results is None and holds_csv_instance(path)


def chosen_run_in(
    folder: str | os.PathLike[str],
    instance: str | None,
    alpha: float | str | None,
    operator: str | None,
    seed: int | None,
    population: int | None,
) -> ChosenRun:
    """The run that `pick` and `view` take, given their arguments."""
    share = None if alpha is None else parse_alpha(alpha)
    return choose_run(Path(folder), RunFilter(instance, share, operator, seed, population))


def pick_schedules(chosen_run: ChosenRun, wishes: Wishes, repair: bool) -> PickResult:
    """What `pick` returns, once the run is chosen and the wishes are read."""
    problem, candidates = chosen_run.problem, chosen_run.candidates
    found = search_population(chosen_run, wishes, repair)
    choices = [
        PickedSchedule(number, problem.costs.total(schedule) / 10)
        for number, schedule in candidates.items()
        if number in found.granting
    ]
    full_costs = {k: problem.full_costs.total(each) / 10 for k, each in found.granting.items()}
    return PickResult(
        sorted(choices, key=lambda choice: choice.cost),
        found.granted_by,
        found.blocking,
        chosen_run.run,
        chosen_run.ward,
        chosen_run.population,
        problem.protocol,
        full_costs,
        problem.start_cost / 10,
        found.repair,
        found.conflict,
        len(candidates),
        problem.start,
    )
