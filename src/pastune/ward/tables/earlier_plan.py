"""Reads a schedule that was made for an earlier state of the instance, as far as it applies."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from pastune.errors import InputError
from pastune.formats.fields import Line
from pastune.formats.file_kinds import is_plan_table
from pastune.formats.solution_text import OTHER_INSTANCE, bed_words, patients_by_id, solution_rows
from pastune.formats.spreadsheet import read_rows_text
from pastune.problem.instance import Patient
from pastune.support.notices import notice
from pastune.ward.state import Place, PlannedStay
from pastune.ward.tables import dates
from pastune.ward.tables.cell_values import id_key
from pastune.ward.tables.header_tables import Table
from pastune.ward.tables.plan_files import plan_table_in
from pastune.ward.tables.plan_sheet import ambiguous_dates, date_orders, night_in, stated_order
from pastune.ward.ward import Ward
from pastune.ward.wishes import person_in


class PlanRow(NamedTuple):
    """A row of the plan; docs/formats.md has its columns. One who waits has no room."""

    patient: str
    stay: PlannedStay
    moved_from: str = ""
    waiting_since: int | None = None
    delay: int = 0
    listed_admission: int | None = None
    listed_discharge: int | None = None
    listed_room: str = ""
    listed_bed: str = ""
    is_still_in: bool = False
    why_waiting: str = ""


class EarlierPlan(NamedTuple):
    """What a plan says of the patients whom the instance lists. A room need not exist any more.

    Attributes:
        rows: By the id in the instance, in the order of their nights.
        unlisted: The rows of those whom the instance does not list.
        first_night: The plan's own, or None for the benchmark's format, which has no nights.
        unknown_beds: Those that are not in the room that their row names.
    """

    rows: dict[str, list[PlanRow]]
    unlisted: list[PlanRow]
    first_night: int | None
    unknown_beds: list[str]

    @property
    def begins_earlier(self) -> bool:
        return self.first_night is not None and self.first_night < 0

    @property
    def strangers(self) -> list[str]:
        """The ids of those whom the instance does not list."""
        return list(dict.fromkeys(row.patient for row in self.unlisted))

    @property
    def end(self) -> int:
        """The night after the last in which a listed patient has a bed."""
        return max((stay.end for key in self.rows for stay in self.stays_of(key)), default=0)

    def stays_of(self, patient: str) -> tuple[PlannedStay, ...]:
        """None for one who waits, or is not in the plan."""
        return tuple(row.stay for row in self.rows.get(patient, ()) if row.stay.place.room)


def read_earlier_plan(instance: Ward, path: Path) -> EarlierPlan:
    """Raises InputError if the file cannot be read, or is the plan of another ward."""
    if is_plan_table(path):
        rows = _sheet_rows(instance, plan_table_in(path))
        first_night = min((row.stay.first for row in rows), default=None)
    else:
        rows, first_night = _solution_rows(instance, read_rows_text(path), str(path)), None
    rows, unknown_beds = _with_own_ids(instance, rows)
    by_patient = _by_patient(instance, rows)
    used = {row for own in by_patient.values() for row in own}
    # Where all of its patients have left, a plan of this ward need not have one who is listed.
    telling = used or [row for row in rows if all(each.stay.end <= 0 for each in rows)]
    if not any(row.stay.place.room in ("", *instance.room_index) for row in telling):
        raise InputError(f"{path}: it gives no patient of {instance.name} a room; {OTHER_INSTANCE}")
    return EarlierPlan(
        by_patient, [row for row in rows if row not in used], first_night, unknown_beds
    )


def _with_own_ids(instance: Ward, rows: list[PlanRow]) -> tuple[list[PlanRow], list[str]]:
    """Spells rooms and beds as the instance does, and takes out the beds that it does not have."""
    rooms = {id_key(room.id): room.id for room in instance.rooms}
    beds = {(room.id, id_key(bed)): bed for room in instance.rooms for bed in room.beds}
    spelt, unknown_beds = [], []
    for row in rows:
        texts = row.stay.place.room, row.moved_from, row.listed_room
        room, moved_from, listed_room = (rooms.get(id_key(text), text) for text in texts)
        bed = beds.get((room, id_key(row.stay.place.bed)), "")
        if row.stay.place.bed and not bed and room in instance.room_index:
            unknown_beds.append(row.stay.place.bed)
        stay = row.stay._replace(place=Place(room, bed))
        row = row._replace(listed_bed=beds.get((listed_room, id_key(row.listed_bed)), ""))
        spelt.append(row._replace(stay=stay, moved_from=moved_from, listed_room=listed_room))
    return spelt, list(dict.fromkeys(unknown_beds))


def _by_patient(instance: Ward, rows: list[PlanRow]) -> dict[str, list[PlanRow]]:
    """A readmission's number changes when an earlier stay drops out, so the nights decide first."""
    by_person: dict[str, dict[str, list[PlanRow]]] = defaultdict(lambda: defaultdict(list))
    for row in sorted(rows, key=lambda row: row.stay.first):
        by_person[id_key(person_in(row.patient))][id_key(row.patient)].append(row)
    matches = []
    for patient in map(instance.whole_stay, instance.listed_patients):
        for key, own in by_person[id_key(person_in(patient.id))].items():
            begins_in_it = patient.admission <= own[0].stay.first - own[0].delay < patient.discharge
            fit = begins_in_it, _overlap(patient, own), key == id_key(patient.id)
            if any(fit):
                matches.append((fit, patient.id, key, own))
    found, taken = {}, set()
    for _, patient_id, key, own in sorted(matches, key=lambda match: match[0], reverse=True):
        if patient_id not in found and key not in taken:
            found[patient_id] = own
            taken.add(key)
    return found


def _overlap(patient: Patient, rows: list[PlanRow]) -> int:
    """In nights, as if the plan had not put the stay off."""
    spans = ((row.stay.first - row.delay, row.stay.end - row.delay) for row in rows)
    return sum(
        max(0, min(end, patient.discharge) - max(first, patient.admission)) for first, end in spans
    )


def _sheet_rows(instance: Ward, table: Table) -> list[PlanRow]:
    """Reads the rows with the order of day and month under which they are this ward's plan."""

    def plan_row(line: Line, row: dict[str, str], order: str) -> PlanRow:
        def night(column: str) -> int:
            return night_in(instance.first_night, line, row[column], order)

        return PlanRow(
            row["patient"],
            PlannedStay(Place(row["room"], row["bed"]), night("from"), night("to")),
            row["moved_from"],
            night("waiting_since") if row["waiting_since"] else None,
            line.whole(row["delay"] or "0", "the delay"),
            night("listed_admission") if row["listed_admission"] else None,
            night("listed_discharge") if row["listed_discharge"] else None,
            row["listed_room"],
            row["listed_bed"],
            bool(row["still_in"]),
            row["why_waiting"],
        )

    table = [(line, row) for line, row in table if _has_stay(row)]
    readings, errors = {}, []
    for order in date_orders(instance, table):
        try:
            readings[order] = [plan_row(line, row, order) for line, row in table]
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    stated = stated_order(instance, table)
    order = next(iter(readings))
    if len(readings) > 1:
        order = _fitting_order(instance, table, readings)
    if stated not in ("", order) and any(
        dates.depends_on_order(row["from"]) or dates.depends_on_order(row["to"]) for _, row in table
    ):
        notice(
            f"{table[0][0].file} is no plan of this ward if its dates are {stated}, so they are "
            f"read as {order}; check its first day, and save plans with dates as YYYY-MM-DD."
        )
    return readings[order]


def _fitting_order(instance: Ward, table: Table, readings: dict[str, list[PlanRow]]) -> str:
    """Chooses between two readings, of which the first is the stated one, if there is that.

    Raises:
        InputError: If none is stated, and the ward's stays do not settle it.
    """
    agreeing = {order: _agreeing_dates(instance, rows) for order, rows in readings.items()}
    fitting = [order for order in readings if agreeing[order] is not None]
    one, other = (agreeing[order] or set() for order in readings)
    if stated := stated_order(instance, table):
        if stated not in fitting and fitting:
            return fitting[0]
        if other > one:
            notice(
                f"{table[0][0].file}: its dates are read as {stated}, but they agree better with "
                "the ward's if day and month change places; save the plan with dates as YYYY-MM-DD."
            )
        return stated
    if len(fitting) == 1:
        return fitting[0]
    if fitting and (one > other or other > one):
        return max(readings, key=lambda order: len(agreeing[order] or ()))
    raise ambiguous_dates(table)


def _agreeing_dates(instance: Ward, rows: list[PlanRow]) -> set[tuple[str, str]] | None:
    """Each patient's first or last date in the plan that is as the ward lists it.

    It is None if the rows cannot be a plan of this ward from today or before: if one ends before
    it begins, or most of the stays begin when the ward rules that out.
    """
    if any(row.stay.end < row.stay.first for row in rows):
        return None
    stays = {each.id: instance.whole_stay(each) for each in instance.listed_patients}
    matched, agreeing = _by_patient(instance, rows), set()
    for patient, own in matched.items():
        stay, delay = stays[patient], own[0].delay
        if stay.admission <= own[0].stay.first <= max(stay.admission + delay, 0):
            agreeing.add((patient, "from"))
        if own[-1].stay.end == stay.discharge + delay and not own[-1].is_still_in:
            agreeing.add((patient, "to"))
    beginnings = sum(column == "from" for _, column in agreeing)
    return agreeing if 2 * beginnings >= len(matched) else None


def _has_stay(row: dict[str, str]) -> bool:
    return bool(row["room"] or (row["from"] and row["to"]))


def _solution_rows(instance: Ward, text: str, file: str) -> list[PlanRow]:
    """It has no dates, so each line is taken to begin with the patient's first night."""
    places = {id_key(word): Place(*place) for place, word in bed_words(instance).items()}
    admissions = {id_key(patient.id): patient.admission for patient in instance.stays}
    rows = []
    for _, (name, *beds) in solution_rows(text, file, patients_by_id(instance)):
        for night, bed in enumerate(beds, admissions.get(id_key(name), 0)):
            place = places.get(id_key(bed), Place(f"that of bed {bed}", bed))
            rows.append(PlanRow(name, PlannedStay(place, night, night + 1)))
    return rows
