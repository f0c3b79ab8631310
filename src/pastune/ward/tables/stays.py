"""The patients' sheet: the calendar, the horizon, and each stay."""

import datetime
import itertools
import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from pastune.formats.fields import Line, whole_number
from pastune.problem import limits
from pastune.problem.instance import OTHER_GENDER, Patient
from pastune.support.notices import counted, notice, some
from pastune.ward.shifting import from_first_night
from pastune.ward.tables import dates
from pastune.ward.tables.cell_values import (
    WardSettings,
    gender_in,
    id_in,
    id_key,
    names_in,
    numbered_items,
)
from pastune.ward.tables.header_tables import Table

# Databases write the last day that they have for an end that is not known.
UNKNOWN_END = re.compile(r"(?i)|-|\?+|unknown|open|ongoing|tb[acd]|.*\b[29]999\b.*")

Span = tuple[int, int | None]  # the first night of a stay, and its end if that is known


class Stays(NamedTuple):
    patients: list[Patient]  # in the order of the rows
    horizon: int
    first_night: datetime.date | None
    open_ended: frozenset[str]
    admitted: frozenset[str]  # before the first night
    night_of: Callable[[Line, str], int]  # reads a cell
    whole_stays: dict[str, Patient]  # of those who were due before the first night
    without_age: frozenset[str]


def read_stays(table: Table, settings: WardSettings, other_dates: list[tuple[Line, str]]) -> Stays:
    """`other_dates` are those of other sheets, which must have day and month in the same order."""
    table = [
        (line, row | {"discharge": ""} if UNKNOWN_END.fullmatch(row["discharge"]) else row)
        for line, row in table
    ]
    for line, row in table:
        for column in ("patient", "admission"):
            if not row[column]:
                raise line.error(
                    f"the column {column} is empty; fill it in, or delete the row if it is no "
                    "patient"
                )
    first_night, night_of = _calendar(table, settings, other_dates)
    spans = [
        (
            night_of(line, row["admission"]),
            night_of(line, row["discharge"]) if row["discharge"] else None,
        )
        for line, row in table
    ]
    spans = _ended_by_next_stay(table, spans)
    horizon = _horizon(table, spans, settings)
    patients = [_patient(*entry, *span, horizon) for entry, span in zip(table, spans, strict=True)]
    patients = _with_readmissions(table, patients, spans)
    open_ended = [p.id for p, (_, end) in zip(patients, spans, strict=True) if end is None]
    place = table[0][0].file if table else ""
    if open_ended:
        notice(
            f"{place}: with no discharge, these stay until the horizon: {some(open_ended)}.",
            routine=f"{len(open_ended)} with no discharge date",
        )
    if other := [patient.id for patient in patients if patient.gender == OTHER_GENDER]:
        notice(
            f"{place}: with a gender that is not F or M, these need a single room or one for any "
            f"gender: {some(other)}.",
            routine=f"{len(other)} neither F nor M",
        )
    timed = [
        row[end]
        for _, row in table
        for end in ("admission", "discharge")
        if dates.has_time_of_day(row[end])
    ]
    if timed:
        notice(
            f"{place}: times of day and zones are cut off, as in {timed[0]!r}. Beds go by nights, "
            "so one who leaves and one who arrives on the same date may get the same bed.",
            routine=f"{counted(len(timed), 'time')} of day cut off",
        )
    admitted = {patient.id for patient in patients if patient.admission < 0 < patient.discharge}
    return Stays(
        list(map(from_first_night, patients)),
        horizon,
        first_night,
        frozenset(open_ended),
        frozenset(admitted),
        night_of,
        {patient.id: patient for patient in patients if patient.admission < 0},
        frozenset(p.id for p, (_, row) in zip(patients, table, strict=True) if not row["age"]),
    )


def _calendar(
    table: Table, settings: WardSettings, other_dates: list[tuple[Line, str]]
) -> tuple[datetime.date | None, Callable[[Line, str], int]]:
    """The date of night 0, and what turns a cell into a night. Cells may be night numbers."""
    cells = [(line, row[column]) for line, row in table for column in ("admission", "discharge")]
    cells = [cell for index, cell in enumerate(cells) if cell[1] or index % 2 == 0]
    numbered = all(whole_number(text.lstrip("-")) is not None for _, text in cells[:1])
    if (
        numbered
        and cells
        and cells[0][0].whole(cells[0][1], "a night's number") > dates.SERIAL_DATES
    ):
        raise cells[0][0].error(
            f"{cells[0][1]} looks like a date shown as a number; format it as a date"
        )
    if "first_night" in settings:
        cells = [settings["first_night"], *([] if numbered else cells)]
    elif numbered:
        cells = []
    given = settings.get("date_order")
    order = given[1].lower() if given else dates.infer_order([*cells, *other_dates])
    deciding = cells[:1] if "first_night" in settings else cells
    first = min((dates.parse_date(line, text, order) for line, text in deciding), default=None)
    if first and first.year > 9000:
        raise cells[0][0].error(f"the year {first.year} cannot be right; correct the date")
    if numbered or first is None:
        return first, lambda line, text: line.whole(text, "a night's number")
    return first, lambda line, text: (dates.parse_date(line, text, order) - first).days


def _ended_by_next_stay(table: Table, spans: list[Span]) -> list[Span]:
    """A stay with no discharge lasts until the same patient's next admission at the latest."""
    admissions = defaultdict(list)
    for (_, row), (first, _) in zip(table, spans, strict=True):
        admissions[id_key(row["patient"])].append(first)
    ended = []
    for (line, row), (first, end) in zip(table, spans, strict=True):
        later = [night for night in admissions[id_key(row["patient"])] if night > first]
        if end is None and later:
            end = min(later)
            notice(
                f"{line}: with no discharge, this stay lasts until the patient's next one.",
                routine="1 stay that lasts until the next",
            )
        ended.append((first, end))
    return ended


def _horizon(table: Table, spans: list[Span], settings: WardSettings) -> int:
    if "nights" in settings:
        line, text = settings["nights"]
        return line.whole(text, "nights", least=1)
    ends = [max(first, 0) + 1 if end is None else max(end, 0) for first, end in spans]
    if (horizon := max(ends, default=0)) > limits.NIGHTS:
        raise table[ends.index(horizon)][0].error(
            f"this stay ends {horizon:,} nights after the first night, past pastune's limit of "
            f"{limits.NIGHTS:,}; correct the dates, or set nights in settings.csv"
        )
    return horizon


def _patient(
    line: Line, row: dict[str, str], admission: int, discharge: int | None, horizon: int
) -> Patient:
    nights = max(1, horizon + 1 - admission) if discharge is None else discharge - admission
    treatments = [
        (name, line.whole(length, f"the nights of {name}"))
        for name, length in numbered_items(row["specialism"], default=max(nights, 0))
    ]
    if nights > 0 and not treatments:
        raise line.error("the specialism is empty; name the one that treats the patient")
    if discharge is None:  # the last specialism goes on
        earlier = sum(length for _, length in treatments[:-1])
        treatments[-1] = treatments[-1][0], max(1, nights - earlier)
        nights = earlier + treatments[-1][1]
    line.check_stay(nights, treatments)
    return Patient(
        id_in(line, row, "patient"),
        row["name"],
        line.whole(row["age"] or "0", "the age"),
        gender_in(line, row["gender"]),
        admission,
        tuple(treatments),
        line.whole(row["preferred_capacity"] or "0", "the preferred capacity"),
        names_in(row["needed"]),
        names_in(row["preferred"]),
    )


def _with_readmissions(table: Table, patients: list[Patient], spans: list[Span]) -> list[Patient]:
    """A later stay under the same id gets a number, if it can be the same person's."""
    by_id: dict[str, list[int]] = {}
    for index, patient in enumerate(patients):
        by_id.setdefault(id_key(patient.id), []).append(index)
    named, later = list(patients), []
    for key, rows in by_id.items():
        rows.sort(key=lambda index: (spans[index][0], patients[index].discharge))
        for number, (before, after) in enumerate(itertools.pairwise(rows), 2):
            one, other, end = patients[before], patients[after], spans[before][1]
            overlap = end is None or end > spans[after][0] or spans[before] == spans[after]
            has_ages = table[before][1]["age"] and table[after][1]["age"]
            stranger = one.gender != other.gender or (has_ages and abs(one.age - other.age) > 3)
            named[after] = other._replace(id=f"{patients[rows[0]].id} (stay {number})")
            if overlap or stranger or id_key(named[after].id) in by_id:
                why = "for stays that overlap" if overlap else "and not as one person's readmission"
                raise table[max(before, after)][0].error(
                    f"patient {key} is listed twice, {why}; give each its own id, or keep one row"
                )
            later.append(named[after].id)
    if later:
        routine = counted(len(later), "readmission")
        notice(f"{table[0][0].file}: taken for readmissions: {some(later)}.", routine)
    return named
