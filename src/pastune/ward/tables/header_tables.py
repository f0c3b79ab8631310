"""Finds the header among a sheet's rows, and gives the rows below it by column."""

import difflib
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pastune.errors import InputError, unknown
from pastune.formats.fields import Line
from pastune.problem.extra_columns import ExtraRow, column_name
from pastune.support.notices import counted, notice, some
from pastune.ward.tables.workbook.sheet import WorkbookCell

Table = list[tuple[Line, dict[str, str]]]
Layouts = Iterable[Iterable[tuple[Line, list[str]]]]  # ways to split the same rows into cells

HEADER_ROWS = 20  # in which the header is looked for
_EXTRA = "extra "  # in front of the key under which a row has a cell of another column
_NULLS = ("NULL", "null", "\\N", "N/A", "n/a", "NaN", "nan")  # Null is a surname
_TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|totaal|totale)\b.*")


class Columns(NamedTuple):
    """The first required column holds the id, and may be headed `id` too."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    synonyms: Mapping[str, str] = {}  # by column: its other names, between spaces
    hints: Mapping[str, str] = {}  # for an ignored column whose title holds the key
    ids: Sequence[str] = ()  # those in which a number is read as its format shows it
    keeps_extras: bool = False  # whether a cost term can read its other columns
    recent: Sequence[str] = ()  # a title that resembles one of these was once ignored, and still is
    essential: Sequence[str] = ()  # a row with none of these is a heading, a footer or the like

    @property
    def all(self) -> list[str]:
        return [*self.required, *self.optional]


def stored_number(column: str) -> str:
    """The key under which a row has the number behind an id, if a format shows it otherwise."""
    return f"{column} as stored"


def extra_row(line: Line, row: Mapping[str, str]) -> ExtraRow:
    """The cells of a table's row that lie in none of its own columns."""
    own = {key.removeprefix(_EXTRA): cell for key, cell in row.items() if key.startswith(_EXTRA)}
    faults = {name: _fault_of(cell) for name, cell in own.items() if _fault_of(cell)}
    cells = {name: "" if cell in _NULLS else str(cell) for name, cell in own.items()}
    return ExtraRow(str(line), cells, faults)


def read_table(place: str, layouts: Layouts, columns: Columns, needs_rows: bool = False) -> Table:
    """Finds the header, and returns each row below it by column.

    Args:
        place: How messages name the file or the sheet.
        layouts: Ways to split the same rows into cells. That with the best header is taken.
        columns: The columns that the table must and may have.
        needs_rows: Whether a header alone is a mistake.

    Raises:
        InputError: If a column is missing, or a row does not fit the header or cannot be read.
    """
    header_line, titles, rows = _find_header(place, layouts, columns)
    # A title that cannot be read matters if a column is missing, or if there are cells below it.
    unknown_titles = {index: title for index, title in enumerate(titles) if _fault_of(title)}
    titles = ["" if _fault_of(title) else title for title in titles]
    header = column_names(titles, columns)
    if not set(columns.required) <= set(header):
        _require_usable(header_line, unknown_titles.values())
    _check_header(header_line, titles, header, columns)
    position = {name: index for index, name in enumerate(header) if name in columns.all}
    width = max(index for index, name in enumerate(header) if name) + 1
    untitled = [index for index, name in enumerate(header[:width]) if not name]
    extras = {
        _EXTRA + name: index
        for index, name in enumerate(header)
        if name and name not in position and columns.keeps_extras
    }
    table, assumed = Table(), _Assumptions()
    for line, cells in rows:
        row = dict.fromkeys(columns.all, "")
        row |= {name: cells[index] for name, index in position.items() if index < len(cells)}
        filled = sum(bool(row[name]) for name in columns.required)  # in a total: a word, a number
        if _TOTAL.fullmatch(next(filter(None, cells))) and filled < min(3, len(columns.required)):
            notice(f"{line} is taken for a total, and left out.")
            continue
        if why := _why_left_out(row, cells, titles, columns):
            # Without an id or a name, such a row is furniture: an empty bed, or an unticked box.
            assumed.add(why, line, is_routine=not (row[columns.required[0]] or row.get("name")))
            continue
        if any(cells[len(header) :]) or len(cells) < width:
            raise line.error(
                f"the row has {len(cells)} cells but the header has {len(header)}; "
                "check its separators and quotes"
            )
        _require_usable(header_line, (t for index, t in unknown_titles.items() if cells[index]))
        if any(row.values()) and all(_repeats_above(cell) for cell in row.values() if cell):
            continue  # it is the lower part of a row that is merged in all that is read
        if not any(row.values()):
            assumed.add("a row with nothing in the columns that are read is left out", line)
            continue
        if any(cells[width:]) or any(cells[index] for index in untitled):
            assumed.add("ignoring the cells that have no title above them", line)
        _require_usable(line, row.values())
        extra_cells = {key: cells[index] for key, index in extras.items()}
        table.append((line, _plain_row(line, row, columns, assumed) | extra_cells))
    assumed.announce(place)
    if needs_rows and not table:
        raise header_line.error(
            f"there is no row below this header; list at least one {columns.required[0]}"
        )
    return table


def _why_left_out(
    row: Mapping[str, str], cells: list[str], titles: list[str], columns: Columns
) -> str:
    """What to say of a row that is no entry of the table. It is empty for all other rows."""
    own = columns.required[0]
    filled = [cell for cell in row.values() if cell and not _repeats_above(cell)]
    if _is_struck_out(row[own]) or 2 * sum(map(_is_struck_out, filled)) > len(filled):
        return "a row that is struck out is left out"
    if cells == titles:
        return "a row that repeats the header is left out"
    lacks_essentials = not any(row[name] for name in columns.essential)
    # An id beside other cells may be an entry that is not complete yet, which is refused.
    if columns.essential and lacks_essentials and filled and (not row[own] or len(filled) == 1):
        return f"a row is left out as no {own}, since it has no {' or '.join(columns.essential)}"
    return ""


def _is_struck_out(cell: str) -> bool:
    return isinstance(cell, WorkbookCell) and cell.is_struck_out


def _find_header(
    place: str, layouts: Layouts, columns: Columns
) -> tuple[Line, list[str], Iterable[tuple[Line, list[str]]]]:
    """The row that names the most required columns: its line, its titles and the rows below it."""
    candidates = []
    for layout in map(iter, layouts):
        top = list(itertools.islice(layout, HEADER_ROWS))
        for index, (line, titles) in enumerate(top):
            found = set(column_names(titles, columns)) & set(columns.required)
            rows_below = itertools.chain(top[index + 1 :], layout)
            if len(found) == len(columns.required):
                return line, titles, rows_below
            candidates.append((len(found), line, titles, rows_below))
    if not candidates:
        raise InputError(
            f"{place}: it is empty; it needs the columns {', '.join(columns.required)}"
        )
    return max(candidates, key=lambda candidate: candidate[0])[1:]


class _Assumptions:
    """Gathers what is assumed about a table's cells, to say each thing once."""

    def __init__(self) -> None:
        self.nulls: dict[str, None] = {}
        self._lines: dict[tuple[str, bool], dict[str, None]] = {}

    def add(self, assumption: str, line: Line, is_routine: bool = False) -> None:
        self._lines.setdefault((assumption, is_routine), {})[str(line.number)] = None

    def announce(self, place: str) -> None:
        if self.nulls:
            taken = f"{counted(len(self.nulls), 'placeholder')} taken for empty"
            notice(f"{place}: taken for empty: {some(list(self.nulls))}.", routine=taken)
        for (assumption, is_routine), lines in self._lines.items():
            routine = f"{counted(len(lines), 'row')} left out" if is_routine else ""
            notice(f"{place}, line {some(list(lines))}: {assumption}.", routine)


def _require_usable(line: Line, cells: Iterable[str]) -> None:
    for cell in cells:
        if fault := _fault_of(cell):
            raise line.error(fault)


def _fault_of(cell: str) -> str:
    return cell.fault if isinstance(cell, WorkbookCell) else ""


def _repeats_above(cell: str) -> bool:
    return isinstance(cell, WorkbookCell) and cell.repeats_above


def _plain_row(
    line: Line, row: dict[str, str], columns: Columns, assumed: _Assumptions
) -> dict[str, str]:
    plain = {}
    for name, cell in row.items():
        text = str(cell)
        if isinstance(cell, WorkbookCell):
            is_id = name in columns.ids
            if doubt := cell.doubt or (is_id and cell.doubt_as_id):
                assumed.add(doubt, line)
            if is_id and cell.as_id:
                plain[stored_number(name)], text = text, cell.as_id
        # The row's own id is left as it is, so that the error can quote it.
        if text in _NULLS and name != columns.required[0]:
            assumed.nulls[f"{text} under {name}"] = None
            text = ""
        plain[name] = text
    return plain


def column_names(titles: Sequence[str], columns: Columns) -> list[str]:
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
    established = [name for name in absent if name not in columns.recent]
    for name, count in Counter(filter(None, header)).items():
        if count > 1:
            raise line.error(f"the column {name} appears twice; keep one")
        if name not in columns.all and difflib.get_close_matches(name, established, 1, 0.8):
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
        routine = f"{counted(len(renamed), 'column')} read under another name"
        notice(f"{line.file}: reading the column {some(renamed)}.", routine)
    if strangers:
        ignored = [
            f"{title!r} (did you mean {likely[title]}?)" if likely[title] else repr(title)
            for title in strangers
        ]
        hints = [f"; {hint}" for key, hint in columns.hints.items() if key in str(ignored).lower()]
        is_suspect = hints or any(likely.values())
        routine = "" if is_suspect else f"{counted(len(ignored), 'column')} ignored"
        if columns.keeps_extras:
            hints.insert(0, ", unless a cost term reads it")
        notice(f"{line.file}: ignoring the column {some(ignored, 40)}{''.join(hints)}.", routine)


def _likely(title: str, absent: Sequence[str], columns: Columns) -> str:
    """The absent column that the title most resembles, by spelling or by holding its words."""
    name = column_name(title)
    known = {other: c for c in absent for other in (c, *columns.synonyms.get(c, "").split())}
    held = [other for other in known if set(other.split("_")) <= set(re.split(r"[\W_]", name))]
    nearest = difflib.get_close_matches(name, known, 1, 0.75) or sorted(held, key=len)[-1:]
    return known[nearest[0]] if nearest else ""
