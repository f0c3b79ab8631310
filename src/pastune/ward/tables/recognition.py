"""Tells what an existing file holds, so that only a plan replaces a plan, and a ward a ward."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from pastune.formats.file_kinds import is_workbook
from pastune.problem.instance import Instance
from pastune.support.files import peek_text
from pastune.support.outputs import FileKind
from pastune.ward.tables import plan_sheet as plan_sheet
from pastune.ward.tables.header_tables import HEADER_ROWS, Columns, column_names
from pastune.ward.tables.tonight_sheet import is_tonight_sheet
from pastune.ward.tables.ward_sheets import COLUMNS, REQUIRED_TABLES
from pastune.ward.tables.workbook.reading import WorkbookFile

Row = list[str]


def holds_plan_table(path: Path) -> bool:
    """Is the file a plan in CSV or in a workbook, and nothing besides?"""
    if is_workbook(path):
        book = WorkbookFile(path)
        titles = [each for each in book.titles if not is_tonight_sheet(each, book.peek(each))]
        # Any other sheet is somebody's own work.
        return len(titles) == 1 and _has_header_of_plan(book.peek(titles[0]))
    return _has_header_of_plan(_first_rows(peek_text(path)))


def _has_header_of_plan(rows: list[Row]) -> bool:
    """Other tables have the columns room, from and to as well. So a plan has no further column,
    unless it is one that pastune wrote and a person has added to."""
    if _has_only(plan_sheet.COLUMNS, rows):
        return True
    own_columns = {*plan_sheet.COLUMNS.required, "bed", "unmet_needs"}
    return any(own_columns <= set(column_names(r, plan_sheet.COLUMNS)) for r in rows[:HEADER_ROWS])


def _holds_benchmark_format(path: Path) -> bool:
    text = peek_text(path)
    headings = (r"planning\s*horizon\s*:\s*[0-9]", r"patients\s*:\s*[0-9]")
    return all(re.search(rf"(?im)^\s*{heading}", text) for heading in headings)


def ward_workbook(instance: Instance) -> FileKind:
    """The kind of a workbook that this instance can replace without a sheet or a column lost."""

    def holds_ward(path: Path) -> bool:
        book = WorkbookFile(path)
        titles = {title.strip().lower(): title for title in book.titles}
        if not set(REQUIRED_TABLES) <= titles.keys() <= COLUMNS.keys():
            return False
        return all(
            book.is_empty(title) or _has_only(_columns_of(instance, name), book.peek(title))
            for name, title in titles.items()
        )

    return FileKind("a ward with only the sheets and columns that pastune writes", holds_ward)


def ward_table(instance: Instance, name: str) -> FileKind:
    """The same for one of a ward's CSV files, such as `patients`."""
    return FileKind(
        f"a table of {name} with only the columns that pastune writes",
        lambda path: _has_only(_columns_of(instance, name), _first_rows(peek_text(path))),
    )


def _columns_of(instance: Instance, table: str) -> Columns:
    extras = instance.columns(table) if table in instance.extra_rows else []
    return COLUMNS[table]._replace(optional=[*COLUMNS[table].optional, *extras])


def _has_only(columns: Columns, rows: Iterable[Row]) -> bool:
    """Is there a header of this table, with no column that writing the table would lose?"""
    for row in itertools.islice(rows, HEADER_ROWS):
        names = set(column_names(row, columns)) - {""}
        if names >= set(columns.required):
            return names <= set(columns.all)
    return False


def _first_rows(text: str) -> list[Row]:
    lines = [line for line in text.split("\n") if line.strip()][:HEADER_ROWS]
    return [[cell.strip(' "') for cell in re.split(r"[,;\t]", line)] for line in lines]


BENCHMARK_INSTANCE = FileKind("an instance in the benchmark's format", _holds_benchmark_format)
