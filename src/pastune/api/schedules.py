"""Finding a schedule, and judging schedules."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pastune.api.listing import listed
from pastune.compiled.cores import available_cores
from pastune.errors import InputError
from pastune.execution.budget import Budget, check_seed
from pastune.execution.problem import InstanceLike, ScheduleLike, as_instance, as_schedule
from pastune.formats.schedule_files import read_schedule, schedule_files_in, write_schedule
from pastune.formats.schedule_parts import ScheduleFile
from pastune.notices import counted, notice, some
from pastune.problem.cost_terms import Term
from pastune.problem.costs import Weights, costs_of
from pastune.problem.instance import Instance
from pastune.problem.moves import Move, PhysicalMove, changes_of_plan, physical_moves
from pastune.problem.rules import faults
from pastune.problem.schedule import Schedule, entropy, leavers, max_entropy, transfers
from pastune.progress import progress_of
from pastune.summaries import summary_html
from pastune.ward.planning_day import DayOptions, planning_day

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pastune.operators.cost_term import CostTerm
    from pastune.operators.registry import Plugin

# The usual time to solve, for a hospital of so many patient-nights or more, and for a small ward.
_SOLVE_SECONDS, _HOSPITAL_NIGHTS, _LEAST_SOLVE_SECONDS = 30.0, 1_500, 2.0


@dataclass(frozen=True, eq=False, repr=False)
class SolveResult:
    instance: Instance
    cost: float
    lower_bound: float
    transfers: int
    schedule: Schedule = field(repr=False)  # a room index for each patient-night
    moved: list[Move] = field(default_factory=list)  # from a current room or the previous plan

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
        """Draws the schedule as beds by nights, and returns the matplotlib figure."""
        from pastune.report.schedule_figure import schedule_figure  # brings matplotlib

        title = f"{self.instance.label}: cost {self.cost}"
        return schedule_figure(self.instance, self.schedule, title)

    @property
    def waiting(self) -> list[str]:
        """The ids of those without a bed. They are not among `instance.patients`."""
        return self.instance.waiting_list

    @property
    def moves(self) -> list[PhysicalMove]:
        """Every change of room, from where each patient lies before tonight."""
        return physical_moves(self.instance, self.schedule)

    @property
    def gap(self) -> float | None:
        """How far the cost lies above the lower bound, as a share of it; None if that is 0."""
        return self.cost / self.lower_bound - 1 if self.lower_bound else None

    def write(self, path: str | os.PathLike[str]) -> None:
        """By its name's ending: .xlsx, .csv, or else the benchmark's solution format."""
        write_schedule(self.instance, self.schedule, Path(path))


@dataclass(frozen=True, repr=False)
class CheckResult:
    feasible: bool
    costs: list[float]
    entropy: float
    max_entropy: float
    names: list[str]
    breakdowns: list[dict[str, float]]  # each schedule's cost by kind of violation, and term
    faults: list[str]
    waiting: list[str] = field(default_factory=list)
    feasible_count: int = 0  # of the schedules
    cost_terms: list[str] = field(default_factory=list)  # their names

    def __repr__(self) -> str:
        return (
            f"<CheckResult: {self._verdict}, costs {min(self.costs)} to {max(self.costs)}, "
            f"entropy {self.entropy:.1f}>"
        )

    def _repr_html_(self) -> str:
        import pandas as pd

        parts = pd.DataFrame(self.breakdowns)
        shown = parts.loc[:, parts.any() | parts.columns.isin(self.cost_terms)]
        table = pd.DataFrame({"schedule": self.names, "cost": self.costs})
        facts = {"entropy": f"{self.entropy:.1f}", "faults": some(self.faults, 3)}
        return summary_html(self._verdict, facts, pd.concat([table, shown], axis=1).head(5))

    @property
    def _verdict(self) -> str:
        return f"{self.feasible_count} of {counted(len(self.costs), 'schedule')} feasible"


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

    Args:
        instance: An `Instance`, a path, or a name such as "testdata01".
        seconds: How long to search; by default 30, or down to 2 for a small ward.
        proposals: A budget that gives the same schedule on every machine.
        seed: Decides all that is random.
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
    """
    from pastune.solver import start_solver
    from pastune.solver.cost_bound import cost_lower_bound

    budget = Budget(proposals=proposals, seconds=seconds)
    seed, costing = check_seed(seed), Weights.of(weights or {})
    options = DayOptions(
        listed(hard), previous, allow_waiting, _cost_terms(costs, plugins), costing
    )
    planned = planning_day(as_instance(instance), options)
    budget, model = budget or _usual_budget(planned), costs_of(planned, costing)
    beginning = start_solver.feasible_beginning(model)
    known = model.total(beginning.schedule)
    aside = ThreadPoolExecutor(1)
    bounding = aside.submit(
        cost_lower_bound, model, known, seconds=budget.seconds, effort=budget.proposals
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
            progress=update,
        )
    moves = int(transfers(planned, schedule).sum() + leavers(planned, schedule).sum())
    cost, lower_bound = model.total(schedule) / 10, bounding.result() / 10
    return SolveResult(
        planned, cost, lower_bound, moves, schedule, changes_of_plan(planned, schedule)
    )


def _usual_budget(instance: Instance) -> Budget:
    size = min(instance.patient_nights / _HOSPITAL_NIGHTS, 1)
    return Budget(seconds=max(_SOLVE_SECONDS * size**2, _LEAST_SOLVE_SECONDS))


def check(
    instance: InstanceLike,
    schedules: ScheduleLike | Iterable[ScheduleLike],
    *,
    weights: Mapping[str, float] | None = None,
    hard: Iterable[str] = (),
    previous: str | os.PathLike[str] | None = None,
    allow_waiting: bool = False,
    costs: "Iterable[str | CostTerm]" = (),
    plugins: "Iterable[Plugin]" = (),
) -> CheckResult:
    """Judges schedules: their feasibility, their costs by kind, and their entropy together.

    Args:
        instance: An `Instance`, a path, or a name such as "testdata01".
        schedules: Files, folders of them, or arrays such as a run's population.
        weights: Changes to the weights of the cost model, by name.
        hard: Rules that must never break: names of weights, or needed properties.
        previous: The earlier day's plan, which says who lies where before the first night.
        allow_waiting: Whether those whom the first file leaves out may wait.
        costs: Cost terms to add, or their names.
        plugins: Files or objects that declare those terms.

    Returns:
        The verdict. An infeasible schedule raises nothing, and is in its `faults`.

    Raises:
        InputError: If a file, an argument or a term is wrong, or a schedule does not fit.
    """
    if isinstance(schedules, np.ndarray):
        schedules = np.atleast_2d(schedules)
    schedules = listed(schedules)
    given: list[Path | np.ndarray] = []
    for each in schedules:
        if not isinstance(each, str | os.PathLike):
            given.append(np.asarray(each))
        else:
            given += schedule_files_in(Path(each)) if Path(each).is_dir() else [Path(each)]
    if not given:
        raise InputError("there is no schedule to check; give .txt or .csv files")
    costing = Weights.of(weights or {})
    options = DayOptions(
        listed(hard), previous, allow_waiting, _cost_terms(costs, plugins), costing
    )
    judged = planning_day(as_instance(instance), options, placed_in=given[0])
    model = costs_of(judged, costing)
    for each in schedules:
        if isinstance(each, str | os.PathLike) and Path(each).is_dir():
            _say_what_the_run_had_besides(Path(each), judged, costing)
    names = [str(e) if isinstance(e, Path) else f"schedule {k}" for k, e in enumerate(given, 1)]
    files = [_judge(judged, each) for each in given]
    population = np.array([file.schedule for file in files])
    found = [f"{name}: {f}" for name, file in zip(names, files, strict=True) for f in file.faults]
    breakdowns = list(map(model.breakdown, population))
    return CheckResult(
        not found,
        [sum(parts.values()) / 10 for parts in breakdowns],
        entropy(population),
        max_entropy(judged, len(population)),
        names,
        [{kind: cost / 10 for kind, cost in parts.items()} for parts in breakdowns],
        found,
        judged.waiting_list,
        sum(not file.faults for file in files),
        [term.name for term in judged.cost_terms],
    )


def _say_what_the_run_had_besides(folder: Path, judged: Instance, weights: Weights) -> None:
    """A check goes by its own options, also for the schedules of a run that had others."""
    from pastune.results.folder import results_if_any

    home = folder.absolute().parent if folder.absolute().name == "schedules" else folder
    with results_if_any(home) as results:
        problems = [series.problem for series in results.finals.series("run")] if results else []
    for problem in problems:
        terms = {term.name for term in judged.cost_terms}
        options = [f"--cost {t.name}" for t in problem.instance.cost_terms if t.name not in terms]
        options += [f"--hard {rule}" for rule in sorted(problem.instance.hard - judged.hard)]
        options += [
            f"--weight {name}={weight:g}"
            for name, weight in asdict(problem.weights).items()
            if weight != getattr(weights, name)
        ]
        if options:
            notice(f"The run in {home} had {' '.join(options)}, which this check has not.")


def _judge(instance: Instance, given: Path | np.ndarray) -> ScheduleFile:
    if isinstance(given, Path):
        return read_schedule(instance, given)
    schedule = as_schedule(instance, given)
    return ScheduleFile(schedule, faults(instance, schedule))


def _cost_terms(costs: "Iterable[str | CostTerm]", plugins: "Iterable[Plugin]") -> list[Term]:
    """Finds the terms by their names, and says which of the plug-ins' are not used."""
    costs, plugins = listed(costs), listed(plugins)
    if not costs and not plugins:
        return []
    from pastune.operators.cost_term import CostTerm  # brings numba
    from pastune.operators.registry import Registry

    registry = Registry(plugins)
    terms = [each if isinstance(each, CostTerm) else registry.cost_term(each) for each in costs]
    registry.warn_of_unused(terms)
    return list(terms)
