"""Finds one cheap schedule."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pastune.api.arguments import listed, named_cost_terms
from pastune.api.run_result import figure_of, moved_in, moves_in
from pastune.experiment.schedule_files import write_schedule
from pastune.experiment.ward_door import DayOptions, planning_day, read_instance
from pastune.problem.costs import Weights, costs_of
from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule, leavers, transfers
from pastune.runs.problem import InstanceLike
from pastune.search.budget import Budget, check_seed
from pastune.support.machine import available_cores
from pastune.support.notices import some
from pastune.support.progress import progress_of
from pastune.support.summaries import summary_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pastune.operators.cost_term import CostTerm
    from pastune.operators.registry import Plugin
    from pastune.ward.patient_moves import Move, PhysicalMove

# The usual time to solve, for a hospital of so many patient-nights or more, and for a small ward.
_SOLVE_SECONDS, _HOSPITAL_NIGHTS, _LEAST_SOLVE_SECONDS = 30.0, 1_500, 1.0


@dataclass(frozen=True, eq=False, repr=False)
class SolveResult:
    """The schedule that `solve` found. Costs are in the units of the weights.

    Attributes:
        instance: The instance as it was planned, without the patients who wait.
        cost: The schedule's cost.
        lower_bound: No schedule for these patients can cost less than this.
        transfers: How often a patient changes room.
        schedule: An index into `instance.rooms` for each patient-night.
        moved: The patients who get another room than their current one, or than the previous plan
            gave them. Each has a `patient`, an `origin`, a `room` and a `night`.
    """

    instance: Instance
    cost: float
    lower_bound: float
    transfers: int
    schedule: Schedule = field(repr=False)
    moved: "list[Move]" = field(default_factory=list)

    def __repr__(self) -> str:
        return (
            f"<SolveResult for {self.instance.label}: cost {self.cost}, bound {self.lower_bound}>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "cost": self.cost,
            "lower bound": self.lower_bound,
            "transfers": self.transfers,
            "waiting": some(self.waiting),
        }
        return summary_html(f"A schedule for {self.instance.label}", facts)

    def plot_schedule(self) -> "Figure":
        """Draws the schedule as beds by nights.

        Returns:
            The matplotlib figure.
        """
        title = f"{self.instance.label}: cost {self.cost}"
        return figure_of(self.instance, self.schedule, title)

    @property
    def waiting(self) -> list[str]:
        """The ids of those without a bed. They are not among `instance.patients`."""
        return self.instance.waiting_list

    @property
    def moves(self) -> "list[PhysicalMove]":
        """Every change of room, from where each patient lies before tonight."""
        return moves_in(self.instance, self.schedule)

    @property
    def gap(self) -> float | None:
        """How far the cost lies above the lower bound, as a share of it; None if that is 0."""
        return self.cost / self.lower_bound - 1 if self.lower_bound else None

    @property
    def optimal(self) -> bool:
        """Whether the cost meets the lower bound, which proves that no schedule costs less."""
        return self.cost == self.lower_bound

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes the schedule to a file.

        Args:
            path: A name that ends in .xlsx or .csv gives a table with a row for each stay. Any
                other gives the benchmark's solution format.

        Raises:
            InputError: If the file cannot be written, or holds something that may not be replaced.
        """
        write_schedule(self.instance, self.schedule, Path(path))


def solve(
    instance: InstanceLike,
    *,
    seconds: float | None = None,
    proposals: int | None = None,
    seed: int = 1,
    weights: Mapping[str, float] | None = None,
    hard: Iterable[str] = (),
    previous: str | os.PathLike[str] | None = None,
    allow_waiting: bool = False,
    costs: "Iterable[str | CostTerm]" = (),
    plugins: "Iterable[Plugin]" = (),
    progress: Callable[[float], None] | bool | None = None,
) -> SolveResult:
    """Finds a near-optimal schedule, and a lower bound on the cost of any.

    It stops as soon as the cost meets the bound.

    Args:
        instance: An `Instance`, a path, or a name such as "testdata01".
        seconds: How long to search; by default 30, or down to 1 for a small ward.
        proposals: A budget that gives the same schedule on every machine.
        seed: The seed of all random choices; by default 1.
        weights: Changes to the weights of the cost model, by name.
        hard: Rules that must never break: names of weights, or needed properties.
        previous: An earlier day's plan, to keep where it fits.
        allow_waiting: Whether patients may wait where beds are short.
        costs: Cost terms to add, or their names.
        plugins: Files or objects that declare those terms.
        progress: Is told the share that is done, from 0 to 1. True shows a bar, as a notebook
            does unless it is False.

    Returns:
        The schedule, with its cost and the bound.

    Raises:
        InputError: If a file, an argument or a term is wrong, or no schedule keeps the rules.

    Example:
        >>> import pastune
        >>> solved = pastune.solve(pastune.generate(patients=30), proposals=20_000)
        >>> solved.lower_bound <= solved.cost
        True
        >>> solved.write("plan.csv")
    """
    from pastune.solver import start_solver
    from pastune.solver.cost_bound import raise_lower_bound
    from pastune.solver.gap import Gap
    from pastune.solver.regrouping import is_tiny

    budget = Budget(proposals=proposals, seconds=seconds)
    seed, costing = check_seed(seed), Weights.of(weights or {})
    options = DayOptions(
        listed(hard), previous, allow_waiting, named_cost_terms(costs, plugins), costing
    )
    planned = planning_day(read_instance(instance), options)
    budget, model = budget or _usual_budget(planned), costs_of(planned, costing)
    beginning = start_solver.feasible_beginning(model)
    gap = Gap(model.total(beginning.schedule))
    aside, bounding = ThreadPoolExecutor(1), None
    # The solver itself proves the optimum of a tiny instance, unless it keeps to a plan.
    if planned.rooms_to_keep is not None or not is_tiny(model, beginning.schedule):
        bounding = aside.submit(
            raise_lower_bound, model, gap, seconds=budget.seconds, effort=budget.proposals
        )
    aside.shutdown(wait=False)  # so that Ctrl-C need not wait for it
    with progress_of("Solving", wanted=progress) as update:
        schedule = start_solver.solve(
            model,
            seed,
            seconds=budget.seconds,
            proposals=budget.proposals,
            cores=max(available_cores() - 1, 1) if budget.seconds else 0,
            beginning=beginning,
            gap=gap,
            progress=update,
        )
    moves = int(transfers(planned, schedule).sum() + leavers(planned, schedule).sum())
    gap.note_cost(model.total(schedule))
    if bounding:
        bounding.result()
    cost, lower_bound = model.total(schedule) / 10, gap.bound / 10
    return SolveResult(planned, cost, lower_bound, moves, schedule, moved_in(planned, schedule))


def _usual_budget(instance: Instance) -> Budget:
    size = min(instance.patient_nights / _HOSPITAL_NIGHTS, 1)
    return Budget(seconds=max(_SOLVE_SECONDS * size**2, _LEAST_SOLVE_SECONDS))
