"""A schedule as a table with a row for each stay in a room, under the user's own ids."""

import datetime
import re
from collections.abc import Iterator

import numpy as np

from pastune.errors import InputError
from pastune.formats import dates
from pastune.formats.cells import id_key
from pastune.formats.fields import Line, plain_id
from pastune.formats.schedule_parts import (
    OTHER_INSTANCE,
    ScheduleFile,
    bed_stays,
    find_id,
    patients_by_id,
    require_all,
)
from pastune.formats.tables import Columns, Layouts, Table, read_table
from pastune.notices import notice
from pastune.problem.extra_columns import column_name
from pastune.problem.instance import Instance
from pastune.problem.needs import Needs
from pastune.problem.rules import faults
from pastune.problem.schedule import Schedule

_HEADER = (
    *("patient", "name", "room", "room_name", "bed", "from", "to"),
    *("still_in", "unmet_needs", "unmet_wishes", "moved_from"),
)
_REQUIRED = ("patient", "room", "from", "to")
COLUMNS = Columns(
    _REQUIRED,
    [name for name in _HEADER if name not in _REQUIRED],
    ids=("patient", "room", "room_name", "bed"),
)

PlacedStay = tuple[int, int, int, int]  # patient, room, first night, end


def stay_rows(instance: Instance, schedule: Schedule) -> list[list[object]]:
    """`to` is the day of leaving the room, or the horizon for one who is `still_in` then."""
    rows: list[list[object]] = [list(_HEADER)]
    needs, last_room = Needs(instance, schedule), dict(instance.current_rooms)
    for index, room_index, bed, first, end in bed_stays(instance, schedule):
        patient, room = instance.patients[index], instance.rooms[room_index]
        still_in = "yes" if patient.discharge > end == instance.horizon else ""
        unmet = ("; ".join(texts) for texts in needs.unmet(index, room_index, first, end))
        nights = instance.date(first), instance.date(end)
        origin = last_room.get(patient.id, room.id)
        last_room[patient.id] = room.id
        moved_from = origin if origin != room.id else ""
        notes = still_in, *unmet, moved_from
        rows.append([patient.id, patient.name, room.id, room.name, bed, *nights, *notes])
    for patient in instance.listed_patients:
        if patient.id in instance.waiting:
            nights = instance.date(patient.admission), instance.date(patient.discharge)
            rows.append([patient.id, patient.name, "", "", "", *nights, "", "a bed", "", ""])
    return rows


def is_header(line: str) -> bool:
    return set(_REQUIRED[1:]) <= set(re.split(r"[\W_]+", column_name(line)))


def read_stay_sheet(instance: Instance, place: str, layouts: Layouts) -> ScheduleFile:
    table, errors = read_table(place, layouts, COLUMNS), []
    # A spreadsheet may have turned the dates round. Only one order can fit the patients' stays.
    for order in dates.ORDERS:
        stays: list[PlacedStay] = []
        try:
            schedule = _schedule(instance, place, table, order, stays)
        except InputError as error:
            errors.append((len(stays), error))
        else:
            found = faults(instance, schedule) or list(_bed_faults(instance, table, stays))
            return ScheduleFile(schedule, found)
    raise max(errors, key=lambda entry: entry[0])[1]  # of the order that came furthest


def _schedule(
    instance: Instance, place: str, table: Table, order: str, stays: list[PlacedStay]
) -> Schedule:
    """Adds each row's stay to `stays`."""
    patients = patients_by_id(instance)
    rooms = {plain_id(room): index for room, index in instance.room_index.items()}
    schedule = np.full(instance.patient_nights, -1)
    for line, row in table:
        patient = find_id(line, patients, row["patient"], "patient")
        first, end = (
            night_in(instance.first_night, line, row[key], order) for key in ("from", "to")
        )
        if patient < 0 and (first == end or not row["room"]):
            stays.append((patient, -1, first, end))
            continue
        if not row["room"]:
            raise line.error(f"patient {row['patient']} has no room; give one, or --allow-waiting")
        admission, discharge = instance.admission[patient], instance.discharge[patient]
        if patient < 0 or not admission <= first < end <= discharge:
            remedy = "for an earlier day's plan, use --previous" if first < 0 else OTHER_INSTANCE
            raise line.error(f"these are not nights of patient {row['patient']}; {remedy}")
        nights = schedule[instance.nights_of(patient)][first - admission : end - admission]
        if (nights >= 0).any():
            raise line.error(f"patient {row['patient']} has two rooms in one night; keep one")
        nights[:] = room = find_id(line, rooms, row["room"], "room")
        stays.append((patient, room, first, end))
    require_all(instance, set(instance.patient_of[schedule < 0].tolist()), place)
    return schedule.astype(np.uint16)


def night_in(first_night: datetime.date | None, line: Line, text: str, order: str) -> int:
    if first_night is None:
        return line.whole(text, "a night's number")
    return ((dates.from_serial(text) or dates.parse_date(line, text, order)) - first_night).days


def _bed_faults(instance: Instance, table: Table, stays: list[PlacedStay]) -> Iterator[str]:
    room_of_bed = {id_key(bed): room for room in instance.rooms for bed in room.beds}
    named = {room.name for room in instance.rooms if room.name}
    beds = {id_key(row["bed"]) for _, row in table if row["bed"]}
    if own_labels := bool(beds) and beds.isdisjoint(room_of_bed):
        notice(f"{table[0][0].file}: its beds are not the instance's, and count as mere labels.")
    holders: dict[tuple[int, str, int], str] = {}
    for (line, row), (patient, index, first, end) in zip(table, stays, strict=True):
        if patient < 0:
            continue
        room, bed, where = instance.rooms[index], id_key(row["bed"]), f"line {line.number}"
        if row["room_name"] in named and row["room_name"] != room.name:
            yield f"{where}: {row['room_name']!r} is not the name of room {room.id}"
        if bed and not own_labels and room_of_bed.get(bed) is not room:
            yield f"{where}: bed {row['bed']} is not in room {room.id}"
        for night in range(first, end) if bed else ():
            if (holder := holders.setdefault((index, bed, night), row["patient"])) != row[
                "patient"
            ]:
                both = f"{holder} and {row['patient']} in {instance.night_name(night)}"
                yield f"{where}: bed {row['bed']} has both {both}"
                break
