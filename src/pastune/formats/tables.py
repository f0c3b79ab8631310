"""Finds the header among a sheet's rows, and gives the rows below it by column."""

import difflib
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pastune.errors import InputError, unknown
from pastune.formats.fields import Line
from pastune.notices import notice, some

Table = list[tuple[Line, dict[str, str]]]
Layouts = Iterable[Iterable[tuple[Line, list[str]]]]  # ways to split the same rows into cells

_HEADER_ROWS = 20  # in which the header is looked for
_NULLS = ("NULL", "null", "\\N", "N/A", "n/a", "NaN", "nan")  # Null is a surname
_TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|totaal|totale)\b.*")


class Columns(NamedTuple):
    """The first required column holds the id, and may be headed `id` too."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    synonyms: Mapping[str, str] = {}  # by column: its other names, between spaces
    hints: Mapping[str, str] = {}  # for an ignored column whose title holds the key

    @property
    def all(self) -> list[str]:
        return [*self.required, *self.optional]


def column_name(cell: str) -> str:
    return re.sub(r"[\s_-]+", "_", cell).lower()


def read_table(place: str, layouts: Layouts, columns: Columns) -> Table:
    """Of several layouts of the same rows, it takes that with the best header."""
    candidates = []
    for layout in map(iter, layouts):
        top = list(itertools.islice(layout, _HEADER_ROWS))
        for index, (line, titles) in enumerate(top):
            found = set(_meanings(titles, columns)) & set(columns.required)
            candidates.append((len(found), line, titles, itertools.chain(top[index + 1 :], layout)))
    if not candidates:
        raise InputError(
            f"{place}: it is empty; it needs the columns {', '.join(columns.required)}"
        )
    _, header_line, titles, rows = max(candidates, key=lambda candidate: candidate[0])
    header = _meanings(titles, columns)
    _check_header(header_line, titles, header, columns)
    table, nulls = Table(), dict[str, None]()
    for line, cells in rows:
        row = dict.fromkeys(columns.all, "") | dict(zip(header, cells, strict=False))
        filled = sum(bool(row[name]) for name in columns.required)  # in a total: a word, a number
        if _TOTAL.fullmatch(next(filter(None, cells))) and filled < min(3, len(columns.required)):
            notice(f"{line} is taken for a total, and left out.")
            continue
        if any(cells[len(header) :]) or any(header[len(cells) :]):
            raise line.error(
                f"the row has {len(cells)} cells but the header has {len(header)}; "
                "check its separators and quotes"
            )
        # An id is left as it is, so that the error can quote it.
        empty = [name for name in columns.all[1:] if row[name] in _NULLS]
        nulls |= dict.fromkeys(f"{row[name]} under {name}" for name in empty)
        table.append((line, row | dict.fromkeys(empty, "")))
    if nulls:
        notice(f"{place}: taken for empty: {some(list(nulls))}.")
    return table


def _meanings(titles: Sequence[str], columns: Columns) -> list[str]:
    """Each title as a column's name. A synonym counts only where nothing else could be meant."""
    own = columns.required[0]
    names = [own if name in ("id", f"{own}_id") else name for name in map(column_name, titles)]
    bare = [re.sub(r"\(.*\)|[^a-z0-9_]", "", name).strip("_") for name in names]
    for column in columns.all:
        others = [column, *columns.synonyms.get(column, "").split()]
        found = [k for k, name in enumerate(bare) if name in others and names[k] not in columns.all]
        if column not in names and len(found) == 1:
            names[found[0]] = column
    return names


def _check_header(line: Line, titles: list[str], header: list[str], columns: Columns) -> None:
    absent = [name for name in columns.all if name not in header]
    for name in filter(None, header):
        if header.count(name) > 1:
            raise line.error(f"the column {name} appears twice; keep one")
        if name not in columns.all and difflib.get_close_matches(name, absent, 1, 0.8):
            raise line.error(unknown("column", name, absent))
    strangers = [
        t for t, name in zip(titles, header, strict=True) if name and name not in columns.all
    ]
    likely = {title: _likely(title, absent, columns) for title in strangers}
    for name in columns.required:
        if name not in header:
            guesses = " or ".join(repr(title) for title in strangers if likely[title] == name)
            remedy = (
                f"if it is {guesses}, rename that"
                if guesses
                else f"the header needs {', '.join(columns.required)}"
            )
            raise line.error(f"the column {name} is missing; {remedy}")
    usual = (columns.required[0], "id", f"{columns.required[0]}_id")
    if renamed := [
        f"{title!r} as {name}"
        for title, name in zip(titles, header, strict=True)
        if name in columns.all and column_name(title) not in (name, *usual)
    ]:
        notice(f"{line.file}: reading the column {some(renamed)}.")
    if strangers:
        ignored = [repr(t) + f" (did you mean {likely[t]}?)" * bool(likely[t]) for t in strangers]
        hints = [f"; {hint}" for key, hint in columns.hints.items() if key in str(ignored).lower()]
        notice(f"{line.file}: ignoring the column {some(ignored, 40)}{''.join(hints)}.")


def _likely(title: str, absent: Sequence[str], columns: Columns) -> str:
    """The absent column that the title most resembles, by spelling or by holding its words."""
    name = column_name(title)
    known = {other: c for c in absent for other in (c, *columns.synonyms.get(c, "").split())}
    held = [other for other in known if set(other.split("_")) <= set(re.split(r"[\W_]", name))]
    nearest = difflib.get_close_matches(name, known, 1, 0.75) or sorted(held, key=len)[-1:]
    return known[nearest[0]] if nearest else ""
