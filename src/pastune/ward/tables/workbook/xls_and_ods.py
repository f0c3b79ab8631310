"""Reads the old .xls, and LibreOffice's .ods, through python-calamine.

It gives the values, but does not show how they appear. Without its merged cells a sheet could lose
a hard rule, so for .ods this module takes the appearance from the file's XML.
"""

import io
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pastune.formats.spreadsheet import plain_cell
from pastune.ward.tables.workbook.sheet import (
    ROUNDED,
    UNCOMPUTED,
    Archive,
    Area,
    Sheet,
    WorkbookCell,
    cell_text,
    struck_out,
)


class XlsWorkbook:
    """calamine tells a workbook's format by its content, so .ods builds on this class."""

    blind_spots = (
        "number formats, hidden rows, struck-out text, errors such as #N/A and uncomputed formulas"
    )

    def __init__(self, path: Path) -> None:
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self._hidden = {s.name for s in sheets if s.visible != SheetVisibleEnum.Visible}

    def is_empty(self, title: str) -> bool:
        return self._book.get_sheet_by_name(title).start is None

    def sheet(self, title: str) -> Sheet:
        source = self._book.get_sheet_by_name(title)
        sheet = Sheet(is_hidden=title in self._hidden)
        top, left = source.start or (0, 0)  # calamine counts from 0
        for row, values in enumerate(source.to_python(), top + 1):
            for column, value in enumerate(values, left + 1):
                if value != "":
                    sheet.put(row, column, cell_text(value))
        for first, last in source.merged_cell_ranges or ():
            sheet.merged.append(Area(*(index + 1 for index in (*first, *last))))
        return sheet


_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STORED_VALUES = ("value", "string-value", "date-value", "time-value", "boolean-value")


class OdsWorkbook(XlsWorkbook):
    blind_spots = ""

    def __init__(self, path: Path) -> None:
        archive = Archive(path)
        content = ElementTree.fromstring(archive.read("content.xml"))
        self._striking = _striking_styles(content, archive)
        super().__init__(path)
        self._tables = {t.get(f"{_TABLE}name"): t for t in content.iter(f"{_TABLE}table")}

    def sheet(self, title: str) -> Sheet:
        sheet, table = super().sheet(title), self._tables[title]
        column_styles = []
        for columns, element in _numbered(table.iter(f"{_TABLE}table-column"), "columns"):
            column_styles.append((columns, element.get(f"{_TABLE}default-cell-style-name")))
            if _is_hidden(element):
                sheet.hidden_columns.append(columns)
        for rows, element in _numbered(table.iter(f"{_TABLE}table-row"), "rows"):
            if _is_hidden(element):
                sheet.hidden_rows.append(rows)
            for columns, cell in _numbered(iter(element), "columns"):
                _add_appearance(sheet, cell, rows, columns)
                if len(cell) and any(self._striking.values()):
                    usual = next((name for own, name in column_styles if columns[0] in own), None)
                    style = cell.get(f"{_TABLE}style-name", usual)
                    self._strike(sheet, list(self._struck_runs(cell, style)), rows, columns)
        conditions = (each.items() for each in table.iterfind(".//{*}condition"))
        applied = [value for own in conditions for key, value in own if key.endswith("style-name")]
        sheet.may_strike_by_rule = any(self._striking.get(name) for name in applied)
        return sheet

    def _struck_runs(self, element: Element, style: str | None) -> Iterator[bool]:
        """For each run of text in a cell or in a part of one: does it have a line through it?"""
        if (own := element.get(f"{_TEXT}style-name")) in self._striking:
            style = own
        for text in (element.text, *(child.tail for child in element)):
            if text and text.strip():
                yield self._striking.get(style, False)
        for child in element:
            if not child.tag.endswith("}annotation"):
                yield from self._struck_runs(child, style)

    @staticmethod
    def _strike(sheet: Sheet, runs: list[bool], rows: range, columns: range) -> None:
        for row, column in itertools.product(rows, columns) if any(runs) else ():
            if value := sheet.cells.get(row, {}).get(column):
                sheet.put(row, column, struck_out(value, wholly=all(runs)))


def _striking_styles(content: Element, archive: Archive) -> dict[str | None, bool]:
    """For each style that says so, itself or by its parent: does it put a line through the text?"""
    styles = list(content.iter(f"{_STYLE}style"))
    with suppress(KeyError):  # a script may write no named styles
        styles[:0] = ElementTree.fromstring(archive.read("styles.xml")).iter(f"{_STYLE}style")
    striking: dict[str | None, bool] = {}
    for style in styles:  # parents come first
        names = style.get(f"{_STYLE}name", ""), style.get(f"{_STYLE}display-name", "")
        font = style.find(f"{_STYLE}text-properties")
        own = {} if font is None else font.attrib
        line = own.get(
            f"{_STYLE}text-line-through-style", own.get(f"{_STYLE}text-line-through-type")
        )
        parent = style.get(f"{_STYLE}parent-style-name")
        if line or parent in striking:
            striking |= dict.fromkeys(names, line != "none" if line else striking[parent])
    return striking


def _numbered(elements: Iterator[Element], kind: str) -> Iterator[tuple[range, Element]]:
    """One element can stand for many equal rows or columns."""
    first = 1
    for element in elements:
        end = first + int(element.get(f"{_TABLE}number-{kind}-repeated", 1))
        yield range(first, end), element
        first = end


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _add_appearance(sheet: Sheet, cell: Element, rows: range, columns: range) -> None:
    height = max(1, int(cell.get(f"{_TABLE}number-rows-spanned", 1)))  # pandas writes 0 for 1
    width = max(1, int(cell.get(f"{_TABLE}number-columns-spanned", 1)))
    kind = cell.get(f"{_OFFICE}value-type")
    is_formula = cell.get(f"{_TABLE}formula") is not None
    if kind is None and not is_formula:
        return
    paragraphs = cell.findall("{*}p")
    shown = plain_cell("\n".join("".join(paragraph.itertext()) for paragraph in paragraphs))
    is_zero = kind == "float" and not cell.get(f"{_OFFICE}value", "").strip("0.")
    # LibreOffice stores how each result is shown. A script that only wrote the formula does not.
    has_result = any(cell.get(_OFFICE + name) for name in _STORED_VALUES) and not is_zero
    is_uncomputed = is_formula and not paragraphs and not has_result
    for row in rows:
        for column in columns:
            value = sheet.cells.get(row, {}).get(column, "")
            if is_uncomputed:
                sheet.put(row, column, UNCOMPUTED)
            elif not value:  # calamine takes an error such as #N/A for an empty cell
                sheet.put(row, column, shown)
            elif kind != "string" and shown and shown != value:
                sheet.put(row, column, _as_shown(value, shown, kind))
            if height > 1 or width > 1:
                sheet.merged.append(Area(row, column, row + height - 1, column + width - 1))


def _as_shown(value: str, shown: str, kind: str | None) -> WorkbookCell:
    if re.fullmatch(r"[0-9.,]+E[-+][0-9]+|.*%", shown):  # an id would lose its digits
        doubt = "an id that is shown with an exponent or in percent is read as a plain number"
        return WorkbookCell(value, doubt_as_id=doubt)
    if kind == "float" and "." in value and re.fullmatch("[0-9]+", shown):
        return WorkbookCell(shown, doubt=ROUNDED)
    return WorkbookCell(value, as_id=shown)
