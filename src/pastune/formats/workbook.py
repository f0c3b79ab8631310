"""Workbooks in .xlsx, as rows of text like those of CSV."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.files import MAX_FILE_BYTES, write_file
from pastune.formats.fields import Line
from pastune.formats.spreadsheet import plain_cell

Sheet = list[tuple[Line, list[str]]]

_OTHER_KINDS = (".xls", ".xlsb", ".ods", ".numbers")
_WIDEST = 60  # characters, of a column that is written


def is_workbook(path: Path) -> bool:
    if path.suffix.lower() in _OTHER_KINDS:
        raise InputError(f"{path}: of workbooks, pastune knows only .xlsx; use that, or CSV")
    return path.suffix.lower() in (".xlsx", ".xlsm")


def read_workbook(path: Path) -> dict[str, Sheet]:
    """Each sheet's rows that have content, by its title."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * MAX_FILE_BYTES:
                raise InputError(f"{path}: it is too large; save the sheets that matter as CSV")
        values, formulas = (_cells(path, computed) for computed in (True, False))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the path") from None
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{path}: this is not an .xlsx workbook, or it is damaged or has a password; save it "
            "again, or as CSV"
        ) from None
    sheets: dict[str, Sheet] = {}
    for title, rows in values.items():
        sheets[title], width = [], max(map(len, rows), default=0)
        for number, (row, written) in enumerate(zip(rows, formulas[title], strict=True), 1):
            line = Line(f"{path}, sheet {title}", number)
            # A formula that gives empty text is marked as text; one never computed is not.
            if any(
                cell == (None, "n") and kind == "f"
                for cell, (_, kind) in zip(row, written, strict=True)
            ):
                raise line.error("a formula has no stored value; open the workbook and save it")
            if any(cells := [_text(value) for value, _ in row]):
                sheets[title].append((line, cells + [""] * (width - len(cells))))
    return sheets


def _cells(path: Path, computed: bool) -> dict[str, list[list[tuple[Any, str]]]]:
    import openpyxl  # slow to import

    with warnings.catch_warnings(action="ignore"):  # of styles and the like, which do not matter
        book = openpyxl.load_workbook(
            io.BytesIO(path.read_bytes()), read_only=True, data_only=computed
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        return {
            sheet.title: [
                [(cell.value, cell.data_type) for cell in row] for row in sheet.iter_rows()
            ]
            for sheet in book.worksheets
        }


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "minutes").removesuffix(" 00:00")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else plain_cell(str(value))


def write_workbook(path: Path, sheets: Mapping[str, Iterable[Sequence[object]]]) -> None:
    """The first row of each sheet is its header."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(
                [ILLEGAL_CHARACTERS_RE.sub(" ", c) if isinstance(c, str) else c for c in row]
            )
        for column in sheet.columns:
            column[0].font = Font(bold=True)
            width = min(_WIDEST, max(len(str(cell.value or "")) for cell in column))
            sheet.column_dimensions[column[0].column_letter].width = width + 2
            for cell in column:
                if isinstance(cell.value, str):  # never a formula, whatever it starts with
                    cell.data_type, cell.number_format = "s", "@"
        sheet.freeze_panes = "A2"
    book.save(content := io.BytesIO())
    write_file(path, content.getvalue())
