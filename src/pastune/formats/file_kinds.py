"""Tells tables from the benchmark's text files without reading them, which is left to `ward/`."""

import re
from pathlib import Path

from pastune.errors import InputError
from pastune.formats.spreadsheet import read_rows_text
from pastune.problem.extra_columns import column_name
from pastune.support.files import entries_of

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
_UNREADABLE_SUFFIXES = (".xlsb", ".numbers")
# A spreadsheet would refuse the content of an .xlsx under any of these names.
_OTHER_WORKBOOKS = (".xlsm", ".xlsb", ".xltx", ".xltm", ".xls", ".ods", ".numbers")
_HEADER_LINES = 20  # in which a table's header is looked for


def is_workbook(path: Path) -> bool:
    """Tells by the name. Raises InputError for a kind of workbook that pastune cannot read."""
    if path.suffix.lower() in _UNREADABLE_SUFFIXES:
        raise InputError(f"{path}: pastune cannot read this kind of workbook; save it as .xlsx")
    return path.suffix.lower() in WORKBOOK_SUFFIXES


def asks_for_workbook(path: Path) -> bool:
    """Is this the name of an .xlsx? Raises InputError for the name of another kind of workbook."""
    if path.suffix.lower() in _OTHER_WORKBOOKS:
        raise InputError(
            f"{path}: of workbooks, pastune writes only .xlsx; name it {path.stem}.xlsx"
        )
    return path.suffix.lower() == ".xlsx"


def holds_csv_instance(folder: Path) -> bool:
    """Does the folder have a ward's patients or rooms as CSV?"""
    return any(table_named_by(file) in ("patients", "rooms") for file in csv_files_in(folder))


def csv_files_in(folder: Path) -> list[Path]:
    return [file for file in entries_of(folder) if file.suffix.lower() == ".csv"]


def table_named_by(file: Path) -> str:
    """Both patients.csv and NAME-patients.csv hold the table `patients`."""
    return file.stem.rpartition("-")[2].strip().lower()


def is_plan_header(line: str) -> bool:
    """Could this line head a schedule that is written as a table?"""
    return {"room", "from", "to"} <= set(re.split(r"[\W_]+", column_name(line)))


def is_plan_table(path: Path) -> bool:
    """Is this schedule a table, and not in the benchmark's solution format?

    Raises:
        InputError: If the file cannot be read.
    """
    if is_workbook(path):
        return True
    lines = read_rows_text(path).split("\n", _HEADER_LINES)[:_HEADER_LINES]
    return any(map(is_plan_header, lines))


def schedule_files_in(folder: Path) -> list[Path]:
    """The files of a folder of schedules, or of the one that a folder of results has."""
    if (folder / "schedules").is_dir():
        folder /= "schedules"
    suffixes = (".txt", ".csv", *WORKBOOK_SUFFIXES)
    return [file for file in entries_of(folder) if file.suffix.lower() in suffixes]


def folder_of_run(folder: Path) -> Path:
    """A user may name a run by its folder of results, or by the folder of schedules in that."""
    return folder.absolute().parent if folder.absolute().name == "schedules" else folder
