"""Reads a schedule that was made for an earlier state of the instance, as far as it applies."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from pastune.errors import InputError
from pastune.formats.fields import Line
from pastune.formats.file_kinds import is_plan_table
from pastune.formats.solution_text import OTHER_INSTANCE, patients_by_id, solution_rows
from pastune.formats.spreadsheet import read_rows_text
from pastune.problem.instance import Patient
from pastune.ward.state import Place, PlannedStay
from pastune.ward.tables import dates
from pastune.ward.tables.cell_values import id_key
from pastune.ward.tables.header_tables import Table
from pastune.ward.tables.plan_files import plan_table_in
from pastune.ward.tables.plan_sheet import night_in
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


class EarlierPlan(NamedTuple):
    """What a plan says of the patients whom the instance lists. A room need not exist any more.

    Attributes:
        rows: By the id in the instance, in the order of their nights.
        strangers: The ids of those in the plan who are not listed.
        first_night: The plan's own, or None for the benchmark's format, which has no nights.
        unknown_beds: Those that are not in the room that their row names.
    """

    rows: dict[str, list[PlanRow]]
    strangers: list[str]
    first_night: int | None
    unknown_beds: list[str]

    @property
    def begins_earlier(self) -> bool:
        return self.first_night is not None and self.first_night < 0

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
    strangers = list(dict.fromkeys(row.patient for row in rows if row not in used))
    return EarlierPlan(by_patient, strangers, first_night, unknown_beds)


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
            fit = _overlap(patient, own), key == id_key(patient.id)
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
    """A spreadsheet may have turned the dates round; the order that fits best is meant."""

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
        )

    def fit(rows: list[PlanRow]) -> int:
        stays = {each.id: instance.whole_stay(each) for each in instance.listed_patients}
        return sum(_overlap(stays[key], own) for key, own in _by_patient(instance, rows).items())

    readings, errors = [], []
    for order in dates.ORDERS:
        try:
            readings.append([plan_row(*each, order) for each in table if _has_stay(each[1])])
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return max(readings, key=fit)


def _has_stay(row: dict[str, str]) -> bool:
    return bool(row["room"] or (row["from"] and row["to"]))


def _solution_rows(instance: Ward, text: str, file: str) -> list[PlanRow]:
    """It has no dates, so each line is taken to begin with the patient's first night."""
    room_of_bed = {id_key(bed): room.id for room in instance.rooms for bed in room.beds}
    admissions = {id_key(patient.id): patient.admission for patient in instance.patients}
    rows = []
    for _, (name, *beds) in solution_rows(text, file, patients_by_id(instance)):
        for night, bed in enumerate(beds, admissions.get(id_key(name), 0)):
            place = Place(room_of_bed.get(id_key(bed), f"that of bed {bed}"), bed)
            rows.append(PlanRow(name, PlannedStay(place, night, night + 1)))
    return rows
