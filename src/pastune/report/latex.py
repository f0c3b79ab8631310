"""A table of the report as LaTeX, for an article of one column or two."""

import re
from collections.abc import Sequence

from pastune.report.table import Marks, ReportTable

_ESCAPES = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # a row must not start with these
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "\n": " ",
}
_ROWS_ON_A_PAGE = 54
_LONG_TEXT = 45  # characters; a column with more is wrapped


def latex_of(table: ReportTable) -> str:
    """A float over the whole width, or several for a long table.

    A longtable would break across pages by itself, but LaTeX refuses one in two columns.
    """
    table = table.for_readers or table
    caption = re.sub(r"^Table [0-9]+\. ", "", table.title)
    label = re.sub(r"[^A-Za-z0-9-]", "-", table.name)
    lines = [r"% Needs \usepackage{booktabs,graphicx}."]
    for rows in _pages(table):
        if rows.start == 0:
            heading = rf"\caption{{{_escaped(f'{caption}. {table.note}')}}}\label{{tab:{label}}}"
        else:
            heading = rf"\tablename~\ref{{tab:{label}}}, continued.\par\smallskip"
        lines += [
            r"\begin{table*}[tp]",
            r"\centering",
            heading,
            r"\scriptsize\setlength{\tabcolsep}{3pt}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{_layout(table)}}}",
            *_header(table),
            *(_row(table, row) for row in rows),
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table*}",
        ]
    return "\n".join(lines) + "\n"


def _pages(table: ReportTable) -> list[range]:
    """The rows of each float. The rows of one cell stay together if they can."""
    pages, first = [], 0
    while len(table.rows) - first > _ROWS_ON_A_PAGE:
        last = first + _ROWS_ON_A_PAGE
        end = max((row for row in table.cell_starts if first < row <= last), default=last)
        pages.append(range(first, end))
        first = end
    return [*pages, range(first, len(table.rows))]


def _layout(table: ReportTable) -> str:
    letters = []
    for column, entries in zip(table.columns, zip(*table.rows, strict=True), strict=True):
        is_long = any(isinstance(entry, str) and len(entry) > _LONG_TEXT for entry in entries)
        letters.append("r" if column.format else "p{5cm}" if is_long else "l")
    return "".join(letters)


def _header(table: ReportTable) -> list[str]:
    lines, rules, first = [r"\toprule"], "", 1
    if table.groups:
        for group, width in table.groups:
            rules += rf"\cmidrule(lr){{{first}-{first + width - 1}}}" if group else ""
            first += width
        spans = [rf"\multicolumn{{{n}}}{{c}}{{{_escaped(group)}}}" for group, n in table.groups]
        lines += [_line(spans), rules]
    return [*lines, _line([_escaped(column.title) for column in table.columns]), r"\midrule"]


def _row(table: ReportTable, row: int) -> str:
    texts = []
    for place, entry in enumerate(table.shown(table.rows[row])):
        text = _escaped(entry)
        if table.columns[place].format and text.startswith("-"):
            text = f"$-${text[1:]}"
        texts.append(rf"\textbf{{{text}}}" if text and (row, place) in table.strong else text)
    return _line(texts)


def _line(texts: Sequence[str]) -> str:
    return " & ".join(texts) + r" \\"


def _escaped(entry: str | Marks) -> str:
    if isinstance(entry, Marks):
        marks = "".join(f"{number}^{{{sign}}}" for number, sign in entry.pairs)
        return f"${marks}$" if marks else ""
    return "".join(_ESCAPES.get(character, character) for character in entry)
