"""A table of the report, and its CSV and LaTeX forms."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pastune.formats.spreadsheet import format_csv

_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # a row must not start with these
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}


class Marks(NamedTuple):
    """Test results in the paper's notation: an operator's number with +, - or * raised."""

    pairs: list[tuple[int, str]]

    def __str__(self) -> str:
        return " ".join(f"{number}{sign}" for number, sign in self.pairs)


TableEntry = str | int | float | Marks | None


class Column(NamedTuple):
    title: str
    format: str = ""  # for numbers; a column without one holds text


@dataclass(frozen=True)
class ReportTable:
    name: str  # of its files
    title: str
    note: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[TableEntry]]
    strong: frozenset[int] = frozenset()  # the rows to stress
    cell_starts: frozenset[int] = frozenset()  # the rows that begin a new cell

    def shown(self, row: Sequence[TableEntry]) -> list[str | Marks]:
        return [
            format(entry, column.format) if isinstance(entry, int | float) else entry or ""
            for entry, column in zip(row, self.columns, strict=True)
        ]

    def without_empty_columns(self) -> "ReportTable":
        used = [k for k in range(len(self.columns)) if any(r[k] is not None for r in self.rows)]
        rows = [[row[k] for k in used] for row in self.rows]
        columns = [self.columns[k] for k in used]
        return replace(self, columns=columns, rows=rows)

    def csv(self) -> str:
        def plain(entry: TableEntry) -> object:
            if isinstance(entry, float):
                return float(f"{entry:.8g}")
            return str(entry) if isinstance(entry, Marks) else entry

        header = [column.title for column in self.columns]
        return format_csv([header, *([plain(entry) for entry in row] for row in self.rows)])

    def latex(self) -> str:
        """A longtable, since these can run over a page."""

        def line(entries: Sequence[str | Marks], strong: bool = False) -> str:
            texts = [_latex(entry) for entry in entries]
            return " & ".join(rf"\textbf{{{t}}}" if strong and t else t for t in texts) + r" \\"

        layout = "".join("r" if column.format else "l" for column in self.columns)
        caption = re.sub(r"^Table [0-9]+\. ", "", self.title)
        label = re.sub(r"[^A-Za-z0-9-]", "-", self.name)
        header = [r"\toprule", line([column.title for column in self.columns]), r"\midrule"]
        lines = [
            r"% Needs \usepackage{booktabs,longtable}.",
            r"{\scriptsize\setlength{\tabcolsep}{3pt}",
            rf"\begin{{longtable}}{{{layout}}}",
            rf"\caption{{{_latex(f'{caption}. {self.note}')}}}\label{{tab:{label}}} \\",
            *header,
            r"\endfirsthead",
            *header,
            r"\endhead",
            *(line(self.shown(row), k in self.strong) for k, row in enumerate(self.rows)),
            r"\bottomrule",
            r"\end{longtable}}",
        ]
        return "\n".join(lines) + "\n"


def _latex(entry: str | Marks) -> str:
    if isinstance(entry, Marks):
        return "$" + "".join(f"{number}^{{{sign}}}" for number, sign in entry.pairs) + "$"
    return "".join(_LATEX.get(character, character) for character in entry)
