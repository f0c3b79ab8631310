"""Writes the report: one HTML page, and its tables and figures as files."""

import base64
from pathlib import Path

import jinja2

from pastune.errors import InputError
from pastune.execution.run import in_papers_terms
from pastune.execution.store import Store
from pastune.experiment.ablations import stored_ablations
from pastune.experiment.elites import stored_records
from pastune.experiment.series import load_series, write_runs_table
from pastune.outputs import write_file
from pastune.report import final_tables, tuning_tables
from pastune.report.comparison import Comparison
from pastune.report.drawing import house_style
from pastune.report.final_figures import final_pictures
from pastune.report.outputs import PAGE_NAME, kind_of, require_room_for_report
from pastune.report.table import Marks, ReportTable
from pastune.report.tuning_figures import tuning_pictures
from pastune.tuning.record import TuningRecord


def write_report(folder: Path) -> Path:
    with Store(folder) as store:
        require_room_for_report(folder)
        comparison, records = Comparison(load_series(store)), stored_records(store)
        if not comparison.series and not records:
            raise InputError(f"{folder}: nothing has finished yet; repeat the command that made it")
        if store.documents("final/"):
            write_runs_table(store)
        tables = {table.name: table for table in _tables(comparison, records, store)}
        with house_style():
            drawn = final_pictures(comparison, store) + tuning_pictures(
                records, stored_ablations(store, records)
            )
        pictures = {picture.name: picture for picture in drawn}
        keys = [series.keys[seed] for series in comparison.series for seed in series.outcomes]
        versions = [store.versions_of(key) for key in keys] + [r.versions for r in records]
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.tests["marks"] = lambda cell: isinstance(cell, Marks)
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        comparison=comparison,
        records=records,
        tables=tables,
        pictures=pictures,
        describe_tuned=tuning_tables.describe_tuned,
        in_papers_terms=in_papers_terms,
        software=sorted({f"{name} {number}" for each in versions for name, number in each.items()}),
    )
    files: dict[Path, str | bytes] = {}
    for name, table in tables.items():
        files[folder / "tables" / f"{name}.csv"] = table.csv()
        files[folder / "tables" / f"{name}.tex"] = table.latex()
    for name, picture in pictures.items():
        files[folder / "figures" / f"{name}.png"] = picture.png
        files[folder / "figures" / f"{name}.pdf"] = picture.pdf
    for path, content in (files | {folder / PAGE_NAME: page}).items():
        write_file(path, content, kind_of(path))
    return folder / PAGE_NAME


def _tables(comparison: Comparison, records: list[TuningRecord], store: Store) -> list[ReportTable]:
    tables = [
        tuning_tables.space_table(comparison, records),
        tuning_tables.validation_table(records),
        tuning_tables.ablation_table(stored_ablations(store, records)),
        tuning_tables.importance_table(records),
        *map(tuning_tables.survival_table, records),
    ]
    if comparison.series:
        tables += [
            final_tables.ranking_table(comparison),
            final_tables.instance_table(comparison),
            final_tables.entropy_table(comparison),
            final_tables.robustness_table(comparison, store),
        ]
    return [table.without_empty_columns() for table in tables if table.rows]
