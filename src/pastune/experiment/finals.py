"""The final experiments: each candidate in each cell, with each seed."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pastune.execution.runner import Tally, WorkerOptions
from pastune.experiment.experiment import Experiment
from pastune.experiment.judging import add_metrics
from pastune.results.axes import Axes
from pastune.results.finals import PlannedSeries
from pastune.results.folder import Results, results_if_any
from pastune.results.runs_table import DataTable
from pastune.results.series import Series, TuningBehind, repeated_runs
from pastune.results.tuning_records import TuningRecord
from pastune.runs.problem import Transfers
from pastune.runs.run import Cell
from pastune.study.settings import PAPER
from pastune.support.machine import available_cores
from pastune.support.notices import counted, notice


def run_finals(
    experiment: Experiment,
    configs: Path | str,
    out: Path,
    worker_options: WorkerOptions,
    replace: bool = False,
) -> tuple[DataTable, list[Series], Tally]:
    """Makes the runs that the folder lacks, and writes runs.csv and trajectories.csv.

    Args:
        experiment: From `resolve_finals`.
        configs: Where the elites came from. The record of their tuning is copied for the report.
        out: The folder of results.
        worker_options: Where the runs are computed.
        replace: Whether these runs take the place of the folder's other runs of the same
            instances, alphas and operators.

    Returns:
        What runs.csv holds, the folder's series that have a finished run, and the count of the
        runs.
    """
    planned = experiment.planned_series()
    if any(candidate.budget.seconds for candidate in experiment.candidates):
        notice("Runs limited by time are not reproducible.")
    copies = _tunings_behind(experiment, configs, out)
    with (
        Results(out, writable=True) as results,
        worker_options.start_runner(results.runs, "Finals") as runner,
    ):
        with results.transaction():
            results.require_protocol_and_measure(experiment.protocol_and_measure)
            experiment.keep_starts(results)
            records = [*results.tunings.own(), *copies]
            planned = [_with_its_tuning(series, records) for series in planned]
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
        try:
            add_metrics(results, experiment.metrics, experiment.imported)
        finally:
            table = results.write_tables()
        finished = [series for series in results.finals.series() if series.outcomes]
    axes = Axes(finished)
    if capped := sum(row["stopped_by"] == "proposal cap" for row in table.rows):
        notice(f"The cap on proposals ended {capped} runs early; see stopped_by in runs.csv.")
    for line in repeated_runs(finished):
        notice(line)
    if axes.of_operators:
        notice(
            f"{out} has runs of one operator that differ in "
            f"{' and '.join(axis.title for axis in axes.of_operators)}. They are shown side by "
            "side; --replace keeps only this command's."
        )
    return table, finished, runner.tally


def _with_its_tuning(series: PlannedSeries, records: list[TuningRecord]) -> PlannedSeries:
    run = series.runs[0]
    for record in reversed(records):
        if record.has_chosen(run.operator.name, run.configuration, series.configured_by):
            return series._replace(tuning=TuningBehind.of(record.setting, run.operator.name))
    return series


def _tunings_behind(experiment: Experiment, configs: Path | str, out: Path) -> list[TuningRecord]:
    """The records of another folder whose elites run here."""
    if configs == PAPER or Path(configs).resolve() == out.resolve():
        return []
    used = {(candidate.name, candidate.configured_by) for candidate in experiment.candidates}
    with results_if_any(Path(configs)) as tuned:
        return [
            record
            for record in (tuned.tunings.own() if tuned else [])
            if record.protocol_and_measure == experiment.protocol_and_measure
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
