"""Writes tables as an .xlsx workbook."""

import datetime
import io
import itertools
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pastune.formats.fields import UNPRINTABLE
from pastune.support.notices import notice, some

_WIDEST_COLUMN = 60  # characters
_LINE_POINTS = 13.5  # the height of a line on a printed page
_LONGEST_TEXT = 32_767  # Excel's limit for a cell


class PrintedTable(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class PrintedPage(NamedTuple):
    """A sheet that is laid out for A4 paper. Its tables share the widths of their columns."""

    title: str
    heading: str
    subheading: str
    tables: Sequence[PrintedTable]
    widths: Sequence[int]  # in characters


def format_workbook(
    sheets: Mapping[str, Iterable[Sequence[object]]], path: Path, page: PrintedPage | None = None
) -> bytes:
    """The content of an .xlsx file.

    Args:
        sheets: The rows of each sheet, by its title. The first row is the header.
        path: How a notice names the file, if some text had to be changed to fit.
        page: A further sheet, for printing.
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
    if page:
        _lay_out(page, book.create_sheet(page.title), changed)
    if changed:
        notice(
            f"{path}: a workbook cannot hold {some(list(dict.fromkeys(changed)))}, so unprintable "
            f"characters become spaces, and text ends after {_LONGEST_TEXT:,} characters."
        )
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _lay_out(page: PrintedPage, sheet: Any, changed: list[str]) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter

    numbers, wrapped = itertools.count(1), Alignment(wrap_text=True, vertical="top")
    rule, grey = Border(bottom=Side("thin", color="BBBBBB")), PatternFill("solid", "E8E8E8")

    def add_row(texts: Sequence[str], size: int = 10, bold: bool = False, **style: Any) -> None:
        number = next(numbers)
        for column, text in enumerate(texts, 1):
            cell = sheet.cell(number, column, _storable(text, changed) or None)
            cell.font, cell.number_format = Font(name="Calibri", size=size, bold=bold), "@"
            if text:  # never a formula, whatever it starts with
                cell.data_type = "s"
            for name, value in style.items():
                setattr(cell, name, value)

    add_row([page.heading], size=14, bold=True)
    add_row([page.subheading])
    for table in page.tables:
        next(numbers)
        add_row([f"{table.title} ({len(table.rows) or 'none'})"], size=12, bold=True)
        if table.rows:
            add_row(table.header, bold=True, fill=grey)
        for row in table.rows:
            add_row(row, border=rule, alignment=wrapped)
            # Not every program fits a row's height to text that wraps.
            lines = (
                textwrap.wrap(text, width) for text, width in zip(row, page.widths, strict=True)
            )
            sheet.row_dimensions[sheet.max_row].height = _LINE_POINTS * max(1, *map(len, lines)) + 2
    for column, width in enumerate(page.widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    setup = sheet.page_setup
    setup.paperSize, setup.orientation = sheet.PAPERSIZE_A4, "portrait"
    setup.fitToWidth, setup.fitToHeight = 1, 0  # as many pages as it takes
    sheet.page_margins.left = sheet.page_margins.right = 0.5
    sheet.print_title_rows = "1:1"
    sheet.oddFooter.right.text = "Page &P of &N"


def _storable(text: str, changed: list[str]) -> str:
    """Adds the text's beginning to `changed` if it cannot be stored as it is."""
    printable = UNPRINTABLE.sub(" ", text)
    # Excel would take _x0041_ for the code of a character.
    escaped = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", printable)
    if printable != text or len(escaped) > _LONGEST_TEXT:
        changed.append(repr(text[:30]))
    return escaped[:_LONGEST_TEXT]
