"""An instance's tables on disk: a folder of CSV files, or the sheets of a workbook."""

from collections.abc import Collection
from pathlib import Path

from pastune.errors import InputError
from pastune.files import read_text, write_file
from pastune.formats.spreadsheet import csv_layouts, format_csv
from pastune.formats.tables import read_table
from pastune.formats.ward import COLUMNS, REQUIRED_TABLES, instance_from
from pastune.formats.ward_rows import rows_of
from pastune.formats.workbook import read_workbook, write_workbook
from pastune.notices import notice, some
from pastune.problem.instance import Instance


def read_csv_folder(folder: Path) -> Instance:
    files = {p.stem.lower(): p for p in sorted(folder.iterdir()) if p.suffix.lower() == ".csv"}
    if missing := _missing(files):
        raise InputError(
            f"{folder}: {missing}.csv is missing; an instance folder holds departments.csv, "
            "rooms.csv and patients.csv"
        )
    tables = {
        name: read_table(
            str(files[name]), csv_layouts(files[name], read_text(files[name])), columns
        )
        for name, columns in COLUMNS.items()
        if name in files
    }
    if others := [file.name for name, file in files.items() if name not in COLUMNS]:
        notice(f"{folder}: not read as part of the instance: {some(others)}.")
    return instance_from(tables, str(folder), folder.resolve().name)


def read_ward_workbook(path: Path) -> Instance:
    sheets = read_workbook(path)
    titles = {title.strip().lower(): title for title in sheets}
    if missing := _missing(titles):
        raise InputError(
            f"{path}: the sheet {missing} is missing; name the sheets departments, rooms and "
            f"patients (it has {some(list(sheets))})"
        )
    tables = {
        name: read_table(f"{path}, sheet {titles[name]}", [sheets[titles[name]]], columns)
        for name, columns in COLUMNS.items()
        if name in titles
    }
    if others := [title for name, title in titles.items() if name not in COLUMNS and sheets[title]]:
        notice(f"{path}: ignoring the sheet {some(others)}.")
    return instance_from(tables, str(path), path.stem)


def _missing(names: Collection[str]) -> str | None:
    return next((name for name in REQUIRED_TABLES if name not in names), None)


def write_csv_folder(instance: Instance, folder: Path) -> None:
    for name, rows in rows_of(instance).items():
        path = folder / f"{name}.csv"
        if rows[1:] or path.exists():  # an earlier instance's closures must not linger
            write_file(path, format_csv(rows, for_excel=True))


def write_ward_workbook(instance: Instance, path: Path) -> None:
    write_workbook(path, rows_of(instance))
