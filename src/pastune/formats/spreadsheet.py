"""CSV as spreadsheets save it, and as they can safely open it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pastune.formats.fields import Line

# A spreadsheet runs a cell that starts like this; a leading apostrophe keeps it text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type

Rows = Iterator[tuple[Line, list[str]]]


def format_csv(rows: Iterable[Sequence[object]], for_excel: bool = False) -> str:
    """`for_excel` adds the byte-order mark without which Excel misreads accents."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return "\ufeff" * for_excel + text.getvalue()


def split_rows(text: str, file: str, delimiter: str) -> Rows:
    """The rows that have content, with their cells trimmed."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [plain_cell(cell) for cell in row]
            if any(cells):
                yield Line(file, reader.line_num), cells
    except csv.Error as error:
        raise Line(file, reader.line_num).error(f"{error}; check the quotes") from None


def plain_cell(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell).translate(_FULL_WIDTH).strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_layouts(path: Path, text: str) -> Iterator[Rows]:
    """The file's rows under each separator that it may have."""
    return (split_rows(text, str(path), delimiter) for delimiter in ",;\t")
