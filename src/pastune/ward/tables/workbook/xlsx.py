"""Reads .xlsx and .xlsm.

openpyxl's streaming reader shows neither merged cells nor hidden rows, and its full reader builds
an object for every empty cell. So this module walks the sheets' XML, and leaves dates and cell
addresses to openpyxl.
"""

import io
import posixpath
import re
from functools import cached_property
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils import datetime as serial_dates
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from pastune.formats.spreadsheet import plain_cell
from pastune.ward.tables.workbook.number_formats import formatted_number, formatted_text
from pastune.ward.tables.workbook.sheet import (
    UNCOMPUTED,
    Archive,
    Area,
    Sheet,
    WorkbookCell,
    cell_text,
    struck_out,
)

_TRUE, _FALSE = ("1", "true"), ("0", "false")
_EAST_ASIAN_DATE_FORMATS = (*range(27, 37), *range(50, 59))
_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
# What only a value, an inline text or a formula leaves in a sheet's XML.
_SIGNS_OF_CONTENT = (b"v>", b"is>", b"f>", b' si="')
_XLSXWRITERS_ID = "124519"  # in manual mode, this is all that marks its placeholders
_GLANCE_BYTES = 2**20
_STALE = "the workbook asks for its formulas to be recalculated, but their stored results are read"


class XlsxWorkbook:
    blind_spots = ""

    def __init__(self, path: Path) -> None:
        self._archive = Archive(path)
        main_part = dict(self._links("").values())["officeDocument"]
        book, links = self._xml(main_part), self._links(main_part)
        self._part_of_kind = dict(links.values())
        self._sheet_parts: dict[str, str] = {}
        self._hidden: set[str] = set()
        self.titles: list[str] = []
        for entry in book.iterfind("{*}sheets/{*}sheet"):
            self.titles.append(title := _decoded(entry.attrib["name"]))
            link = next((value for key, value in entry.items() if key.endswith("}id")), "")
            kind, part = links.get(link, ("", ""))
            if kind == "worksheet":
                self._sheet_parts[title] = part
            if entry.get("state", "visible") != "visible":
                self._hidden.add(title)
        counts_from_1904 = _attributes(book, "workbookPr").get("date1904") in _TRUE
        self._epoch = serial_dates.MAC_EPOCH if counts_from_1904 else serial_dates.WINDOWS_EPOCH
        calculation = _attributes(book, "calcPr")
        is_manual = calculation.get("calcOnSave") in _FALSE
        is_scripted = is_manual and calculation.get("calcId") == _XLSXWRITERS_ID
        self._asks_for_recalculation = is_scripted or calculation.get("fullCalcOnLoad") in _TRUE
        # A program that computes formulas says how it did.
        self._was_calculated = book.find("{*}calcPr") is not None

    def is_empty(self, title: str) -> bool:
        if title not in self._sheet_parts:  # a chart
            return False
        xml = self._archive.glance(self._sheet_parts[title], _GLANCE_BYTES)
        rows = xml[xml.find(b"sheetData") : xml.rfind(b"sheetData")]
        return len(xml) < _GLANCE_BYTES and not any(sign in rows for sign in _SIGNS_OF_CONTENT)

    def sheet(self, title: str) -> Sheet:
        if title not in self._sheet_parts:
            return Sheet()
        xml = _without_last_empty_rows(self._archive.read(self._sheet_parts[title]))
        sheet, row_number = Sheet(is_hidden=title in self._hidden), 0
        uncomputed_arrays: list[Area] = []
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            tag = element.tag.rpartition("}")[2]
            if tag == "row":
                row_number = int(float(element.get("r", row_number + 1)))
                self._read_row(element, row_number, sheet, uncomputed_arrays)
                element.clear()
            elif tag == "mergeCell":
                sheet.merged.append(_area(element.attrib["ref"]))
            elif tag == "cfRule" and int(element.get("dxfId", -1)) in self._striking_rules:
                sheet.may_strike_by_rule = True
            elif tag == "col" and element.get("hidden") in _TRUE:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                sheet.hidden_columns.append(range(first, last + 1))
        for area in uncomputed_arrays:  # only the first cell of an array formula has the formula
            for row in sheet.cells.keys() & range(area.first_row, area.last_row + 1):
                for column in range(area.first_column, area.last_column + 1):
                    sheet.put(row, column, UNCOMPUTED)
        return sheet

    def _read_row(
        self, row: Element, number: int, sheet: Sheet, uncomputed_arrays: list[Area]
    ) -> None:
        if row.get("hidden") in _TRUE or row.get("ht") == "0":
            sheet.hidden_rows.append(range(number, number + 1))
        namespace = row.tag.removesuffix("row")
        last_address, cells_since = None, 0
        for cell in row:
            if address := cell.get("r"):
                last_address, cells_since = address, 0
            else:  # a cell without an address follows the one before it
                cells_since += 1
            if len(cell) == 0:
                continue
            column = cells_since + (coordinate_to_tuple(last_address)[1] if last_address else 0)
            formula = cell.find(f"{namespace}f")
            stored = cell.findtext(f"{namespace}v")
            text = self._value(cell, stored or "")
            if formula is not None:
                text = self._result_of_formula(text, stored, cell.get("t", "n"))
                if text is UNCOMPUTED and formula.get("t") == "array":
                    uncomputed_arrays.append(_area(formula.attrib["ref"]))
            if text and any(struck := self._struck_runs(cell, stored or "")):
                text = struck_out(text, wholly=all(struck))
            sheet.put(number, column, text)

    def _struck_runs(self, cell: Element, stored: str) -> list[bool]:
        """For each run of the cell's text: does it have a line through it?"""
        by_style = int(cell.get("s") or 0) in self._striking_styles
        item = cell.find("{*}is")
        if cell.get("t") == "s" and stored:
            item = self._shared_items[int(stored)]
        if item is None or item.find("{*}r") is None:
            return [by_style]
        fonts = [run.find("{*}rPr") for run in item.iterfind("{*}r") if _text_of(run)]
        return [by_style if font is None else _strikes(font) for font in fonts]

    def _value(self, cell: Element, stored: str) -> str:
        kind = cell.get("t", "n")
        number_format = self._number_formats.get(int(cell.get("s") or 0), "General")
        if kind == "inlineStr":
            return formatted_text(_text_of(cell.find("{*}is")), number_format)
        if not stored:
            return ""
        if kind == "s":
            return formatted_text(self._shared_strings[int(stored)], number_format)
        if kind == "b":
            return cell_text(stored in _TRUE)
        if kind == "d":
            return cell_text(serial_dates.from_ISO8601(stored))
        if kind != "n":  # a formula's text, or an error such as #N/A
            return plain_cell(_decoded(stored))
        if stored.isdecimal() and len(stored) > 15:  # a float would lose some of its digits
            return stored
        if not is_date_format(number_format):
            return formatted_number(float(stored), number_format)
        try:
            return cell_text(serial_dates.from_excel(float(stored), self._epoch))
        except (OverflowError, ValueError):
            return "#VALUE!"

    def _result_of_formula(self, text: str, stored: str | None, kind: str) -> str:
        """A script that writes a formula stores no result with it, or a placeholder."""
        is_empty_text = kind == "str" and stored == "" and self._was_calculated
        if not (stored or text or is_empty_text):
            return UNCOMPUTED
        is_zero = kind == "n" and not (stored or "").strip("0.")
        if self._asks_for_recalculation:
            is_placeholder = is_zero or not text or kind == "e"
            as_id = text.as_id if isinstance(text, WorkbookCell) else ""
            return UNCOMPUTED if is_placeholder else WorkbookCell(text, as_id=as_id, doubt=_STALE)
        return UNCOMPUTED if is_zero and not self._was_calculated else text

    @cached_property
    def _shared_items(self) -> Element:
        return self._xml(self._part_of_kind["sharedStrings"])

    @cached_property
    def _shared_strings(self) -> list[str]:
        return [_text_of(item) for item in self._shared_items]

    @cached_property
    def _styles(self) -> Element:
        part = self._part_of_kind.get("styles")
        return self._xml(part) if part else Element("styleSheet")

    @cached_property
    def _striking_styles(self) -> set[int]:
        """The numbers of the cell styles whose font has a line through it."""
        fonts = self._styles.iterfind("{*}fonts/{*}font")
        striking = {number for number, font in enumerate(fonts) if _strikes(font)}
        styles = enumerate(self._styles.iterfind("{*}cellXfs/{*}xf"))
        return {number for number, style in styles if int(style.get("fontId", 0)) in striking}

    @cached_property
    def _striking_rules(self) -> set[int]:
        """Likewise for the styles of conditional formatting."""
        styles = enumerate(self._styles.iterfind("{*}dxfs/{*}dxf"))
        return {number for number, style in styles if any(map(_strikes, style.iterfind("{*}font")))}

    @cached_property
    def _number_formats(self) -> dict[int, str]:
        """By the number of the style that a cell names."""
        styles = self._styles
        codes = BUILTIN_FORMATS | dict.fromkeys(_EAST_ASIAN_DATE_FORMATS, "yyyy-mm-dd")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[int(entry.attrib["numFmtId"])] = entry.get("formatCode") or "General"
        return {
            number: codes.get(int(style.get("numFmtId", 0)), "General")
            for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this part links to, by the link's id."""
        folder, name = posixpath.split(part)
        links = {}
        for link in self._xml(posixpath.join(folder, "_rels", f"{name}.rels")):
            relative = link.attrib["Target"].replace("\\", "/")
            target = posixpath.normpath(posixpath.join(folder, relative))
            links[link.attrib["Id"]] = posixpath.basename(link.attrib["Type"]), target.lstrip("/")
        return links

    def _xml(self, part: str) -> Element:
        return ElementTree.fromstring(self._archive.read(part))


def _without_last_empty_rows(xml: bytes) -> bytes:
    """Formatting a whole sheet can leave a million rows below the data, which are slow to parse."""
    name = xml.rfind(b"sheetData>")
    if name < 0:
        return xml
    end_of_rows = xml.rfind(b"<", 0, name)
    last_content = 0
    for sign in _SIGNS_OF_CONTENT:
        last_content = max(last_content, xml.rfind(sign, last_content, end_of_rows))
    row_end = re.compile(rb"</(\w+:)?row>").search(xml, last_content, end_of_rows)
    return xml[: row_end.end()] + xml[end_of_rows:] if row_end else xml


def _attributes(parent: Element, tag: str) -> dict[str, str]:
    child = parent.find("{*}" + tag)
    return {} if child is None else child.attrib


def _text_of(item: Element | None) -> str:
    """Joins its runs of different fonts, without the phonetic guides of Japanese text."""
    if item is None:
        return ""
    runs = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return plain_cell(_decoded("".join(run.text or "" for run in runs)))


def _decoded(text: str) -> str:
    """_xHHHH_ stands for any UTF-16 code, and _x005F_ for an underscore that would begin one."""
    if "_x" not in text:
        return text
    codes = re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
    return codes.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _strikes(font: Element) -> bool:
    line = font.find("{*}strike")
    return line is not None and line.get("val", "1") in _TRUE


def _area(address: str) -> Area:
    first_column, first_row, last_column, last_row = range_boundaries(address)
    return Area(
        first_row or 1, first_column or 1, last_row or _LAST_ROW, last_column or _LAST_COLUMN
    )
