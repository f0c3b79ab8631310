"""Tells what an existing file holds, so that only a plan replaces a plan, and a ward a ward."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from pastune.files import peek_text
from pastune.formats import stay_sheet
from pastune.formats.tables import HEADER_ROWS, Columns, column_names
from pastune.formats.ward import COLUMNS, REQUIRED_TABLES
from pastune.formats.workbook.reading import WorkbookFile, is_workbook
from pastune.outputs import FileKind

Row = list[str]

_ONLY_OF_PATIENTS = {"age", "gender", "specialism"}


def _holds_plan(path: Path) -> bool:
    if is_workbook(path):
        book = WorkbookFile(path)
        titles = [title for title in book.titles if not book.is_empty(title)]
        # Any other sheet is somebody's own work.
        return len(titles) == 1 and _has_header_of_plan(book.peek(titles[0]))
    text = peek_text(path)
    return _has_header_of_plan(_first_rows(text)) or _is_solution(text)


def _has_header_of_plan(rows: list[Row]) -> bool:
    for row in rows[:HEADER_ROWS]:
        if set(stay_sheet.COLUMNS.required) <= set(column_names(row, stay_sheet.COLUMNS)):
            # A table of patients may head its columns room, from and to as well.
            return _ONLY_OF_PATIENTS.isdisjoint(column_names(row, COLUMNS["patients"]))
    return False


def _is_solution(text: str) -> bool:
    """The benchmark's solution format has no header, only an id and then a bed for each night."""
    lines = [line.strip() for line in text.split("\n")]
    rows = [
        re.findall(r'"[^"]*"|\S+', line)
        for line in lines
        if line and not line.startswith("#") and line.upper() != "END."
    ]
    beds = [bed for row in rows for bed in row[1:]]
    if not beds or len({row[0] for row in rows}) < len(rows):
        return False
    keeps_bed = [one == other for row in rows for one, other in itertools.pairwise(row[1:])]
    if sum(keeps_bed) > len(keeps_bed) / 2:
        return True
    # Short stays repeat no bed. Then only labels such as 7 or A-1 tell a plan from prose.
    labels = beds + [row[0] for row in rows if len(row) == 1]
    return all(re.fullmatch(r"[\w/-]*[0-9][\w/-]*", label) for label in labels)


def _holds_benchmark_format(path: Path) -> bool:
    text = peek_text(path)
    headings = (r"planning\s*horizon\s*:\s*[0-9]", r"patients\s*:\s*[0-9]")
    return all(re.search(rf"(?im)^\s*{heading}", text) for heading in headings)


def _holds_ward_workbook(path: Path) -> bool:
    book = WorkbookFile(path)
    titles = {title.strip().lower(): title for title in book.titles if not book.is_empty(title)}
    if not set(REQUIRED_TABLES) <= titles.keys() <= COLUMNS.keys():
        return False
    return all(_has_only(COLUMNS[name], book.peek(title)) for name, title in titles.items())


def ward_table(name: str) -> FileKind:
    """The kind of one of a ward's CSV files, such as `patients`."""
    return FileKind(
        f"a table of {name} with only the columns that pastune writes",
        lambda path: _has_only(COLUMNS[name], _first_rows(peek_text(path))),
    )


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


PLAN = FileKind("a plan", _holds_plan)
BENCHMARK_INSTANCE = FileKind("an instance in the benchmark's format", _holds_benchmark_format)
WARD_WORKBOOK = FileKind(
    "a ward with only the sheets and columns that pastune writes", _holds_ward_workbook
)
