"""A schedule in the benchmark's solution format: each patient's id, and a bed for each night."""

import itertools
import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError
from pastune.formats.fields import Known, Line, is_spoilt, plain_id
from pastune.formats.spreadsheet import split_rows
from pastune.problem.instance import NO_ROOM, Instance, Patient
from pastune.problem.rules import faults
from pastune.problem.schedule import BedStay, Schedule, by_listed_stay
from pastune.support.files import peek_text

OTHER_INSTANCE = "is this a schedule for another instance?"

_FEWEST_NIGHTS_IN_ONE_BED = 10  # a list that repeats its words so often is no list of anything else


class ScheduleFile(NamedTuple):
    schedule: Schedule
    faults: list[str]  # why it is infeasible, if it is


def patients_by_id(instance: Instance) -> dict[str, Patient]:
    """All who are listed, also those who have no night."""
    return {plain_id(patient.id): patient for patient in instance.listed_patients}


def bed_words(instance: Instance) -> dict[tuple[str, str], str]:
    """By room id and bed: the bed's own name, or ROOM/BED if another room has one of that name."""
    rooms_with = Counter(plain_id(bed) for room in instance.rooms for bed in room.beds)
    return {
        (room.id, bed): bed if rooms_with[plain_id(bed)] == 1 else f"{room.id}/{bed}"
        for room in instance.rooms
        for bed in room.beds
    }


def find_id(line: Line, index: Mapping[str, Known], name: str, kind: str) -> Known:
    if plain_id(name) not in index:
        raise line.error(f"the instance has no {kind} {name[:40]}; {OTHER_INSTANCE}")
    return index[plain_id(name)]


def require_all(instance: Instance, is_missing: NDArray[np.bool_], file: str) -> None:
    """Raises InputError if any patient-night is marked as having no room."""
    if not is_missing.any():
        return
    item, patients = int(is_missing.argmax()), np.unique(instance.patient_of[is_missing])
    night = instance.night_name(int(instance.night_of[item]))
    others = f", nor have {len(patients) - 1} more in some night" if len(patients) > 1 else ""
    patient = instance.patients[patients[0]].id
    if is_missing[instance.nights_of(patients[0])].all() and patient not in instance.in_beds:
        remedy = f"is it cut short, or for another instance? (--allow-waiting lets {patient} wait)"
    else:
        remedy = "give one for that night, or correct the stay in the ward"
    raise InputError(f"{file}: patient {patient} has no room in {night}{others}; {remedy}")


def parse_solution(instance: Instance, text: str, file: str) -> ScheduleFile:
    words, patients = bed_words(instance), patients_by_id(instance)
    room_of_bed = {plain_id(word): instance.room_index[room] for (room, _), word in words.items()}
    schedule = np.full(instance.patient_nights, NO_ROOM)
    taken: Counter[tuple[str, int]] = Counter()
    for line, (name, *beds) in solution_rows(text, file, patients):
        stay = find_id(line, patients, name, "patient")
        rooms = schedule[instance.items_of(stay) if stay.id in instance.patient_index else slice(0)]
        if len(beds) != len(rooms):
            raise line.error(
                f"patient {name} stays {len(rooms)} nights but has {len(beds)} beds; "
                f"{OTHER_INSTANCE}"
            )
        if (rooms != NO_ROOM).any():
            raise line.error(f"patient {name} is listed twice; keep one line")
        rooms[:] = [find_id(line, room_of_bed, bed, "bed") for bed in beds]
        taken.update((plain_id(bed), night) for night, bed in enumerate(beds, stay.admission))
    require_all(instance, schedule == NO_ROOM, file)
    shared = [
        f"bed {bed} has {count} patients in {instance.night_name(night)}"
        for (bed, night), count in taken.items()
        if count > 1
    ]
    shared += [
        f"bed {words[closure.room, closure.bed]} is closed in {instance.night_name(night)}"
        for closure in instance.closed_beds
        for night in range(closure.first, closure.end)
        if taken[plain_id(words[closure.room, closure.bed]), night]
    ]
    complete = schedule.astype(np.uint16)
    return ScheduleFile(complete, faults(instance, complete) or shared)


def solution_rows(text: str, file: str, patients: Container[str]) -> list[tuple[Line, list[str]]]:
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


def format_solution(instance: Instance, stays: Iterable[BedStay]) -> str:
    """Takes the stays by patient and night."""

    def word(identifier: str) -> str:
        plain = identifier.isalnum() or not re.search(r'[\s",;#]', identifier)
        return identifier if plain else '"' + identifier.replace('"', '""') + '"'

    lines, words = {stay.id: word(stay.id) for stay in instance.stays}, bed_words(instance)
    for whole in stays:
        bed = word(words[instance.rooms[whole.room].id, whole.bed])
        for stay, part in by_listed_stay(instance, whole):
            lines[stay.id] += f" {bed}" * (part.end - part.first)
    return "\n".join(lines.values()) + "\n"


def holds_solution(path: Path, instance: Instance) -> bool:
    """The benchmark's solution format has only an id on each line, and a bed for each night."""
    text, patients = peek_text(path), patients_by_id(instance)
    rows = [list(map(plain_id, cells)) for _, cells in solution_rows(text, str(path), patients)]
    beds = [bed for row in rows for bed in row[1:]]
    own_beds = set(map(plain_id, bed_words(instance).values()))
    known_patients = sum(row[0] in patients for row in rows)
    known_beds = sum(bed in own_beds for bed in beds)
    if beds and known_beds == len(beds) and known_patients == len(rows):
        return True
    # It may be another day's, or another instance's. Either way, patients mostly keep their beds.
    rows = [
        re.findall(r'"[^"]*"|[^\s,;]+', line) or [""] for line in text.split("\n") if line.strip()
    ]
    keeps_bed = [one == other for row in rows for one, other in itertools.pairwise(row[1:])]
    if sum(keeps_bed) < len(keeps_bed) / 2 or len({row[0] for row in rows}) < len(rows):
        return False
    is_of_this_ward = bool(known_patients) and known_beds > len(beds) / 2
    is_named_so = path.parent.name == "schedules" and path.name.startswith("schedule-")
    return is_of_this_ward or is_named_so or sum(keeps_bed) >= _FEWEST_NIGHTS_IN_ONE_BED
