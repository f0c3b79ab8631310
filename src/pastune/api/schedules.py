"""Finding a schedule, and judging schedules."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pastune.errors import InputError
from pastune.formats.schedule_files import read_schedule, write_schedule
from pastune.formats.schedule_parts import ScheduleFile
from pastune.problem.costs import Weights, costs_of
from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule, entropy, max_entropy, overfull_rooms, transfers
from pastune.runs.inputs import InstanceLike, ScheduleLike, as_instance, as_schedule
from pastune.runs.run import Budget, check_seed

SOLVE_SECONDS = 30.0


@dataclass(frozen=True, eq=False)
class SolveResult:
    instance: Instance
    cost: float
    lower_bound: float
    transfers: int
    schedule: Schedule = field(repr=False)  # a room index for each patient-night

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


def solve(
    instance: InstanceLike,
    *,
    seconds: float | None = None,
    proposals: int | None = None,
    seed: int = 1,
    weights: Mapping[str, float] | None = None,
    progress: Callable[[float], None] | None = None,
) -> SolveResult:
    """Finds a near-optimal schedule, in 30 seconds unless told. `proposals` is reproducible."""
    from pastune.optimum import solver
    from pastune.optimum.cost_bound import cost_lower_bound

    budget = Budget(proposals=proposals, seconds=seconds) or Budget(seconds=SOLVE_SECONDS)
    costs = costs_of(as_instance(instance), Weights.of(weights or {}))
    schedule = solver.solve(
        costs,
        check_seed(seed),
        seconds=budget.seconds,
        proposals=budget.proposals,
        progress=progress,
    )
    moves = int(transfers(costs.instance, schedule).sum())
    cost = costs.total(schedule)
    bound = cost_lower_bound(costs, cost, seconds=budget.seconds, effort=budget.proposals)
    return SolveResult(costs.instance, cost / 10, bound / 10, moves, schedule)


def check(
    instance: InstanceLike,
    schedules: ScheduleLike | Iterable[ScheduleLike],
    *,
    weights: Mapping[str, float] | None = None,
) -> CheckResult:
    """Judges schedules: files, folders of them, or arrays such as a run's population."""
    costs = costs_of(as_instance(instance), Weights.of(weights or {}))
    if isinstance(schedules, np.ndarray):
        schedules = np.atleast_2d(schedules)
    found: list[tuple[str, ScheduleFile]] = []
    for given in [schedules] if isinstance(schedules, str | os.PathLike) else schedules:
        if isinstance(given, str | os.PathLike):
            found += [
                (str(path), read_schedule(costs.instance, path)) for path in _files(Path(given))
            ]
        else:
            rooms = as_schedule(costs.instance, np.asarray(given))
            faults = overfull_rooms(costs.instance, rooms)
            found.append((f"schedule {len(found) + 1}", ScheduleFile(rooms, faults)))
    if not found:
        raise InputError("there is no schedule to check; give .txt or .csv files")
    population = np.array([file.schedule for _, file in found])
    faults = [f"{name}: {fault}" for name, file in found for fault in file.faults]
    return CheckResult(
        not faults,
        [costs.total(schedule) / 10 for schedule in population],
        entropy(population),
        max_entropy(costs.instance, len(population)),
        [name for name, _ in found],
        [{kind: cost / 10 for kind, cost in costs.breakdown(s).items()} for s in population],
        faults,
    )


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    folder = path / "schedules" if (path / "schedules").is_dir() else path
    return sorted(
        file for file in folder.iterdir() if file.suffix.lower() in (".txt", ".csv", ".xlsx")
    )
