"""A schedule in the benchmark's solution format: each patient's id, and a bed for each night."""

import re
from collections import Counter

import numpy as np

from pastune.formats.fields import Line, is_spoilt, plain_id
from pastune.formats.schedule_parts import (
    OTHER_INSTANCE,
    ScheduleFile,
    find_id,
    patients_by_id,
    require_all,
)
from pastune.formats.spreadsheet import split_rows
from pastune.problem.beds import bed_stays
from pastune.problem.instance import Instance
from pastune.problem.rules import faults
from pastune.problem.schedule import Schedule


def parse_solution(instance: Instance, text: str, file: str) -> ScheduleFile:
    room_of_bed = {
        plain_id(bed): index for index, room in enumerate(instance.rooms) for bed in room.beds
    }
    patient_index = patients_by_id(instance)
    schedule = np.zeros(instance.patient_nights, dtype=np.uint16)
    seen: set[int] = set()
    taken: Counter[tuple[str, int]] = Counter()
    for line, (name, *beds) in solution_rows(text, file, patient_index):
        patient = find_id(line, patient_index, name, "patient")
        nights = instance.discharge[patient] - instance.admission[patient] if patient >= 0 else 0
        if len(beds) != nights:
            raise line.error(
                f"patient {name} stays {nights} nights but has {len(beds)} beds; {OTHER_INSTANCE}"
            )
        if patient in seen:
            raise line.error(f"patient {name} is listed twice; keep one line")
        if patient >= 0:
            seen.add(patient)
            rooms = [find_id(line, room_of_bed, bed, "bed") for bed in beds]
            schedule[instance.nights_of(patient)] = rooms
            first = int(instance.admission[patient])
            taken.update((plain_id(bed), first + night) for night, bed in enumerate(beds))
    require_all(instance, ~np.isin(instance.patient_of, list(seen)), file)
    shared = [
        f"bed {bed} has {count} patients in {instance.night_name(night)}"
        for (bed, night), count in taken.items()
        if count > 1
    ]
    shared += [
        f"bed {closure.bed} is closed in {instance.night_name(night)}"
        for closure in instance.closed_beds
        for night in range(closure.first, closure.end)
        if taken[plain_id(closure.bed), night]
    ]
    return ScheduleFile(schedule, faults(instance, schedule) or shared)


def solution_rows(text: str, file: str, patients: dict[str, int]) -> list[tuple[Line, list[str]]]:
    """The rows of patients, without comments and what heads them."""
    lines = ["" if line.lstrip().startswith("#") else line.strip() for line in text.split("\n")]
    # Ids in quotes may hold any separator, so only what lies outside quotes decides.
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines if line]
    delimiter = next(
        (mark for mark in ";," if 2 * sum(mark in line for line in unquoted) > len(unquoted)), " "
    )
    if delimiter == " ":
        lines = [re.sub(r'("[^"]*")|\s', lambda match: match[1] or " ", line) for line in lines]
    rows: list[tuple[Line, list[str]]] = []
    for line, cells in split_rows("\n".join(lines), file, delimiter):
        cells = list(filter(None, cells))
        heading = plain_id(cells[0]) not in patients and not cells[0].lstrip("-").isdigit()
        if rows or not heading or is_spoilt(cells[0]):
            rows.append((line, cells))
    if rows and len(rows[-1][1]) == 1 and rows[-1][1][0].upper() == "END.":
        rows.pop()
    return rows


def format_solution(instance: Instance, schedule: Schedule) -> str:
    def word(identifier: str) -> str:
        plain = identifier.isalnum() or not re.search(r'[\s",;#]', identifier)
        return identifier if plain else '"' + identifier.replace('"', '""') + '"'

    lines = [word(patient.id) for patient in instance.patients]
    for patient, _, bed, first, end in bed_stays(instance, schedule):
        lines[patient] += f" {word(bed)}" * (end - first)
    return "\n".join(lines) + "\n"
