"""Tells what an existing file holds, so that only a plan replaces a plan, and a ward a ward."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from pastune.files import peek_text
from pastune.formats import stay_sheet
from pastune.formats.fields import plain_id
from pastune.formats.header_tables import HEADER_ROWS, Columns, column_names
from pastune.formats.schedule_parts import patients_by_id
from pastune.formats.solution_text import solution_rows
from pastune.formats.ward import COLUMNS, REQUIRED_TABLES
from pastune.formats.workbook.reading import WorkbookFile, is_workbook
from pastune.outputs import FileKind
from pastune.problem.instance import Instance

Row = list[str]

_FEWEST_NIGHTS_IN_ONE_BED = 10  # a list that repeats its words so often is no list of anything else


def plan_of(instance: Instance) -> FileKind:
    """The kind of a plan. The instance helps to know one that has no header."""

    def holds_plan(path: Path) -> bool:
        if is_workbook(path):
            book = WorkbookFile(path)
            # Any other sheet is somebody's own work.
            return len(book.titles) == 1 and _has_header_of_plan(book.peek(book.titles[0]))
        text = peek_text(path)
        return _has_header_of_plan(_first_rows(text)) or _is_solution(text, path, instance)

    return FileKind("a plan", holds_plan)


def _has_header_of_plan(rows: list[Row]) -> bool:
    """Other tables have the columns room, from and to as well. So a plan has no further column,
    unless it is one that pastune wrote and a person has added to."""
    if _has_only(stay_sheet.COLUMNS, rows):
        return True
    own_columns = {*stay_sheet.COLUMNS.required, "bed", "unmet_needs"}
    return any(own_columns <= set(column_names(r, stay_sheet.COLUMNS)) for r in rows[:HEADER_ROWS])


def _is_solution(text: str, path: Path, instance: Instance) -> bool:
    """The benchmark's solution format has only an id on each line, and a bed for each night."""
    patients = patients_by_id(instance)
    rows = [list(map(plain_id, cells)) for _, cells in solution_rows(text, str(path), patients)]
    beds = [bed for row in rows for bed in row[1:]]
    own_beds = {plain_id(bed) for room in instance.rooms for bed in room.beds}
    known_patients = sum(row[0] in patients for row in rows)
    known_beds = sum(bed in own_beds for bed in beds)
    if beds and known_beds == len(beds) and known_patients == len(rows):
        return True
    # It may be another day's, or another instance's. Either way, patients mostly keep their beds.
    rows = [
        re.findall(r'"[^"]*"|[^\s,;]+', line) or [""] for line in text.split("\n") if line.strip()
    ]
    keeps_bed = [one == other for row in rows for one, other in itertools.pairwise(row[1:])]
    if sum(keeps_bed) < len(keeps_bed) / 2 or len({row[0] for row in rows}) < len(rows):
        return False
    is_of_this_ward = bool(known_patients) and known_beds > len(beds) / 2
    is_named_so = path.parent.name == "schedules" and path.name.startswith("schedule-")
    return is_of_this_ward or is_named_so or sum(keeps_bed) >= _FEWEST_NIGHTS_IN_ONE_BED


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
