"""Writes tables as an .xlsx workbook."""

import datetime
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pastune.formats.fields import UNPRINTABLE
from pastune.support.notices import notice, some

_WIDEST_COLUMN = 60  # characters
_LONGEST_TEXT = 32_767  # Excel's limit for a cell


def format_workbook(sheets: Mapping[str, Iterable[Sequence[object]]], path: Path) -> bytes:
    """The content of an .xlsx file.

    Args:
        sheets: The rows of each sheet, by its title. The first row is the header.
        path: How a notice names the file, if some text had to be changed to fit.
    """
    import openpyxl  # slow to import
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.active)
    changed: list[str] = []
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([_storable(c, changed) if isinstance(c, str) else c for c in row])
        for column in sheet.columns:
            column[0].font = Font(bold=True)
            width = min(_WIDEST_COLUMN, max(len(str(cell.value or "")) for cell in column))
            sheet.column_dimensions[column[0].column_letter].width = width + 2
            for cell in column:
                if isinstance(cell.value, str):  # never a formula, whatever it starts with
                    cell.data_type, cell.number_format = "s", "@"
                elif isinstance(cell.value, datetime.date):
                    cell.number_format = "yyyy-mm-dd"
        sheet.freeze_panes = "A2"
    if changed:
        notice(
            f"{path}: a workbook cannot hold {some(list(dict.fromkeys(changed)))}, so unprintable "
            f"characters become spaces, and text ends after {_LONGEST_TEXT:,} characters."
        )
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _storable(text: str, changed: list[str]) -> str:
    """Adds the text's beginning to `changed` if it cannot be stored as it is."""
    printable = UNPRINTABLE.sub(" ", text)
    # Excel would take _x0041_ for the code of a character.
    escaped = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", printable)
    if printable != text or len(escaped) > _LONGEST_TEXT:
        changed.append(repr(text[:30]))
    return escaped[:_LONGEST_TEXT]
