"""A plan on disk: a CSV file or a workbook."""

from pathlib import Path

from pastune.errors import InputError
from pastune.formats.file_kinds import is_plan_header, is_workbook
from pastune.formats.solution_text import ScheduleFile
from pastune.formats.spreadsheet import csv_layouts, format_csv, read_rows_text
from pastune.problem.schedule import Schedule
from pastune.support.notices import notice
from pastune.ward.tables.header_tables import HEADER_ROWS, Table, read_table
from pastune.ward.tables.plan_sheet import COLUMNS, read_plan_sheet, stay_rows
from pastune.ward.tables.tonight_sheet import is_tonight_sheet, tonight_page
from pastune.ward.tables.workbook.reading import WorkbookFile
from pastune.ward.tables.workbook.writing import format_workbook
from pastune.ward.ward import Ward


def read_plan(ward: Ward, path: Path) -> ScheduleFile:
    """Reads a plan of this very day. Raises InputError if it cannot be read, or does not fit."""
    return read_plan_sheet(ward, str(path), plan_table_in(path))


def plan_table_in(path: Path) -> Table:
    """The plan's rows. Raises InputError if the file has no table of stays."""
    if not is_workbook(path):
        return read_table(str(path), csv_layouts(path, read_rows_text(path)), COLUMNS)
    book = WorkbookFile(path)
    titles = [
        title
        for title in book.titles
        if not is_tonight_sheet(title, book.peek(title))
        and any(is_plan_header(" ".join(row)) for row in book.peek(title)[:HEADER_ROWS])
    ]
    if not titles:
        raise InputError(f"{path}: no sheet has the columns patient, room, from and to")
    if titles[1:]:
        notice(f"{path}: of several sheets with a schedule, reading {titles[0]}.")
    return read_table(str(path), [book.read(titles[0])], COLUMNS)


def format_plan(ward: Ward, schedule: Schedule, path: Path) -> str | bytes:
    """The content of a workbook if the path is that of one, and else of a CSV file."""
    if is_workbook(path):
        return format_workbook(
            {"schedule": stay_rows(ward, schedule)}, path, tonight_page(ward, schedule)
        )
    return format_csv(stay_rows(ward, schedule), for_excel=True)
