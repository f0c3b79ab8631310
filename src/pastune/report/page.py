"""Writes the report: one HTML page, and its tables and figures as files."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from pastune.errors import InputError
from pastune.report import final_tables, tuning_tables, verdict
from pastune.report.comparison import Comparison, scored_quantity
from pastune.report.drawing import Picture, house_style, operator_colours
from pastune.report.final_figures import final_pictures
from pastune.report.method_text import method_paragraphs
from pastune.report.own_files import PAGE_NAME, kind_of, require_may_write_report
from pastune.report.table import Marks, ReportTable
from pastune.report.tuning_figures import tuning_pictures
from pastune.results.credit import credit
from pastune.results.folder import Results
from pastune.results.runs import StoredRuns
from pastune.results.tuning_records import AblationRecord, TuningRecord
from pastune.support.notices import notice
from pastune.support.outputs import write_file


def write_report(folder: Path) -> Path:
    """Reports on the folder's tunings and its finals, or without finals on its single run.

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
            results.write_tables()
        if finals and single_run:
            notice(f"The report of {folder} is on its finals, and leaves out its single run.")
        tables = _tables(comparison, records, ablations, results.runs)
        pictures = _pictures(comparison, records, ablations, results.runs)
        keys = [series.keys[seed] for series in comparison.series for seed in series.outcomes]
        versions = [*map(results.runs.versions, keys), *(record.versions for record in records)]
    software = sorted({f"{name} {number}" for each in versions for name, number in each.items()})
    files: dict[Path, str | bytes] = {}
    for table in tables:
        files[folder / "tables" / f"{table.name}.csv"] = table.csv()
        files[folder / "tables" / f"{table.name}.tex"] = table.latex()
    for picture in pictures:
        files[folder / "figures" / f"{picture.name}.png"] = picture.png
        files[folder / "figures" / f"{picture.name}.pdf"] = picture.pdf
    files[folder / PAGE_NAME] = _page(comparison, records, tables, pictures, software)
    for path, content in files.items():
        write_file(path, content, kind_of(path))
    return folder / PAGE_NAME


def _tables(
    comparison: Comparison,
    records: Sequence[TuningRecord],
    ablations: Mapping[str, AblationRecord],
    runs: StoredRuns,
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
        ]
    return [table.without_empty_columns() for table in tables if table.rows]


def _pictures(
    comparison: Comparison,
    records: Sequence[TuningRecord],
    ablations: Mapping[str, AblationRecord],
    runs: StoredRuns,
) -> list[Picture]:
    tuned = [operator for record in records for operator in record.setting.ranges]
    colours = operator_colours([*comparison.operators, *tuned])
    with house_style():
        of_finals = final_pictures(comparison, runs, colours)
        return of_finals + tuning_pictures(records, ablations, colours)


def _page(
    comparison: Comparison,
    records: Sequence[TuningRecord],
    tables: Sequence[ReportTable],
    pictures: Sequence[Picture],
    software: Sequence[str],
) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.tests["marks"] = lambda entry: isinstance(entry, Marks)
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        comparison=comparison,
        verdict=verdict,
        records=records,
        tables={table.name: table for table in tables},
        pictures={picture.name: picture for picture in pictures},
        scored_quantity=scored_quantity,
        credit=credit,
        method_paragraphs=method_paragraphs,
        software=software,
    )
