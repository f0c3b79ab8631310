"""One sheet of a workbook, whatever its file format, and the rows that it shows."""

import bisect
import datetime
import io
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol, Self
from urllib.parse import unquote

from pastune.errors import InputError
from pastune.formats.fields import Line
from pastune.formats.spreadsheet import plain_cell
from pastune.support.notices import notice, some

_MOST_UNPACKED_BYTES = 512 * 2**20


class WorkbookCell(str):
    """A cell's text with what else its workbook tells, which matters only in a column that is read.

    Attributes:
        as_id: The text in a column of ids, if that differs: 004170 for the number 4170.
        fault: Why the cell cannot be read, with the remedy.
        doubt: What is assumed in reading it.
        doubt_as_id: What is assumed in reading it as an id.
        repeats_above: Whether it only continues a merged cell of an earlier row.
        is_struck_out: Whether all of its text has a line through it.
    """

    as_id: str
    fault: str
    doubt: str
    doubt_as_id: str
    repeats_above = False
    is_struck_out = False

    def __new__(
        cls, text: str, *, as_id: str = "", fault: str = "", doubt: str = "", doubt_as_id: str = ""
    ) -> Self:
        cell = super().__new__(cls, text)
        cell.as_id, cell.fault, cell.doubt, cell.doubt_as_id = as_id, fault, doubt, doubt_as_id
        return cell


UNCOMPUTED = WorkbookCell(
    "=",
    fault="a formula has no stored value; open the workbook, recalculate it (in LibreOffice with "
    "Ctrl+Shift+F9) and save it",
)
ROUNDED = "a number is rounded, as the sheet shows it"
STRUCK_OUT = "text that is struck out is read like any other; delete it if it no longer holds"
_MERGED_SIDEWAYS = WorkbookCell(
    "", doubt="a cell that is merged across columns counts only for the first of them"
)


class Area(NamedTuple):
    """A rectangle of cells. Rows and columns count from 1, and the last ones belong to it."""

    first_row: int
    first_column: int
    last_row: int
    last_column: int


@dataclass
class Sheet:
    """It holds only the cells that have content, so empty ones cost nothing however many."""

    is_hidden: bool = False
    cells: dict[int, dict[int, str]] = field(default_factory=dict)  # by row, then by column
    merged: list[Area] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    may_strike_by_rule: bool = False  # through conditional formatting, which pastune cannot apply

    def put(self, row: int, column: int, text: str) -> None:
        """Keeps the cell's text, unless it is empty."""
        if text:
            self.cells.setdefault(row, {})[column] = text

    def rows(self, place: str) -> list[tuple[Line, list[str]]]:
        """The rows that have content of their own, with the values of merged cells filled in.

        Columns without any content are left out. `place` names the sheet in messages.
        """
        row_numbers, column_numbers = sorted(self.cells), self._used_columns()
        shown = {number: dict(cells) for number, cells in self.cells.items()}
        for area in self.merged:
            value = self.cells.get(area.first_row, {}).get(area.first_column, "")
            for row in _between(row_numbers, area.first_row, area.last_row):
                for column in _between(column_numbers, area.first_column, area.last_column):
                    if value and column > area.first_column:
                        shown[row][column] = _MERGED_SIDEWAYS
                    else:
                        shown[row][column] = value if row == area.first_row else _repeated(value)
        return [
            (Line(place, row), [shown[row].get(column, "") for column in column_numbers])
            for row in row_numbers
            if any(shown[row].values())
        ]

    def announce_hidden_content(self, place: str) -> None:
        """Says in one line what is read although a person does not see it."""
        if self.may_strike_by_rule:
            notice(
                f"{place} has a conditional format that may strike out rows. pastune reads those "
                "like the others; delete any that no longer holds."
            )
        if self.is_hidden:
            notice(f"{place} is hidden, and is read all the same.")
            return
        hidden = []
        if rows := _within(sorted(self.cells), self.hidden_rows):
            hidden.append(f"rows ({some([str(row) for row in rows])})")
        if columns := _within(self._used_columns(), self.hidden_columns):
            hidden.append(f"columns ({some([_column_letters(column) for column in columns])})")
        if hidden:
            notice(f"{place}: its hidden {' and '.join(hidden)} are read like the others.")

    def _used_columns(self) -> list[int]:
        return sorted(set().union(*self.cells.values()))


class Workbook(Protocol):
    """What the reader of a file format offers. A sheet is parsed only when it is asked for."""

    titles: list[str]
    blind_spots: str  # what a person would see and this reader cannot, in words

    def is_empty(self, title: str) -> bool: ...

    def sheet(self, title: str) -> Sheet: ...


def cell_text(value: object) -> str:
    """A stored value as the text that a CSV file would have for it."""
    if isinstance(value, datetime.datetime):
        return _date_cell(value.isoformat(" ", "minutes").removesuffix(" 00:00"))
    if isinstance(value, datetime.date):
        return _date_cell(value.isoformat())
    if isinstance(value, float):
        # Spreadsheets show 15 digits, which hides the noise in sums such as 0.1 + 0.2.
        rounded = float(f"{value:.15g}")
        return str(int(rounded)) if rounded.is_integer() else str(rounded)
    return plain_cell(str(value))


def _date_cell(text: str) -> WorkbookCell:
    return WorkbookCell(text, doubt_as_id="an id that is stored as a date is read as YYYY-MM-DD")


def struck_out(value: str, wholly: bool = True) -> WorkbookCell:
    """The cell with a line through all of its text, or through some of it."""
    copy = _copy_of(value)
    copy.is_struck_out, copy.doubt = wholly, STRUCK_OUT
    return copy


def _repeated(value: str) -> WorkbookCell:
    copy = _copy_of(value)
    copy.repeats_above = True
    return copy


def _copy_of(value: str) -> WorkbookCell:
    copy = WorkbookCell(value)
    if isinstance(value, WorkbookCell):
        vars(copy).update(vars(value))
    return copy


def _between(numbers: list[int], first: int, last: int) -> list[int]:
    return numbers[bisect.bisect_left(numbers, first) : bisect.bisect_right(numbers, last)]


def _within(numbers: list[int], spans: list[range]) -> list[int]:
    return [number for span in spans for number in _between(numbers, span.start, span.stop - 1)]


def _column_letters(column: int) -> str:
    from openpyxl.utils import get_column_letter  # slow to import

    return get_column_letter(column)


class Archive:
    """The ZIP archive that an .xlsx or .ods file is.

    Programs spell the name of a part in any letter case, with backslashes, or with percent signs.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._zip = path, zipfile.ZipFile(io.BytesIO(path.read_bytes()))
        self._parts = {self._plain(part.filename): part for part in self._zip.infolist()}

    @staticmethod
    def _plain(name: str) -> str:
        return unquote(name).replace("\\", "/").lstrip("/").casefold()

    def read(self, name: str) -> bytes:
        """Unpacks a part. Raises InputError if it is too large."""
        part = self._parts[self._plain(name)]
        if part.file_size > _MOST_UNPACKED_BYTES:
            raise InputError(f"{self._path}: it is too large; save the sheets that matter as CSV")
        return self._zip.read(part)

    def glance(self, name: str, size: int) -> bytes:
        """Unpacks at most so many bytes of a part."""
        with self._zip.open(self._parts[self._plain(name)]) as part:
            return part.read(size)
