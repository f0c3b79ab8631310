"""Writes the report: one HTML page, and its tables and figures as files."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from pastune.errors import InputError
from pastune.report import final_tables, tuning_tables, verdict
from pastune.report.comparing_figures import comparing_pictures
from pastune.report.comparison import Comparison, scored_quantity
from pastune.report.drawing import Picture, house_style, operator_colours
from pastune.report.final_figures import final_pictures
from pastune.report.ioh import ioh_archive
from pastune.report.latex import latex_of
from pastune.report.method_text import method_paragraphs
from pastune.report.own_files import IOH_FILE, PAGE_NAME, kind_of, require_may_write_report
from pastune.report.pair_tables import metric_tables, pair_tables
from pastune.report.table import Marks, ReportTable
from pastune.report.tuning_figures import tuning_pictures
from pastune.results.credit import credit
from pastune.results.folder import Results
from pastune.results.metric_values import MetricRecord
from pastune.results.runs import StoredRuns
from pastune.results.tuning_records import AblationRecord, TuningRecord
from pastune.support.notices import notice
from pastune.support.outputs import write_file

_SECONDS_COLUMNS = ("seconds", "seconds a run")


def write_report(folder: Path, with_seconds: bool = True) -> Path:
    """Reports on the folder's tunings and its finals, or without finals on its single run.

    Args:
        folder: The folder of results.
        with_seconds: Whether the page, the tables and runs.csv say how long the runs took.

    Returns:
        The path of the page.

    Raises:
        InputError: If nothing has finished there, or a file may not be replaced.
    """
    with Results(folder) as results:
        require_may_write_report(folder)
        finals, single_run = results.finals.series("final"), results.finals.series("run")
        records, ablations = results.tunings.with_copies(), results.tunings.ablations()
        comparison = Comparison(finals or single_run, records)
        if not comparison.series and not records:
            raise InputError(f"{folder}: nothing has finished yet; repeat the command that made it")
        if finals:
            results.write_tables(with_seconds)
        if finals and single_run:
            notice(f"The report of {folder} is on its finals, and leaves out its single run.")
        metrics = results.metrics.all() if comparison.series else []
        for line in verdict.missing_values(comparison, metrics):
            notice(line)
        tables = [
            table.trimmed(() if with_seconds else _SECONDS_COLUMNS)
            for table in _tables(comparison, records, ablations, results.runs, metrics)
        ]
        pictures = _pictures(comparison, records, ablations, results.runs, metrics)
        keys = [series.keys[seed] for series in comparison.series for seed in series.outcomes]
        versions = [*map(results.runs.versions, keys), *(record.versions for record in records)]
    software = sorted({f"{name} {number}" for each in versions for name, number in each.items()})
    files: dict[Path, str | bytes] = {}
    for table in tables:
        files[folder / "tables" / f"{table.name}.csv"] = table.csv()
        files[folder / "tables" / f"{table.name}.tex"] = latex_of(table)
    for picture in pictures:
        files[folder / "figures" / f"{picture.name}.png"] = picture.png
        files[folder / "figures" / f"{picture.name}.pdf"] = picture.pdf
    if finals and (archive := ioh_archive(comparison)):
        files[folder / IOH_FILE] = archive
    files[folder / PAGE_NAME] = _template().render(
        comparison=comparison,
        headline=verdict.headline(comparison) if comparison.series else None,
        findings=verdict.findings(comparison, with_seconds) if comparison.series else [],
        cautions=verdict.cautions(comparison, metrics),
        records=records,
        metrics=metrics,
        tables={table.name: table for table in tables},
        pictures={picture.name: picture for picture in pictures},
        software=software,
        ioh_file=IOH_FILE if folder / IOH_FILE in files else None,
    )
    for path, content in files.items():
        write_file(path, content, kind_of(path))
    return folder / PAGE_NAME


def _tables(
    comparison: Comparison,
    records: Sequence[TuningRecord],
    ablations: Mapping[str, AblationRecord],
    runs: StoredRuns,
    metrics: Sequence[MetricRecord],
) -> list[ReportTable]:
    tables = [
        tuning_tables.space_table(comparison, records),
        tuning_tables.validation_table(records),
        tuning_tables.ablation_table(ablations),
        tuning_tables.importance_table(records),
        *map(tuning_tables.survival_table, records),
    ]
    if comparison.series:
        tables += [
            final_tables.ranking_table(comparison),
            final_tables.instance_table(comparison),
            final_tables.entropy_table(comparison),
            final_tables.anytime_table(comparison),
            final_tables.robustness_table(comparison, runs),
            *pair_tables(comparison, comparison.contest, "pairwise", comparison.quantity),
            *(table for metric in metrics for table in metric_tables(comparison, metric)),
        ]
    return [table for table in tables if table.rows]


def _pictures(
    comparison: Comparison,
    records: Sequence[TuningRecord],
    ablations: Mapping[str, AblationRecord],
    runs: StoredRuns,
    metrics: Sequence[MetricRecord],
) -> list[Picture]:
    tuned = [operator for record in records for operator in record.setting.ranges]
    colours = operator_colours([*comparison.operators, *tuned])
    with house_style():
        pictures = tuning_pictures(records, ablations, colours)
        if comparison.series:
            pictures += comparing_pictures(comparison, metrics, colours)
            pictures += final_pictures(comparison, runs, colours)
    return pictures


def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.tests["marks"] = lambda entry: isinstance(entry, Marks)
    environment.globals.update(
        scored_quantity=scored_quantity, credit=credit, method_paragraphs=method_paragraphs
    )
    text = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(text)
