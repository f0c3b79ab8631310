"""A table of the report, and its form as CSV."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pastune.formats.spreadsheet import format_csv
from pastune.operators.parameters import format_value


class Marks(NamedTuple):
    """Test results in the paper's notation: an operator's number with +, - or * raised."""

    pairs: list[tuple[int, str]]

    def __str__(self) -> str:
        return " ".join(f"{number}{sign}" for number, sign in self.pairs)


TableEntry = str | int | float | Marks | None


class Column(NamedTuple):
    title: str
    format: str = ""  # for numbers; a column without one holds text, or values of parameters
    group: str = ""  # a heading over it and its neighbours of that group


@dataclass(frozen=True)
class ReportTable:
    """Its own columns and rows are those of its CSV file, which scripts rely on.

    Attributes:
        name: Of its files.
        strong: The row and the column of each entry to stress.
        cell_starts: The rows that begin a new cell.
        for_readers: The same facts as the page and LaTeX show them, if that is in another layout.
    """

    name: str
    title: str
    note: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[TableEntry]]
    strong: frozenset[tuple[int, int]] = frozenset()
    cell_starts: frozenset[int] = frozenset()
    for_readers: "ReportTable | None" = None

    def shown(self, row: Sequence[TableEntry]) -> list[str | Marks]:
        return [_shown(entry, column) for entry, column in zip(row, self.columns, strict=True)]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The headings above the columns' titles, each with its width. Empty if there are none."""
        spans = itertools.groupby(column.group for column in self.columns)
        found = [(group, len(list(own))) for group, own in spans]
        return found if any(group for group, _ in found) else []

    def trimmed(self, unwanted: Collection[str] = ()) -> "ReportTable":
        """Without its empty columns, and those that have these titles."""
        used = [
            k
            for k, column in enumerate(self.columns)
            if column.title not in unwanted and any(row[k] is not None for row in self.rows)
        ]
        return replace(
            self,
            columns=[self.columns[k] for k in used],
            rows=[[row[k] for k in used] for row in self.rows],
            strong=frozenset((row, used.index(k)) for row, k in self.strong if k in used),
            for_readers=self.for_readers and self.for_readers.trimmed(unwanted),
        )

    def csv(self) -> str:
        def plain(entry: TableEntry, column: Column) -> object:
            if isinstance(entry, bool):
                return format_value(entry)
            if isinstance(entry, float) and column.format:
                return float(f"{entry:.8g}")
            if isinstance(entry, float) and entry.is_integer() and abs(entry) < 1e15:
                return int(entry)
            return str(entry) if isinstance(entry, Marks) else entry

        header = [column.title for column in self.columns]
        return format_csv([header, *(list(map(plain, row, self.columns)) for row in self.rows)])


def whole_rows(rows: Collection[int], columns: Sequence[Column]) -> frozenset[tuple[int, int]]:
    """For `ReportTable.strong`."""
    return frozenset(itertools.product(rows, range(len(columns))))


def _shown(entry: TableEntry, column: Column) -> str | Marks:
    if isinstance(entry, int | float):
        return format(entry, column.format) if column.format else format_value(entry)
    return entry or ""
