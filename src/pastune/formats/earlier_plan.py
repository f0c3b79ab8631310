"""Reads a schedule that was made for an earlier state of the instance, as far as it applies."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pastune.errors import InputError
from pastune.formats import dates
from pastune.formats.cells import id_key
from pastune.formats.fields import Line
from pastune.formats.schedule_files import sheet_or_text
from pastune.formats.schedule_parts import OTHER_INSTANCE, patients_by_id
from pastune.formats.solution_text import solution_rows
from pastune.formats.stay_sheet import COLUMNS, night_in
from pastune.formats.stays import person_in
from pastune.formats.tables import Table, read_table
from pastune.problem.instance import Instance, Patient


class EarlierPlan(NamedTuple):
    """Patients and rooms go by their ids. A room need not exist any more."""

    rooms: dict[str, list[str]]  # for each night of the stay as it now is
    last_night: dict[str, str]  # where it had those who came before the first night
    gone: list[str]  # those who are in the plan, but have no night in the instance
    begins_earlier: bool


class _PlannedStay(NamedTuple):
    patient: str
    room: str
    first: int
    end: int

    def distance(self, night: int) -> int:
        return max(self.first - night, night + 1 - self.end, 0)


def read_earlier_plan(instance: Instance, path: Path) -> EarlierPlan:
    content = sheet_or_text(path)
    if isinstance(content, str):
        stays = _solution_stays(instance, content, str(path))
    else:
        stays = _sheet_stays(instance, read_table(str(path), content, COLUMNS))
    known = {id_key(room.id): room.id for room in instance.rooms}
    stays = [stay._replace(room=known.get(id_key(stay.room), stay.room)) for stay in stays]
    rooms, last_night, used = {}, {}, set()
    for patient, own in _by_patient(instance, stays):
        used |= set(own)
        nights = range(patient.admission, min(patient.discharge, instance.horizon))
        # A stay that has grown or shifted goes on in the nearest room.
        rooms[patient.id] = [min(own, key=lambda s: s.distance(night)).room for night in nights]
        if patient.id in instance.admitted and (before := [s for s in own if s.first < 0]):
            last_night[patient.id] = max(before, key=lambda stay: stay.first).room
    if not any(room in instance.room_index for own in rooms.values() for room in own):
        raise InputError(f"{path}: it gives no patient of {instance.name} a room; {OTHER_INSTANCE}")
    gone = {stay.patient: None for stay in stays if stay not in used}
    return EarlierPlan(rooms, last_night, list(gone), any(stay.first < 0 for stay in stays))


def _by_patient(
    instance: Instance, stays: list[_PlannedStay]
) -> Iterable[tuple[Patient, list[_PlannedStay]]]:
    """A readmission's number changes when an earlier stay drops out, so the nights decide."""
    by_person: dict[str, dict[str, list[_PlannedStay]]] = defaultdict(lambda: defaultdict(list))
    for stay in stays:
        by_person[id_key(person_in(stay.patient))][id_key(stay.patient)].append(stay)
    for patient in instance.patients:
        planned = by_person[id_key(person_in(patient.id))]
        meeting = [own for own in planned.values() if _overlap(patient, own)]
        if meeting:
            yield patient, max(meeting, key=lambda own: _overlap(patient, own))
        elif id_key(patient.id) in planned:
            yield patient, planned[id_key(patient.id)]


def _overlap(patient: Patient, stays: list[_PlannedStay]) -> int:
    return sum(
        max(0, min(s.end, patient.discharge) - max(s.first, patient.admission)) for s in stays
    )


def _sheet_stays(instance: Instance, table: Table) -> list[_PlannedStay]:
    """A spreadsheet may have turned the dates round; the order that fits best is meant."""

    def stay(line: Line, row: dict[str, str], order: str) -> _PlannedStay:
        first, end = (night_in(instance.first_night, line, row[k], order) for k in ("from", "to"))
        return _PlannedStay(row["patient"], row["room"], first, end)

    readings, errors = [], []
    for order in dates.ORDERS:
        try:
            readings.append([stay(line, row, order) for line, row in table if row["room"]])
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return max(readings, key=lambda r: sum(_overlap(*each) for each in _by_patient(instance, r)))


def _solution_stays(instance: Instance, text: str, file: str) -> list[_PlannedStay]:
    """It has no dates, so each line is taken to begin with the patient's first night."""
    room_of_bed = {id_key(bed): room.id for room in instance.rooms for bed in room.beds}
    admissions = {id_key(patient.id): patient.admission for patient in instance.patients}
    return [
        _PlannedStay(name, room_of_bed.get(id_key(bed), f"that of bed {bed}"), night, night + 1)
        for _, (name, *beds) in solution_rows(text, file, patients_by_id(instance))
        for night, bed in enumerate(beds, admissions.get(id_key(name), 0))
    ]
