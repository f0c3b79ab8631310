"""Tuning, ablation, and the final experiments."""

import os
import time
from collections.abc import Iterable
from dataclasses import replace as replaced
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pastune.api.arguments import listed
from pastune.api.reports import write_report
from pastune.api.settings import takes_settings, with_arguments
from pastune.errors import InputError
from pastune.execution.executor import reusing_children
from pastune.execution.runner import Progress, WorkerOptions
from pastune.experiment.ablations import AblationResult, ablate_folder
from pastune.experiment.remembered_study import narrowed, recalled
from pastune.experiment.resolve import resolve_finals, resolve_tuning
from pastune.experiment.tunings import TuningResult, run_tuning
from pastune.notices import notice
from pastune.operators.registry import Plugin
from pastune.outputs import protecting_inputs
from pastune.report.own_files import require_may_write_report
from pastune.results.elites import require_may_write_elites
from pastune.results.folder import results_if_any
from pastune.results.runs_table import require_may_write_runs_tables
from pastune.study.options import DEFAULT_OUT
from pastune.study.settings import PAPER
from pastune.study.source import StudyLike, StudySource

if TYPE_CHECKING:
    from pastune.experiment.finals import FinalResult


@takes_settings("irace")
def tune(
    study: StudyLike | None = None,
    *,
    population: int | Iterable[int] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = DEFAULT_OUT,
    progress: Progress | bool | None = None,
    **settings: Any,
) -> TuningResult:
    """Tunes the operators' parameters, and validates the elites, as `pastune irace` does.

    Args:
        study: A study file, or a dict of its keys.
        population: Another name for the setting `populations`.
        jobs: Runs at a time; by default one for each core.
        scheduler: The address of a Dask scheduler, to compute the runs there.
        out: The folder of results. The tuning is resumed from the runs that it has.
        progress: Is told the runs done and the runs expected. True shows a bar, as a notebook does
            unless it is False.
        **settings: The keys of a study and of its table [tuning], which follow.
            They override the study. Operators, measures and instances may be objects.

    Returns:
        The elites, with their leads over the defaults. Failed runs are in its `failures`.

    Raises:
        InputError: If a file or a setting is wrong, or the back end cannot be used.
        PastuneError: If a race could not be finished.

    Example:
        >>> import pastune
        >>> study = {"operators": ["fixed"], "instances": ["generated05"], "alphas": [0.02]}
        >>> tuned = pastune.tune(study, budget=96, proposals=500, validation_runs=0, out="tuned")
        >>> sorted(tuned.elites["fixed"][0])
        ['gamma', 'x', 'y']
    """
    began, folder = time.monotonic(), Path(out)
    worker_options = WorkerOptions(jobs, scheduler, progress)
    require_may_write_elites(folder)
    arguments = settings | {"population": population}
    source = with_arguments(StudySource.load(study), "irace", arguments, folder)
    return run_tuning(resolve_tuning(source, folder), folder, worker_options, began)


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
) -> "FinalResult":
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
            They override the study. Operators, measures and instances may be objects.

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
    from pastune.experiment.finals import run_finals  # brings pandas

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
    result = run_finals(experiment, tuned_in, folder, worker_options, replace)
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
    elif starts or any(map(os.path.isabs, instances)):
        text += ", and with its instances and starts as they were then, unless you name them"
    notice(f"{text}.")
    if names := [getattr(operator, "name", operator) for operator in operators]:
        return replaced(source, study=narrowed(source.study, names))
    return source


@protecting_inputs()
@reusing_children()
def ablate(
    folder: str | os.PathLike[str] = DEFAULT_OUT,
    *,
    operators: Iterable[str] | None = None,
    plugins: Iterable[Plugin] = (),
    runs: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: Progress | bool | None = None,
) -> AblationResult:
    """Finds which changes made each best elite's lead, as `pastune ablate` does.

    Args:
        folder: The folder of a finished tuning.
        operators: Those whose elites are ablated; by default all.
        plugins: Plug-in files or objects. They are needed only if the folder cannot find them.
        runs: The least number of paired runs for each configuration. By default it is 18, or 6
            for an elite that was tuned for the finals' budget, whose runs are that long.
        jobs: Runs at a time; by default one for each core.
        scheduler: The address of a Dask scheduler, to compute the runs there.
        report: Whether to write report.html at the end.
        progress: Is told the runs done and the runs expected. True shows a bar, as a notebook does
            unless it is False.

    Returns:
        A step for each change from the default to the elite. Failed runs are in its `failures`.

    Raises:
        InputError: If the folder has no such tuning, or can no longer find its files.
    """
    if runs is not None and not 2 <= runs <= 10_000:
        raise InputError(f"--runs must be from 2 to 10,000, not {runs}")
    out, given = Path(folder), listed(plugins)
    worker_options = WorkerOptions(jobs, scheduler, progress)
    if report:
        require_may_write_report(out)

    def with_plugins(source: StudySource, settings: dict[str, Any]) -> StudySource:
        return with_arguments(source, "irace", settings | {"plugins": given}, out)

    result = ablate_folder(out, listed(operators), with_plugins, runs, worker_options)
    if report:
        write_report(out)
    return result
