"""Finding a schedule, and judging schedules."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pastune.compiled.cores import available_cores
from pastune.errors import InputError
from pastune.execution.budget import Budget, check_seed
from pastune.execution.problem import InstanceLike, ScheduleLike, as_schedule
from pastune.files import entries_of
from pastune.formats.schedule_files import read_schedule, write_schedule
from pastune.formats.schedule_parts import ScheduleFile
from pastune.formats.workbook.reading import WORKBOOK_SUFFIXES
from pastune.problem.costs import Weights, costs_of
from pastune.problem.instance import Instance
from pastune.problem.moves import Move
from pastune.problem.rules import faults
from pastune.problem.schedule import Schedule, entropy, leavers, max_entropy, transfers
from pastune.ward.planning_day import planning_day

SOLVE_SECONDS = 30.0


@dataclass(frozen=True, eq=False)
class SolveResult:
    instance: Instance
    cost: float
    lower_bound: float
    transfers: int
    schedule: Schedule = field(repr=False)  # a room index for each patient-night
    moved: list[Move] = field(default_factory=list)  # from a current room or the previous plan

    @property
    def waiting(self) -> list[str]:
        """The ids of those without a bed. They are not among `instance.patients`."""
        return self.instance.waiting_list

    @property
    def gap(self) -> float | None:
        """How far the cost lies above the lower bound, as a share of it; None if that is 0."""
        return self.cost / self.lower_bound - 1 if self.lower_bound else None

    def write(self, path: str | os.PathLike[str]) -> None:
        """By its name's ending: .xlsx, .csv, or else the benchmark's solution format."""
        write_schedule(self.instance, self.schedule, Path(path))


@dataclass(frozen=True)
class CheckResult:
    feasible: bool
    costs: list[float]
    entropy: float
    max_entropy: float
    names: list[str]
    breakdowns: list[dict[str, float]]  # each schedule's cost by kind of violation
    faults: list[str]
    waiting: list[str] = field(default_factory=list)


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
    progress: Callable[[float], None] | None = None,
) -> SolveResult:
    """Finds a near-optimal schedule, in 30 seconds unless told. `proposals` is reproducible."""
    from pastune.solver import start_solver
    from pastune.solver.cost_bound import cost_lower_bound

    budget = Budget(proposals=proposals, seconds=seconds) or Budget(seconds=SOLVE_SECONDS)
    seed, costing = check_seed(seed), Weights.of(weights or {})
    day = planning_day(instance, hard, previous, allow_waiting)
    costs = costs_of(day.instance, costing)
    known = costs.total(start_solver.feasible_schedule(costs))
    aside = ThreadPoolExecutor(1)
    bounding = aside.submit(
        cost_lower_bound, costs, known, seconds=budget.seconds, effort=budget.proposals
    )
    aside.shutdown(wait=False)  # so that Ctrl-C need not wait for it
    schedule = start_solver.solve(
        costs,
        seed,
        seconds=budget.seconds,
        proposals=budget.proposals,
        plan=day.plan,
        cores=max(available_cores() - 1, 1) if budget.seconds else 0,
        progress=progress,
    )
    moves = int(transfers(day.instance, schedule).sum() + leavers(day.instance, schedule).sum())
    cost, lower_bound = costs.total(schedule) / 10, bounding.result() / 10
    return SolveResult(costs.instance, cost, lower_bound, moves, schedule, day.moves(schedule))


def check(
    instance: InstanceLike,
    schedules: ScheduleLike | Iterable[ScheduleLike],
    *,
    weights: Mapping[str, float] | None = None,
    hard: Iterable[str] = (),
    previous: str | os.PathLike[str] | None = None,
    allow_waiting: bool = False,
) -> CheckResult:
    """Judges schedules: files, folders of them, or arrays such as a run's population."""
    if isinstance(schedules, np.ndarray):
        schedules = np.atleast_2d(schedules)
    listed: list[Path | np.ndarray] = []
    for given in [schedules] if isinstance(schedules, str | os.PathLike) else schedules:
        listed += (
            _files(Path(given)) if isinstance(given, str | os.PathLike) else [np.asarray(given)]
        )
    if not listed:
        raise InputError("there is no schedule to check; give .txt or .csv files")
    judged = planning_day(instance, hard, previous, allow_waiting, placed_in=listed[0]).instance
    costs = costs_of(judged, Weights.of(weights or {}))
    names = [str(e) if isinstance(e, Path) else f"schedule {k}" for k, e in enumerate(listed, 1)]
    files = [_judge(judged, each) for each in listed]
    population = np.array([file.schedule for file in files])
    found = [f"{name}: {f}" for name, file in zip(names, files, strict=True) for f in file.faults]
    breakdowns = list(map(costs.breakdown, population))
    return CheckResult(
        not found,
        [sum(parts.values()) / 10 for parts in breakdowns],
        entropy(population),
        max_entropy(judged, len(population)),
        names,
        [{kind: cost / 10 for kind, cost in parts.items()} for parts in breakdowns],
        found,
        judged.waiting_list,
    )


def _judge(instance: Instance, given: Path | np.ndarray) -> ScheduleFile:
    if isinstance(given, Path):
        return read_schedule(instance, given)
    schedule = as_schedule(instance, given)
    return ScheduleFile(schedule, faults(instance, schedule))


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    folder = path / "schedules" if (path / "schedules").is_dir() else path
    suffixes = (".txt", ".csv", *WORKBOOK_SUFFIXES)
    return [file for file in entries_of(folder) if file.suffix.lower() in suffixes]
