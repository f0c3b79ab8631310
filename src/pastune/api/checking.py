"""Judges schedules."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pastune.api.arguments import listed, named_cost_terms
from pastune.errors import InputError
from pastune.experiment.schedule_files import read_schedule
from pastune.experiment.ward_door import DayOptions, planning_day, read_instance
from pastune.formats.file_kinds import folder_of_run, schedule_files_in
from pastune.formats.solution_text import ScheduleFile
from pastune.problem.costs import Weights, costs_of
from pastune.problem.instance import Instance
from pastune.problem.rules import faults
from pastune.problem.schedule import entropy, max_entropy
from pastune.runs.problem import InstanceLike, ScheduleLike, as_schedule
from pastune.support.notices import counted, notice, some
from pastune.support.summaries import summary_html

if TYPE_CHECKING:
    from pastune.operators.cost_term import CostTerm
    from pastune.operators.registry import Plugin


@dataclass(frozen=True, repr=False)
class CheckResult:
    """What `check` found. Costs are in the units of the weights.

    Attributes:
        feasible: Whether every schedule keeps all capacities and hard rules.
        costs: The cost of each schedule.
        entropy: The entropy of the schedules together, in bits.
        max_entropy: The most that so many schedules could have at any cost, which is the paper's
            Hmax.
        names: The file of each schedule, or its number if it was an array.
        breakdowns: The cost of each schedule, by kind of violation and by cost term.
        faults: A sentence for each thing that makes a schedule infeasible.
        waiting: The ids of the patients who have no bed.
        feasible_count: How many of the schedules are feasible.
        cost_terms: The names of the cost terms that were charged.
    """

    feasible: bool
    costs: list[float]
    entropy: float
    max_entropy: float
    names: list[str]
    breakdowns: list[dict[str, float]]
    faults: list[str]
    waiting: list[str] = field(default_factory=list)
    feasible_count: int = 0
    cost_terms: list[str] = field(default_factory=list)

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

    Example:
        >>> import pastune
        >>> result = pastune.run("generated05", "fixed", population=5, proposals=1000)
        >>> pastune.check("generated05", result.population).feasible_count
        5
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
        listed(hard), previous, allow_waiting, named_cost_terms(costs, plugins), costing
    )
    judged = planning_day(read_instance(instance), options, placed_in=given[0])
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

    home = folder_of_run(folder)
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
