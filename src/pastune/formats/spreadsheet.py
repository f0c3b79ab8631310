"""CSV as spreadsheets save it, and as they can safely open it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pastune.formats.fields import Line
from pastune.support.files import read_text

# A spreadsheet runs a cell that starts like this; a leading apostrophe keeps it text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type

_LONGEST_LINE = 1_000_000  # characters
_MOST_COLUMNS = 16_384  # as in Excel

Rows = Iterator[tuple[Line, list[str]]]


def format_csv(rows: Iterable[Sequence[object]], for_excel: bool = False) -> str:
    """`for_excel` adds the byte-order mark without which Excel misreads accents."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return f"\ufeff{text.getvalue()}" if for_excel else text.getvalue()


def read_rows_text(path: Path) -> str:
    """The text of a file that has a row on each line.

    Raises:
        InputError: As `read_text` does, and for a line that is too long to be a row.
    """
    text, start = read_text(path), 0
    while len(text) - start > _LONGEST_LINE:
        line_end = text.rfind("\n", start, start + _LONGEST_LINE + 1)
        if line_end < 0:
            raise Line(str(path), text.count("\n", 0, start) + 1).error(
                f"it is longer than {_LONGEST_LINE:,} characters; check that this is the right "
                "file, and its line ends"
            )
        start = line_end + 1
    return text


def split_rows(text: str, file: str, delimiter: str) -> Rows:
    """The rows that have content, with their cells trimmed."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if not any(row):  # a spreadsheet may export a million of these
                continue
            line = Line(file, reader.line_num)
            if any(row[_MOST_COLUMNS:]):
                raise line.error(f"it has more than {_MOST_COLUMNS:,} cells; check the line ends")
            cells = [cell and plain_cell(cell) for cell in row]
            if any(cells):
                yield line, cells
    except csv.Error as error:
        raise Line(file, reader.line_num).error(f"{error}; check the quotes") from None


def plain_cell(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell).translate(_FULL_WIDTH).strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_layouts(path: Path, text: str) -> Iterator[Rows]:
    """The file's rows under each separator that it may have."""
    return (split_rows(text, str(path), delimiter) for delimiter in ",;\t")
