"""Opens a workbook with the reader for its format, and explains what goes wrong."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pastune.errors import InputError
from pastune.formats.fields import Line
from pastune.support.files import require_readable
from pastune.support.notices import notice
from pastune.ward.tables.workbook.sheet import Sheet, Workbook


class WorkbookFile:
    """Every method raises InputError if the file is missing, too large or damaged."""

    def __init__(self, path: Path) -> None:
        require_readable(path)
        self._path = path
        self._sheets: dict[str, Sheet] = {}
        self._has_named_blind_spots = False
        with self._explaining_damage():
            self._book = _open(path)
        self.titles = self._book.titles

    def place(self, title: str) -> str:
        """How messages name the sheet."""
        return f"{self._path}, sheet {title}"

    def is_empty(self, title: str) -> bool:
        with self._explaining_damage():
            return self._book.is_empty(title)

    def peek(self, title: str) -> list[list[str]]:
        """The cells of the sheet's rows, without any notice: to see what kind of sheet it is."""
        return [cells for _, cells in self._sheet(title).rows(self.place(title))]

    def read(self, title: str) -> list[tuple[Line, list[str]]]:
        """The sheet's rows that have content. A notice names what differs from what one sees."""
        sheet = self._sheet(title)
        if self._book.blind_spots and not self._has_named_blind_spots:
            self._has_named_blind_spots = True
            notice(
                f"{self._path}: in this format pastune cannot see {self._book.blind_spots}; if it "
                "has any, save it as .xlsx."
            )
        sheet.announce_hidden_content(self.place(title))
        return sheet.rows(self.place(title))

    def _sheet(self, title: str) -> Sheet:
        if title not in self._sheets:
            with self._explaining_damage():
                self._sheets[title] = self._book.sheet(title)
        return self._sheets[title]

    @contextmanager
    def _explaining_damage(self) -> Iterator[None]:
        try:
            yield
        except (InputError, ImportError, KeyboardInterrupt):
            raise
        except BaseException as error:  # parsers raise anything; a panic in Rust is no Exception
            if "limit exceeded" in str(error):
                raise InputError(
                    f"{self._path}: a sheet has a value far below and beside its other cells; "
                    "delete that, or save the workbook as .xlsx"
                ) from None
            raise InputError(
                f"{self._path}: this is not an {self._path.suffix.lower()} workbook, or it is "
                "damaged or has a password; save it again, or as CSV"
            ) from None


def _open(path: Path) -> Workbook:
    # The readers' libraries are slow to import.
    if path.suffix.lower() == ".ods":
        from pastune.ward.tables.workbook.xls_and_ods import OdsWorkbook

        return OdsWorkbook(path)
    if path.suffix.lower() == ".xls":
        from pastune.ward.tables.workbook.xls_and_ods import XlsWorkbook

        return XlsWorkbook(path)
    from pastune.ward.tables.workbook.xlsx import XlsxWorkbook

    return XlsxWorkbook(path)
