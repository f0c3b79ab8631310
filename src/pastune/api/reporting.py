"""The report on a folder."""

import os
from collections.abc import Iterable
from pathlib import Path

from pastune.api.arguments import listed
from pastune.errors import InputError
from pastune.experiment.judging import add_metrics, metrics_named
from pastune.operators.algorithm import Metric
from pastune.operators.registry import Plugin, Registry
from pastune.report.own_files import require_may_write_report
from pastune.results.folder import Results
from pastune.support.notices import notice
from pastune.support.outputs import protecting_inputs


def write_report(
    folder: str | os.PathLike[str],
    *,
    metrics: str | Metric | Iterable[str | Metric] = (),
    plugins: Plugin | Iterable[Plugin] = (),
    with_seconds: bool = True,
) -> Path:
    """Writes report.html, tables/ and figures/ from whatever has finished in a folder.

    Args:
        folder: The folder of a tuning, of finals or of a single run.
        metrics: Metrics, or their names, to compute from the stored populations. The folder keeps
            their values, so later reports show them too.
        plugins: The files that declare those. No other plug-in of the folder is imported.
        with_seconds: False leaves the seconds out of runs.csv and the tables, which two machines
            then write alike.

    Returns:
        The path of the page.

    Raises:
        InputError: If nothing has finished there, a file may not be replaced, or a metric is
            unknown or fails.
    """
    from pastune.report import page  # brings matplotlib

    folder = Path(folder)
    with protecting_inputs():
        if listed(metrics):
            _add_metrics(folder, listed(metrics), listed(plugins))
        elif listed(plugins):
            notice("--plugin is not imported, since no --metric asks for it.")
        return page.write_report(folder, with_seconds)


def _add_metrics(folder: Path, metrics: list[str | Metric], plugins: list[Plugin]) -> None:
    with Results(folder) as results:
        require_may_write_report(folder)
        if not any(series.outcomes for series in results.finals.reported()):
            raise InputError(f"{folder} has no population for --metric; run `pastune final` first")
    objects = [each for each in metrics if isinstance(each, Metric)]
    imported = Registry([*objects, *plugins]).given
    names = [each.name if isinstance(each, Metric) else each for each in metrics]
    chosen = metrics_named(names, imported)
    with Results(folder, writable=True) as results:
        add_metrics(results, chosen, imported)
