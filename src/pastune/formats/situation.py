"""The ward as it is: who lies where, who must stay there, and which beds are closed."""

import itertools
from collections.abc import Iterator, Sequence

from pastune.errors import unknown
from pastune.formats import dates
from pastune.formats.cells import id_in, id_key
from pastune.formats.fields import Line, whole_number
from pastune.formats.stays import UNKNOWN_END, Stays
from pastune.formats.tables import Table
from pastune.notices import notice, some
from pastune.problem.instance import Closure, Room, id_order

_YES = ("yes", "y", "true", "1", "x", "pinned", "ja", "oui", "wahr", "vrai")
_NO = ("", "no", "n", "false", "0", "-", "nein", "nee", "non", "falsch", "faux")


def _room(line: Line, text: str, rooms: Sequence[Room]) -> Room:
    """By its id, or by a name that only it has."""
    found = [room for room in rooms if id_key(room.id) == id_key(text)]
    found = found or [room for room in rooms if room.name.casefold() == text.casefold()]
    if len(found) != 1:
        raise line.error(unknown("room", text[:40], [room.id for room in rooms]))
    return found[0]


def read_current_rooms(
    table: Table, stays: Stays, rooms: Sequence[Room]
) -> tuple[dict[str, str], frozenset[str]]:
    """Room ids by patient id, and those who are pinned."""
    current, pinned, booked = {}, set(), []
    for (line, row), patient in zip(table, stays.patients, strict=True):
        number = whole_number(row["pinned"])
        word = row["pinned"].casefold() if number is None else str(number)
        given = row["current_room"].strip("-")
        if word not in (*_YES, *_NO):
            raise line.error(f"pinned must be yes, no or empty, not {row['pinned'][:40]!r}")
        if patient.admission >= min(patient.discharge, stays.horizon):
            continue  # they are named among those with no night
        if word in _YES and not given:
            raise line.error(f"{patient.id} is pinned, but to no room; fill in current_room")
        if not given:
            continue
        room = _room(line, row["current_room"], rooms)
        if not room.beds:
            raise line.error(
                f"{patient.id} lies in room {room.id}, which has no bed; give the room its "
                "capacity, and close it in closures.csv"
            )
        current[patient.id] = room.id
        if word in _YES:
            pinned.add(patient.id)
        if patient.admission > 0:
            booked.append(patient.id)
    if booked:
        notice(
            f"{table[0][0].file}: these come after the first night, so their current_room is taken "
            f"as booked for them: {some(booked)}. If they are in already, set first_night."
        )
    missing = sorted(stays.admitted - set(current), key=id_order) if current else []
    if missing:
        notice(
            f"{table[0][0].file}: these came before the first night but have no current_room, so "
            f"only --previous can tell where they lie: {some(missing)}."
        )
    return current, frozenset(pinned)


def read_closures(table: Table, stays: Stays, rooms: Sequence[Room]) -> tuple[Closure, ...]:
    found = list(_closures(table, stays, rooms))
    for (line, one), (later, other) in itertools.combinations(found, 2):
        if one.room == other.room and one.first < other.end and other.first < one.end:
            notice(f"{later} overlaps line {line.number}; the beds that they close add up.")
    return tuple(sorted(closure for _, closure in found))


def _closures(table: Table, stays: Stays, rooms: Sequence[Room]) -> Iterator[tuple[Line, Closure]]:
    for line, row in table:
        room, first = (
            _room(line, id_in(line, row, "room"), rooms),
            stays.night_of(line, row["from"]),
        )
        if UNKNOWN_END.fullmatch(row["to"]):
            notice(f"{line}: with no end, room {room.id} stays closed until the horizon.")
            end = max(stays.horizon, first + 1)
        elif (end := stays.night_of(line, row["to"])) <= first:
            raise line.error(
                "this closes no night; `to` is the day on which the beds open again, after `from`"
            )
        beds = len(room.beds)
        if row["beds"] and row["beds"].casefold() != "all":
            beds = line.whole(row["beds"], "beds, which is how many are closed,", least=1)
        if beds > len(room.beds):
            raise line.error(
                f"room {room.id} has only {len(room.beds)} beds; give how many are closed, or "
                "leave beds empty for all"
            )
        if any(map(dates.has_time_of_day, (row["from"], row["to"]))):
            notice(f"{line}: times of day are cut off; beds close for whole nights.")
        if end <= 0 or first >= stays.horizon or not beds:
            notice(f"{line} closes no bed inside the horizon, and is left out.")
        else:
            yield line, Closure(room.id, max(first, 0), min(end, stays.horizon), beds)
