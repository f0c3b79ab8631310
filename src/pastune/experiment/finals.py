"""The final experiments: each entry in each cell, with each seed."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pastune.compiled.cores import available_cores
from pastune.errors import InputError
from pastune.execution.runner import WorkerOptions
from pastune.experiment.experiment import Experiment
from pastune.experiment.single_run import member_figure, trajectory_frame
from pastune.notices import counted, notice
from pastune.problem.alpha import parse_alpha
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population
from pastune.results.axes import Axes
from pastune.results.folder import Results, results_if_any
from pastune.results.runs_table import DataTable, trajectories_table
from pastune.results.series import Series
from pastune.results.tuning_records import TuningRecord
from pastune.runs.problem import Transfers
from pastune.runs.run import Cell, Failure
from pastune.search.budget import Budget
from pastune.study.settings import PAPER
from pastune.summaries import summary_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class FinalResult:
    """All the final runs in a folder, also those of earlier calls of `final`.

    Attributes:
        runs: A DataFrame with a row for each run, as in runs.csv.
        runs_computed: How many runs this call made.
        runs_reused: How many it found in the folder.
        failures: The runs that failed. Each has its `cause`, and a `command` that repeats it.
        out: The folder of results.
        protocol: Which costs the runs were charged: "full" or "published".
        measure: The name of the measure that they maximised.
    """

    runs: pd.DataFrame
    runs_computed: int
    runs_reused: int
    failures: list[Failure]
    out: Path
    protocol: str = FULL
    measure: str = "entropy"
    _varying: tuple[str, ...] = ()  # the columns of `runs` that tell its series apart
    _budgets: tuple[Budget, ...] = ()

    def __repr__(self) -> str:
        return f"<FinalResult: {len(self.runs)} runs in {self.out}>"

    def _repr_html_(self) -> str:
        facts = {"folder": self.out, "failed runs": len(self.failures) or None}
        names = ["instance", "alpha", "operator", *self._varying, "runs", "entropy", "sd"]
        names += ["upper_bound"] if self.measure == "entropy" else ["diversity"]
        return summary_html(f"Finals of {len(self.runs)} runs", facts, self.summary[names])

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each operator in each cell, with a column for each setting that varies."""
        figures = {
            "runs": ("entropy", "size"),
            "entropy": ("entropy", "mean"),
            "sd": ("entropy", "std"),
            "max_entropy": ("max_entropy", "first"),
            "upper_bound": ("upper_bound", "first"),
            "seconds": ("seconds", "mean"),
            "cost_limit": ("cost_limit", "first"),
            "worst_full_cost": ("worst_full_cost", "max"),
            "diversity": ("diversity", "mean"),
        }
        keys = ["instance", "alpha", "operator", *self._varying]
        others = {name: figure for name, figure in figures.items() if name not in keys}
        table = self.runs.groupby(keys, sort=False).agg(**others).reset_index()
        return table[list(dict.fromkeys(["instance", "alpha", "operator", *figures, *keys]))]

    @property
    def trajectories(self) -> pd.DataFrame:
        """What trajectories.csv holds: about 100 points of each run."""
        with Results(self.out) as results:
            return _frame(trajectories_table(results.finals.series()))

    def population(
        self, instance: str, alpha: float, operator: str, seed: int, population: int | None = None
    ) -> Population:
        """The schedules of one run. If several fit, it takes the latest, and says so.

        Args:
            instance: The instance's name or label.
            alpha: As a share, such as 0.02.
            operator: The name of the operator or variant.
            seed: The run's seed.
            population: Its size, where the folder has several.

        Returns:
            Room indices, by schedule and patient-night.

        Raises:
            InputError: If the folder has no such run.
        """
        with Results(self.out) as results:
            series = self._series_of(results, instance, alpha, operator, seed, population)
            return results.runs.population(series.keys[seed])

    def trajectory(
        self, instance: str, alpha: float, operator: str, seed: int, population: int | None = None
    ) -> pd.DataFrame:
        """Gives the course of one run. If several runs fit, it takes the latest, and says so.

        Args:
            instance: The instance's name or label.
            alpha: The run's alpha as a share, such as 0.02.
            operator: The name of the operator or variant.
            seed: The run's seed.
            population: The size of its population. It is needed only if the folder has several.

        Returns:
            The same columns as `RunResult.trajectory`.

        Raises:
            InputError: If the folder has no such run.
        """
        with Results(self.out) as results:
            series = self._series_of(results, instance, alpha, operator, seed, population)
        return trajectory_frame(series.outcomes[seed])

    def plot_schedule(
        self,
        instance: str,
        alpha: float,
        operator: str,
        seed: int,
        population: int | None = None,
        member: int = 0,
    ) -> "Figure":
        """Draws one schedule of one run as beds by nights.

        Args:
            instance: The instance's name or label.
            alpha: The run's alpha as a share, such as 0.02.
            operator: The name of the operator or variant.
            seed: The run's seed.
            population: The size of its population. It is needed only if the folder has several.
            member: The schedule's place in the population; by default 0.

        Returns:
            The matplotlib figure.

        Raises:
            InputError: If the folder has no such run, or the run no such member.
        """
        with Results(self.out) as results:
            series = self._series_of(results, instance, alpha, operator, seed, population)
            return member_figure(series.problem, results.runs.population(series.keys[seed]), member)

    def plot_trajectory(
        self, column: str = "entropy", over: str = "proposals", alpha: float | str | None = None
    ) -> "Figure":
        """Draws the operators' mean trajectories in each cell, as the report does.

        Args:
            column: Such as "entropy", "diversity", or a value that an operator records.
            over: The other axis: "proposals", "evaluations" or "seconds".
            alpha: Draws only the cells at this alpha.

        Returns:
            The matplotlib figure.

        Raises:
            InputError: If no run has that column, or that alpha.
        """
        from pastune.report.colours import operator_colours  # these bring matplotlib
        from pastune.report.comparison import Comparison
        from pastune.report.final_figures import trajectory_panels
        from pastune.report.trajectory_figure import trajectory_figure

        with Results(self.out) as results:
            comparison = Comparison(results.finals.series())
        panels = trajectory_panels(comparison, None if alpha is None else parse_alpha(alpha))
        if not panels:
            raise InputError(f"{self.out} has no such run; `runs` lists those that it has")
        return trajectory_figure(panels, operator_colours(comparison.operators), column, over)

    def _series_of(
        self,
        results: Results,
        instance: str,
        alpha: float,
        operator: str,
        seed: int,
        population: int | None,
    ) -> Series:
        fitting = [
            series
            for series in results.finals.series()
            if instance in (series.instance, series.problem.instance.name)
            and (series.alpha, series.operator) == (alpha, operator)
            and population in (None, series.cell.population)
            and seed in series.outcomes
        ]
        if not fitting:
            raise InputError(f"{self.out} has no such run; `runs` lists those that it has")
        latest = max(fitting, key=lambda series: series.updated)
        if len(fitting) > 1:
            axes = Axes(fitting)
            notice(
                f"{len(fitting)} runs fit. This is the latest: {axes.operator_text(latest)} "
                f"on {axes.cell_text(latest)}."
            )
        return latest


def _frame(table: DataTable) -> pd.DataFrame:
    return pd.DataFrame(table.rows, columns=table.columns)


def run_finals(
    experiment: Experiment,
    configs: Path | str,
    out: Path,
    worker_options: WorkerOptions,
    replace: bool = False,
) -> FinalResult:
    """Makes the runs that the folder lacks, and writes runs.csv and trajectories.csv.

    Args:
        experiment: From `resolve_finals`.
        configs: Where the elites came from. The record of their tuning is copied for the report.
        out: The folder of results.
        worker_options: Where the runs are computed.
        replace: Whether these runs take the place of the folder's other runs of the same
            instances, alphas and operators.
    """
    planned = experiment.planned_series()
    if any(entry.budget.seconds for entry in experiment.entries):
        notice("Runs limited by time are not reproducible.")
    copies = _tunings_behind(experiment, configs, out)
    with (
        Results(out, writable=True) as results,
        worker_options.start_runner(results.runs, "Finals") as runner,
    ):
        with results.transaction():
            results.require_terms(experiment.terms)
            experiment.keep_starts(results)
            taken_out = results.finals.register(planned, replace_others=replace)
            for record in copies:
                results.tunings.add_copy(record)
        if taken_out:
            notice(f"--replace takes {counted(taken_out, 'earlier run')} out of the tables.")
        # Seed by seed, so that results cut short still cover every cell.
        by_seed = zip(*(series.runs for series in planned), strict=True)
        runs = [run for same_seed in by_seed for run in same_seed]
        runner.expect(len(runs))
        runner.results(runs, keep_populations=True)  # it stores each as it finishes
        results.finals.register(planned)  # another command may have given up on them meanwhile
        _store_entropy_bounds(results, worker_options.jobs or available_cores())
        table = _frame(results.write_tables())
        finished = [series for series in results.finals.series() if series.outcomes]
    axes, budgets = Axes(finished), tuple(series.budget for series in finished)
    if capped := (table["stopped_by"] == "proposal cap").sum():
        notice(f"The cap on proposals ended {capped} runs early; see stopped_by in runs.csv.")
    if axes.of_operators:
        notice(
            f"{out} has runs of one operator that differ in "
            f"{' and '.join(axis.title for axis in axes.of_operators)}. They are shown side by "
            "side; --replace keeps only this command's."
        )
    varying = tuple(axis.name for axis in axes.all)
    counts = len(runner.computed), len(runner.reused)
    return FinalResult(table, *counts, runner.failures, out, *experiment.terms, varying, budgets)


def _tunings_behind(experiment: Experiment, configs: Path | str, out: Path) -> list[TuningRecord]:
    """The records of another folder whose elites run here."""
    if configs == PAPER or Path(configs).resolve() == out.resolve():
        return []
    used = {(entry.name, entry.configured_by) for entry in experiment.entries}
    with results_if_any(Path(configs)) as tuned:
        return [
            record
            for record in (tuned.tunings.own() if tuned else [])
            if record.terms == experiment.terms
            and any((name, record.setting.backend) in used for name in record.setting.ranges)
        ]


def _store_entropy_bounds(results: Results, jobs: int) -> None:
    """Each cell's bound on entropy is worked out once, since it takes a second or more."""
    known: dict[object, float] = {}
    lacking: dict[object, tuple[Cell, Transfers]] = {}
    for series in results.finals.series():
        key = series.cell.key, series.transfers
        if series.stored_bound is not None:
            known[key] = series.stored_bound
        elif series.outcomes:
            lacking[key] = series.cell, series.transfers

    def store_bound(key: object) -> None:
        cell, transfers = lacking[key]
        if key not in known:
            known[key] = cell.problem.entropy_bound(cell.alpha, cell.population, transfers)
        results.finals.add_bound(cell, transfers, known[key])

    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(store_bound, lacking))
