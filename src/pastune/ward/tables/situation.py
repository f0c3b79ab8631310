"""The ward as it is: who lies where, who has a claim to a bed, closed beds, and wishes."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

from pastune.errors import unknown
from pastune.formats.fields import Line, whole_number
from pastune.problem import limits
from pastune.problem.instance import BedClosure, Closure, Patient, Room
from pastune.support.notices import counted, notice, some
from pastune.ward.tables import dates
from pastune.ward.tables.cell_values import id_in, id_key, items_in
from pastune.ward.tables.header_tables import Table
from pastune.ward.tables.stays import UNKNOWN_END, Stays
from pastune.ward.wishes import ALONE, APART, WISH_KINDS, Wish, person_in

_YES = ("yes", "y", "true", "1", "x", "pinned", "ja", "oui", "wahr", "vrai")
_NO = ("", "no", "n", "false", "0", "-", "nein", "nee", "non", "falsch", "faux")


def room_named(text: str, rooms: Sequence[Room]) -> Room | None:
    """By its id, or by a name that only it has."""
    found = [room for room in rooms if id_key(room.id) == id_key(text)]
    found = found or [room for room in rooms if text and room.name.casefold() == text.casefold()]
    return found[0] if len(found) == 1 else None


def room_in(line: Line, text: str, rooms: Sequence[Room]) -> Room:
    """Like `room_named`, but raises InputError, with the line."""
    if room := room_named(text, rooms):
        return room
    raise line.error(unknown("room", text[:40], [room.id for room in rooms]))


def read_current_beds(table: Table, stays: Stays, rooms: Sequence[Room]) -> dict[str, str]:
    """Bed names by patient id. It fills in a row's empty `current_room` from its bed.

    Raises:
        InputError: If a patient who still stays has a bed that is not in their room, or that could
            be in several.
    """
    homes = defaultdict(list)
    for room in rooms:
        for bed in room.beds:
            homes[id_key(bed)].append((room, bed))
    rows = zip(table, stays.patients, strict=True)
    given = [(line, row, patient) for (line, row), patient in rows if row["current_bed"].strip("-")]
    if given and not any(id_key(row["current_bed"]) in homes for _, row, _ in given):
        notice(
            f"{given[0][0].file}: ignoring the column current_bed, since no room has a bed such as "
            f"{given[0][1]['current_bed'][:40]!r}; list each room's beds in its column beds."
        )
        return {}
    current = {}
    for line, row, patient in given:
        text, found = row["current_bed"], homes.get(id_key(row["current_bed"]), [])
        if has_room := row["current_room"].strip("-"):
            found = [each for each in found if each[0] is room_named(row["current_room"], rooms)]
        if len(found) == 1:
            row["current_room"], current[patient.id] = found[0][0].id, found[0][1]
        elif patient.admission >= patient.discharge:
            continue  # they have left, and the bed need not exist any more
        elif has_room:
            room = room_in(line, row["current_room"], rooms)
            raise line.error(
                f"room {room.id} has no bed {text[:40]!r}; correct current_bed to one of "
                f"{some(room.beds)}, or empty it"
            )
        else:
            rooms_have = "several rooms have" if found else "no room has"
            raise line.error(f"{rooms_have} a current_bed {text[:40]!r}; fill in current_room")
    return current


def read_current_rooms(
    table: Table, stays: Stays, rooms: Sequence[Room]
) -> tuple[dict[str, str], dict[str, str]]:
    """Room ids by patient id, and the lines of those who are pinned; also for any with no night."""
    current, pinned, booked = {}, {}, []
    for (line, row), patient in zip(table, stays.patients, strict=True):
        number = whole_number(row["pinned"])
        word = row["pinned"].casefold() if number is None else str(number)
        given = row["current_room"].strip("-")
        if word not in (*_YES, *_NO):
            raise line.error(f"pinned must be yes, no or empty, not {row['pinned'][:40]!r}")
        if word in _YES:
            pinned[patient.id] = str(line)
        if patient.admission >= min(patient.discharge, stays.horizon):
            if given:  # which need not exist any more
                known = room_named(row["current_room"], rooms)
                current[patient.id] = known.id if known else given
            continue
        if not given:
            continue
        room = room_in(line, row["current_room"], rooms)
        if not room.beds:
            raise line.error(
                f"{patient.id} lies in room {room.id}, which has no bed; give the room its "
                "capacity, and close it in closures.csv"
            )
        current[patient.id] = room.id
        if patient.admission > 0:
            booked.append(patient.id)
    if booked:
        notice(
            f"{table[0][0].file}: these come after the first night, so their current_room is taken "
            f"as booked for them: {some(booked)}. If they are in already, set first_night.",
            routine=f"{len(booked)} with a booked room" if stays.admitted else "",
        )
    return current, pinned


def read_urgency(table: Table, stays: Stays) -> dict[str, int]:
    """By patient id, where it is not 0. A column that has only words is a hospital's own."""
    cells = [(line, row["urgency"]) for line, row in table]
    numbers = [whole_number(text.removeprefix("-") or "0") for _, text in cells]
    wrong = [cell for cell, number in zip(cells, numbers, strict=True) if number is None]
    if wrong and len(wrong) == sum(bool(text) for _, text in cells):
        notice(
            f"{wrong[0][0].file}: ignoring the column urgency, which has words such as "
            f"{wrong[0][1][:40]!r}; write whole numbers, the higher the more urgent."
        )
        return {}
    if wrong:
        raise wrong[0][0].error(f"the urgency must be a whole number, not {wrong[0][1][:40]!r}")
    return {
        patient.id: -number if text.startswith("-") else number
        for patient, (_, text), number in zip(stays.patients, cells, numbers, strict=True)
        if number
    }


def read_latest_admissions(table: Table, stays: Stays) -> dict[str, int]:
    """By patient id, the last night in which the stay may begin."""
    latest, too_early = {}, []
    for (line, row), patient in zip(table, stays.patients, strict=True):
        if row["latest_admission"]:
            night = stays.night_of(line, row["latest_admission"])
            if night < stays.whole_stays.get(patient.id, patient).admission:
                too_early.append(patient.id)
            else:
                latest[patient.id] = night
    if too_early:
        notice(
            f"{table[0][0].file}: ignoring a latest_admission that is before the admission: "
            f"{some(too_early)}."
        )
    return latest


def read_closures(
    table: Table, stays: Stays, rooms: Sequence[Room]
) -> tuple[tuple[Closure, ...], tuple[BedClosure, ...]]:
    """Those that count their beds, and those that name them. None is cut at the horizon."""
    found = list(_closures(table, stays, rooms))
    for (line, one), (later, other) in itertools.combinations(found, 2):
        are_named = isinstance(one, BedClosure) and isinstance(other, BedClosure)
        overlap = one.room == other.room and one.first < other.end and other.first < one.end
        if overlap and not are_named:
            notice(f"{later} overlaps line {line.number}; the beds that they close add up.")
    return (
        tuple(closure for _, closure in found if isinstance(closure, Closure)),
        tuple(closure for _, closure in found if isinstance(closure, BedClosure)),
    )


def _closures(
    table: Table, stays: Stays, rooms: Sequence[Room]
) -> Iterator[tuple[Line, Closure | BedClosure]]:
    for line, row in table:
        room = room_in(line, id_in(line, row, "room"), rooms)
        if not row["from"]:
            raise line.error("the column from is empty; give the first night in which it is closed")
        first = stays.night_of(line, row["from"])
        if UNKNOWN_END.fullmatch(row["to"]):
            notice(
                f"{line}: with no end, room {room.id} stays closed until the horizon.",
                routine="1 closure with no end",
            )
            end = max(limits.NIGHTS, first + 1)
        elif (end := stays.night_of(line, row["to"])) <= first:
            raise line.error(
                "this closes no night; `to` is the day on which the beds open again, after `from`"
            )
        named = _named_beds(line, row["bed"], room)
        count = _count_of_beds(line, row["beds"], room, named)
        if any(map(dates.has_time_of_day, (row["from"], row["to"]))):
            notice(f"{line}: times of day are cut off; beds close for whole nights.")
        if end <= 0 or first >= stays.horizon or not count:
            notice(
                f"{line} closes no bed inside the horizon.", routine="1 closure outside the plan"
            )
        for bed in named:
            yield line, BedClosure(room.id, bed, first, end)
        if count and not named:
            yield line, Closure(room.id, first, end, count)


def _named_beds(line: Line, cell: str, room: Room) -> list[str]:
    known = {id_key(bed): bed for bed in room.beds}
    texts = [cell] if id_key(cell) in known else items_in(cell)
    for text in texts:
        if id_key(text) not in known:
            raise line.error(f"room {room.id} has no bed {text[:40]!r}; it has {some(room.beds)}")
    return list({known[id_key(text)]: None for text in texts})


def _count_of_beds(line: Line, cell: str, room: Room, named: list[str]) -> int:
    if not cell:
        return len(named or room.beds)
    count = len(room.beds)
    if cell.casefold() != "all":
        count = line.whole(cell, "beds, which is how many are closed,", least=1)
    if named and count != len(named):
        raise line.error(f"it names {counted(len(named), 'bed')} but closes {count}; empty beds")
    if count > len(room.beds):
        raise line.error(
            f"room {room.id} has only {len(room.beds)} beds; give how many are closed, or leave "
            "beds empty for all, or name one in the column bed"
        )
    if not named and count < len(room.beds) and str(count) in room.beds:
        notice(
            f"{line} closes any {counted(count, 'bed')} of room {room.id}; the column bed would "
            f"close bed {count} itself."
        )
    return count


def patient_named(text: str, patients: Sequence[Patient]) -> str | None:
    """The id of the one patient who has this id, or failing that this name."""
    key = id_key(text)
    found = {own for p in patients for own in (p.id, person_in(p.id)) if id_key(own) == key}
    if text in found:
        return text
    found = found or {person_in(p.id) for p in patients if text and p.name == text}
    return found.pop() if len(found) == 1 else None


def read_wishes(table: Table, patients: Sequence[Patient], rooms: Sequence[Room]) -> list[Wish]:
    """Leaves out, with a notice, a wish about somebody whom the ward does not list.

    Raises:
        InputError: If a row has an unknown kind or room, or lacks its `other`.
    """
    wishes = []
    for line, row in table:
        kind, names = row["wish"].casefold(), [id_in(line, row, "patient")]
        if kind in ("together", "with"):
            raise line.error(
                "no wish keeps two patients together; choose their room yourself, and give each "
                "of them the wish put"
            )
        if kind not in WISH_KINDS:
            raise line.error(unknown("wish", row["wish"][:40], WISH_KINDS))
        if (kind == ALONE) != (not row["other"]):
            wanted = {ALONE: "to be empty", APART: "the other patient"}.get(kind, "a room")
            raise line.error(f"for the wish {kind}, other is {wanted}; correct the cell")
        if kind == APART:
            names.append(row["other"])
        ids = [patient_named(name, patients) for name in names]
        if None in ids:
            notice(
                f"{line}: the ward lists no patient {names[ids.index(None)][:40]!r}, so this wish "
                "is ignored; remove it if they have left, or else correct the id."
            )
            continue
        if kind == APART and ids[0] == ids[1]:
            raise line.error("name two different patients to keep apart")
        if kind not in (ALONE, APART):
            ids.append(room_in(line, row["other"], [room for room in rooms if room.beds]).id)
        wishes.append(Wish(kind, *map(str, ids)))
    return list(dict.fromkeys(wishes))
