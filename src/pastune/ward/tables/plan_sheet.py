"""A schedule as a table with a row for each stay in a room, under the user's own ids."""

import datetime
from collections.abc import Iterator

import numpy as np

from pastune.errors import InputError
from pastune.formats.fields import Line, plain_id
from pastune.formats.solution_text import (
    OTHER_INSTANCE,
    ScheduleFile,
    find_id,
    patients_by_id,
    require_all,
)
from pastune.problem.instance import NO_ROOM, Patient
from pastune.problem.rules import faults
from pastune.problem.schedule import BedStay, Schedule
from pastune.support.notices import notice
from pastune.ward.needs import Needs
from pastune.ward.patient_moves import arrivals_in_beds
from pastune.ward.tables import dates
from pastune.ward.tables.cell_values import id_key
from pastune.ward.tables.header_tables import Columns, Table
from pastune.ward.ward import Ward

_HEADER = (
    *("patient", "name", "room", "room_name", "bed", "from", "to"),
    *("still_in", "unmet_needs", "unmet_wishes", "moved_from"),
)
# The next day needs these. A plan has them only if it fills any.
_CARRIED = (
    *("why_waiting", "waiting_since", "delay"),
    *("listed_admission", "listed_discharge", "listed_room"),
)
DATE_COLUMNS = ("from", "to", "waiting_since", "listed_admission", "listed_discharge")
_REQUIRED = ("patient", "room", "from", "to")
COLUMNS = Columns(
    _REQUIRED,
    [name for name in (*_HEADER, *_CARRIED, "listed_bed") if name not in _REQUIRED],
    ids=("patient", "room", "room_name", "bed", "moved_from", "listed_room", "listed_bed"),
)

PlacedStay = tuple[int, int, int]  # room, first night, end; no room is NO_ROOM


def night_cell(instance: Ward, night: int) -> datetime.date | int:
    """A date, so that a workbook has a date cell; or the number, if there is no calendar."""
    return instance.first_night + datetime.timedelta(night) if instance.first_night else int(night)


class PlanTable:
    """The rows of the plans of one instance. docs/formats.md has the columns.

    Attributes:
        header: The columns' names.
    """

    def __init__(self, instance: Ward) -> None:
        self._instance, state = instance, instance.state
        self._carries = bool(state.waits or state.delays or state.listed_rooms)
        self.header = [*_HEADER, *_CARRIED] if self._carries else [*_HEADER]
        if state.listed_beds:
            self.header.append("listed_bed")

    def stays(self, schedule: Schedule) -> Iterator[tuple[BedStay, list[object]]]:
        """Each stay in a bed with its row."""
        instance, needs = self._instance, Needs(self._instance, schedule)
        for patient, stay, place, origin in arrivals_in_beds(instance, schedule):
            room = instance.rooms[stay.room]
            still_in = "yes" if patient.discharge > stay.end == instance.horizon else ""
            unmet = map("; ".join, needs.unmet(patient, stay.room, stay.first, stay.end))
            nights = night_cell(instance, stay.first), night_cell(instance, stay.end)
            moved_from = origin.room if origin and origin.room != place.room else ""
            names = patient.id, patient.name, room.id, room.name, stay.bed
            yield stay, [*names, *nights, still_in, *unmet, moved_from, *self._carried(patient)]

    def waiting(self) -> Iterator[list[object]]:
        """A row for each who waits, with the nights that they would have had."""
        for patient in self._instance.listed_patients:
            if patient.id in self._instance.waiting:
                nights = (
                    night_cell(self._instance, n) for n in (patient.admission, patient.discharge)
                )
                names = patient.id, patient.name, "", "", ""
                yield [*names, *nights, "", "a bed", "", "", *self._carried(patient)]

    def _carried(self, patient: Patient) -> list[object]:
        if not self._carries:
            return []
        instance, state = self._instance, self._instance.state
        wait, delay = state.waits.get(patient.id), state.delays.get(patient.id, 0)
        has_dates = (wait or delay) and patient.id not in instance.open_ended
        return [
            wait.reason if wait else "",
            night_cell(instance, wait.since) if wait else "",
            delay or "",
            night_cell(instance, state.listed_admissions[patient.id]) if delay else "",
            night_cell(instance, patient.discharge - delay) if has_dates else "",
            state.listed_rooms.get(patient.id, ""),
            *([state.listed_beds.get(patient.id, "")] if state.listed_beds else []),
        ]


def stay_rows(instance: Ward, schedule: Schedule) -> list[list[object]]:
    """The plan as a table, with its header."""
    table = PlanTable(instance)
    return [[*table.header], *(row for _, row in table.stays(schedule)), *table.waiting()]


def date_orders(instance: Ward, table: Table) -> list[str]:
    """The ways in which a spreadsheet may have spelt the plan's dates, the likelier first.

    There is one if the order of day and month makes no difference.
    """
    cells = [row[column] for _, row in table for column in DATE_COLUMNS]
    if not any(map(dates.depends_on_order, cells)):
        return ["day-first"]
    stated = stated_order(instance, table)
    return sorted(dates.ORDERS, key=lambda order: order != stated)


def stated_order(instance: Ward, table: Table) -> str:
    """The ward's `date_order`, or else the one that dots between day and month imply, or ""."""
    has_dots = any(dates.has_dots(row["from"]) for _, row in table)
    return instance.listing.date_order or ("day-first" if has_dots else "")


def ambiguous_dates(table: Table) -> InputError:
    """The error for a plan whose dates nothing settles."""
    line, text = next(
        (line, row[column])
        for line, row in table
        for column in DATE_COLUMNS
        if dates.is_ambiguous(row[column])
    )
    return line.error(
        f"day and month are ambiguous in {text}, and the ward's stays do not settle it; write the "
        "plan's dates as YYYY-MM-DD, or set date_order to day-first or month-first in settings.csv"
    )


def read_plan_sheet(instance: Ward, place: str, table: Table) -> ScheduleFile:
    """Reads a plan of this very day, with the order of day and month that fits the stays."""
    readings, errors = [], []
    for order in date_orders(instance, table):
        stays: list[PlacedStay] = []
        try:
            readings.append((_schedule(instance, place, table, order, stays), stays))
        except InputError as error:
            errors.append((len(stays), error))
    if not readings:
        raise max(errors, key=lambda entry: entry[0])[1]  # of the order that came furthest
    schedule, stays = readings[0]
    if stays != readings[-1][1] and not stated_order(instance, table):
        raise ambiguous_dates(table)
    return ScheduleFile(
        schedule, faults(instance, schedule) or list(_bed_faults(instance, table, stays))
    )


def _schedule(
    instance: Ward, place: str, table: Table, order: str, stays: list[PlacedStay]
) -> Schedule:
    """Adds each row's stay to `stays`."""
    patients = patients_by_id(instance)
    rooms = {plain_id(room): index for room, index in instance.room_index.items()}
    schedule = np.full(instance.patient_nights, NO_ROOM)
    for line, row in table:
        patient = find_id(line, patients, row["patient"], "patient")
        has_nights = patient.id in instance.patient_index
        first, end = (
            night_in(instance.first_night, line, row[key], order) for key in ("from", "to")
        )
        if not has_nights and (first == end or not row["room"]):
            stays.append((NO_ROOM, first, end))
            continue
        if not row["room"]:
            is_in = patient.id in instance.in_beds
            remedy = "they are in a bed, so give one" if is_in else "give one, or --allow-waiting"
            raise line.error(f"patient {row['patient']} has no room; {remedy}")
        admission, discharge = patient.admission, min(patient.discharge, instance.horizon)
        if not has_nights or not admission <= first < end <= discharge:
            remedy = "for an earlier day's plan, use --previous" if first < 0 else OTHER_INSTANCE
            if row["delay"] and first >= 0 and not instance.state.planned:
                remedy = "this stay was put off, so give the --previous that the plan was made with"
            raise line.error(f"these are not nights of patient {row['patient']}; {remedy}")
        nights = schedule[instance.items_of(patient)][first - admission : end - admission]
        if (nights != NO_ROOM).any():
            raise line.error(f"patient {row['patient']} has two rooms in one night; keep one")
        nights[:] = room = find_id(line, rooms, row["room"], "room")
        stays.append((room, first, end))
    require_all(instance, schedule == NO_ROOM, place)
    return schedule.astype(np.uint16)


def night_in(first_night: datetime.date | None, line: Line, text: str, order: str) -> int:
    if first_night is None:
        return line.whole(text, "a night's number")
    return ((dates.from_serial(text) or dates.parse_date(line, text, order)) - first_night).days


def _bed_faults(instance: Ward, table: Table, stays: list[PlacedStay]) -> Iterator[str]:
    known_beds = {id_key(bed) for room in instance.rooms for bed in room.beds}
    named = {room.name for room in instance.rooms if room.name}
    beds = {id_key(row["bed"]) for _, row in table if row["bed"]}
    if own_labels := bool(beds) and beds.isdisjoint(known_beds):
        notice(
            f"{table[0][0].file}: the instance has none of the beds that it names, so they are not "
            "checked against the rooms."
        )
    holders: dict[tuple[int, str, int], str] = {}
    for (line, row), (index, first, end) in zip(table, stays, strict=True):
        if index == NO_ROOM:
            continue
        room, bed, where = instance.rooms[index], id_key(row["bed"]), f"line {line.number}"
        if row["room_name"] in named and row["room_name"] != room.name:
            yield f"{where}: {row['room_name']!r} is not the name of room {room.id}"
        if bed and not own_labels and bed not in map(id_key, room.beds):
            yield f"{where}: bed {row['bed']} is not in room {room.id}"
        for closure in instance.closed_beds:
            is_this_bed = (closure.room, id_key(closure.bed)) == (room.id, bed)
            if is_this_bed and closure.first < end and first < closure.end:
                night_name = instance.night_name(max(first, closure.first))
                yield f"{where}: bed {row['bed']} is closed in {night_name}"
        for night in range(first, end) if bed else ():
            if (holder := holders.setdefault((index, bed, night), row["patient"])) != row[
                "patient"
            ]:
                both = f"{holder} and {row['patient']} in {instance.night_name(night)}"
                yield f"{where}: bed {row['bed']} has both {both}"
                break
