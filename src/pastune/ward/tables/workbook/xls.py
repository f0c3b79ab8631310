"""Reads .xls, the format of Excel 97-2003, with python-calamine."""

import io
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pastune.ward.tables.workbook.sheet import Area, Sheet, cell_text


class XlsWorkbook:
    """calamine tells a workbook's format by its content, so .ods builds on this class."""

    blind_spots = "number formats, hidden rows, errors such as #N/A and uncomputed formulas"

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
