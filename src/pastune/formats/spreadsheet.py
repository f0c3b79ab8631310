"""CSV as spreadsheets save it, and as they can safely open it."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pastune.errors import InputError, unknown
from pastune.files import read_text
from pastune.formats.fields import Line

# A spreadsheet runs a cell that starts like this; a leading apostrophe keeps it text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type


def format_csv(rows: Iterable[Sequence[object]], for_excel: bool = False) -> str:
    """`for_excel` adds the byte-order mark without which Excel misreads accents."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return "\ufeff" * for_excel + text.getvalue()


def split_rows(text: str, file: str, delimiter: str) -> Iterator[tuple[Line, list[str]]]:
    """The rows that have content, with their cells trimmed."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [_plain(cell) for cell in row]
            if any(cells):
                yield Line(file, reader.line_num), cells
    except csv.Error as error:
        raise Line(file, reader.line_num).error(f"{error}; check the quotes") from None


def _plain(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell).translate(_FULL_WIDTH).strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def column_name(cell: str) -> str:
    return re.sub(r"[\s_-]+", "_", cell).lower()


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> list[tuple[Line, dict[str, str]]]:
    """The rows under the header, which may follow a title and has its columns in any order.

    The first required column holds the id, and may be headed `id` too.
    """
    text = read_text(path)
    aliases = {"id": required[0], f"{required[0]}_id": required[0]}
    candidates = [
        (len(set(names) & set(required)), line, names, delimiter)
        for delimiter in ",;\t"
        for line, cells in split_rows("\n".join(text.split("\n", 20)[:20]), str(path), delimiter)
        for names in [[aliases.get(column_name(cell), column_name(cell)) for cell in cells]]
    ]
    if not candidates:
        raise InputError(f"{path}: the file is empty; it needs the columns {', '.join(required)}")
    _, header_line, header, delimiter = max(candidates, key=lambda candidate: candidate[0])
    _check_header(header_line, header, required, optional)
    table = []
    for line, cells in split_rows(text, str(path), delimiter):
        if line.number <= header_line.number:
            continue
        if any(cells[len(header) :]) or any(header[len(cells) :]):
            raise line.error(
                f"the row has {len(cells)} cells but the header has {len(header)}; "
                "check its separators and quotes"
            )
        table.append((line, dict.fromkeys(optional, "") | dict(zip(header, cells, strict=False))))
    return table


def _check_header(
    line: Line, header: list[str], required: Sequence[str], optional: Sequence[str]
) -> None:
    absent = [name for name in (*required, *optional) if name not in header]
    for name in filter(None, header):
        if header.count(name) > 1:
            raise line.error(f"the column {name} appears twice; keep one")
        # Columns of the user's own are welcome, but a misspelt one would be ignored in silence.
        if name not in (*required, *optional) and difflib.get_close_matches(name, absent, 1, 0.8):
            raise line.error(unknown("column", name, absent))
    for name in required:
        if name not in header:
            raise line.error(
                f"the column {name} is missing; the header needs {', '.join(required)}"
            )
