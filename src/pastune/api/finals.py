"""The final experiments."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from dataclasses import replace as replaced
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pastune.api.arguments import listed
from pastune.api.reporting import write_report
from pastune.api.run_result import member_figure, trajectory_frame
from pastune.api.settings import takes_settings, with_arguments
from pastune.errors import InputError
from pastune.execution.runner import Progress, WorkerOptions
from pastune.experiment.finals import run_finals
from pastune.experiment.remembered_study import narrowed, recalled
from pastune.experiment.resolve import resolve_finals
from pastune.problem.alpha import parse_alpha
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population
from pastune.report.own_files import require_may_write_report
from pastune.results.axes import Axes
from pastune.results.folder import Results, results_if_any
from pastune.results.runs_table import (
    SHOWN_KEY_LENGTH,
    DataTable,
    is_own_column,
    require_may_write_runs_tables,
    trajectories_table,
)
from pastune.results.series import Series
from pastune.results.studies import is_stored_path
from pastune.runs.run import Failure
from pastune.search.budget import Budget
from pastune.study.options import DEFAULT_OUT
from pastune.study.settings import PAPER
from pastune.study.source import StudyLike, StudySource
from pastune.support.notices import notice
from pastune.support.summaries import summary_html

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
    _metrics: tuple[str, ...] = ()  # the names of their columns
    _repeats: frozenset[str] = frozenset()  # the keys of runs that merely repeat another

    def __repr__(self) -> str:
        return f"<FinalResult: {len(self.runs)} runs in {self.out}>"

    def _repr_html_(self) -> str:
        facts = {"folder": self.out, "failed runs": len(self.failures) or None}
        names = ["instance", "alpha", "operator", *self._varying, "runs", "entropy", "sd"]
        names += ["upper_bound"] if self.measure == "entropy" else ["diversity"]
        names += self._metrics
        return summary_html(f"Finals of {len(self.runs)} runs", facts, self.summary[names])

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each operator in each cell, with a column for each setting that varies.

        It has the mean of each metric too. The runs of an algorithm that ignores its seed count as
        one.
        """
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
            **{name: (name, "mean") for name in self._metrics},
        }
        keys = ["instance", "alpha", "operator", *self._varying]
        others = {name: figure for name, figure in figures.items() if name not in keys}
        counted = self.runs[~self.runs["key"].isin(self._repeats)]
        counted = counted.astype(dict.fromkeys(self._metrics, float))
        table = counted.groupby(keys, sort=False).agg(**others).reset_index()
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
        from pastune.report.comparison import Comparison
        from pastune.report.drawing import operator_colours  # these bring matplotlib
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


@takes_settings("final")
def final(
    study: StudyLike | None = None,
    *,
    configs: str | os.PathLike[str] | None = None,
    population: int | Iterable[int] | None = None,
    replace: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = DEFAULT_OUT,
    report: bool = True,
    progress: Progress | bool | None = None,
    **settings: Any,
) -> FinalResult:
    """Runs the final experiments with the elites, and writes the report, as `pastune final` does.

    Args:
        study: A study file, or a dict of its keys. By default it is the one that was tuned in
            `configs`.
        configs: The folder of a tuning, its elites.json, or "paper" for every operator's
            defaults. By default it is `out`.
        population: Another name for the setting `populations`.
        replace: Takes the folder's other runs of the same instances, alphas and operators out of
            its tables. By default they stay, beside the new ones.
        jobs: Runs at a time; by default one for each core.
        scheduler: The address of a Dask scheduler, to compute the runs there.
        out: The folder of results. Runs that it has are not made again.
        report: Whether to write report.html at the end.
        progress: Is told the runs done and the runs expected. True shows a bar, as a notebook does
            unless it is False.
        **settings: The keys of a study and of its table [final], which follow.
            They override the study. Operators, measures, metrics and instances may be objects.

    Returns:
        All the finals in the folder. Failed runs are in its `failures`.

    Raises:
        InputError: If a file or a setting is wrong, or an operator has no elite.

    Example:
        >>> import pastune
        >>> study = {"operators": ["swap", "fixed"], "instances": ["generated05"], "alphas": [0.02]}
        >>> finals = pastune.final(study, configs="paper", runs=2, proposals=1000, report=False)
        >>> finals.summary[["operator", "runs"]].values.tolist()
        [['swap', 2], ['fixed', 2]]
    """
    folder, worker_options = Path(out), WorkerOptions(jobs, scheduler, progress)
    if configs is None:
        configs = folder
    elif configs != PAPER and not Path(configs).exists():
        raise InputError(f"--configs {configs}: there is no such folder; give a tuning's, or paper")
    tuned_in: Path | str = PAPER if configs == PAPER else Path(configs)
    require_may_write_runs_tables(folder)
    if report:
        require_may_write_report(folder)
    operators = listed(settings.get("operators"))
    source = _tuned_study(tuned_in, operators) if study is None else StudySource.load(study)
    arguments = settings | {"operators": operators, "population": population}
    source = with_arguments(source, "final", arguments, folder)
    experiment = resolve_finals(source, folder, tuned_in)
    table, finished, tally = run_finals(experiment, tuned_in, folder, worker_options, replace)
    varying = tuple(axis.name for axis in Axes(finished).all)
    budgets = tuple(series.budget for series in finished)
    metrics = tuple(name for name in table.columns if not is_own_column(name))
    repeats = frozenset(
        series.keys[seed][:SHOWN_KEY_LENGTH]
        for series in finished
        for seed in series.outcomes.keys() - series.counted.keys()
    )
    result = FinalResult(
        _frame(table),
        *tally,
        folder,
        *experiment.protocol_and_measure,
        varying,
        budgets,
        metrics,
        repeats,
    )
    if report and len(result.runs):
        write_report(folder)
    return result


def _tuned_study(configs: Path | str, operators: list[Any]) -> StudySource:
    """The study that was tuned in that folder, or else the defaults."""
    with results_if_any(None if configs == PAPER else Path(configs)) as results:
        stored = results.studies.whole() if results else None
        source = recalled(stored, results) if results and stored else None
    if source is None:
        if configs != PAPER and Path(configs).is_file():
            notice(
                f"{configs} gives only the elites. To use the study that they were tuned for too, "
                "give its folder as --configs."
            )
        return StudySource.load(None)
    text = f"Going on with the study that was tuned in {configs}"
    instances, starts = source.recorded
    if instances and source.study.costs:
        text += ", and with its instances, cost terms and starts as they were then"
        text += ", unless you name them"
    elif starts or any(map(is_stored_path, instances)):
        text += ", and with its instances and starts as they were then, unless you name them"
    notice(f"{text}.")
    if names := [getattr(operator, "name", operator) for operator in operators]:
        return replaced(source, study=narrowed(source.study, names))
    return source
