"""Reads and writes schedules: the benchmark's solution format, and CSV for spreadsheets."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pastune.errors import InputError
from pastune.files import read_text, write_file
from pastune.formats import dates
from pastune.formats.fields import Line, is_spoilt, plain_id
from pastune.formats.spreadsheet import column_name, format_csv, read_table, split_rows
from pastune.problem.instance import Instance
from pastune.problem.schedule import Population, Schedule, overfull_rooms, piece_starts, transfers

_STAY_COLUMNS = ("patient", "room", "from", "to")
_OTHER_INSTANCE = "is this a schedule for another instance?"


class ScheduleFile(NamedTuple):
    schedule: Schedule
    faults: list[str]  # why it is infeasible, if it is


def read_schedule(instance: Instance, path: Path) -> ScheduleFile:
    text = read_text(path)
    for heading in text.split("\n", 20)[:20]:
        if set(_STAY_COLUMNS[1:]) <= set(re.split(r"[\W_]+", column_name(heading))):
            return _read_stays(instance, path)
    return parse_solution(instance, text, str(path))


def read_feasible_schedule(instance: Instance, path: Path) -> Schedule:
    schedule, faults = read_schedule(instance, path)
    if faults:
        raise InputError(
            f"{path}: {faults[0]}; give a feasible schedule, as `pastune solve` writes"
        )
    return schedule


def parse_solution(instance: Instance, text: str, file: str) -> ScheduleFile:
    room_of_bed = {
        plain_id(bed): index for index, room in enumerate(instance.rooms) for bed in room.beds
    }
    patient_index = _patient_index(instance)
    schedule = np.zeros(instance.patient_nights, dtype=np.uint16)
    seen: set[int] = set()
    taken: Counter[tuple[str, int]] = Counter()
    for line, (name, *beds) in _solution_rows(text, file, patient_index):
        patient = _find(line, patient_index, name, "patient")
        nights = instance.discharge[patient] - instance.admission[patient] if patient >= 0 else 0
        if len(beds) != nights:
            raise line.error(
                f"patient {name} stays {nights} nights but has {len(beds)} beds; {_OTHER_INSTANCE}"
            )
        if patient in seen:
            raise line.error(f"patient {name} is listed twice; keep one line")
        if patient >= 0:
            seen.add(patient)
            rooms = [_find(line, room_of_bed, bed, "bed") for bed in beds]
            schedule[instance.nights_of(patient)] = rooms
            first = int(instance.admission[patient])
            taken.update((plain_id(bed), first + night) for night, bed in enumerate(beds))
    _require_all(instance, set(range(len(instance.patients))) - seen, file)
    shared = [
        f"bed {bed} has {count} patients in {instance.night_name(night)}"
        for (bed, night), count in taken.items()
        if count > 1
    ]
    return ScheduleFile(schedule, overfull_rooms(instance, schedule) or shared)


def _solution_rows(text: str, file: str, patients: dict[str, int]) -> list[tuple[Line, list[str]]]:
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


def _read_stays(instance: Instance, path: Path) -> ScheduleFile:
    patient_index = _patient_index(instance)
    room_index = {plain_id(room): index for room, index in instance.room_index.items()}
    table = read_table(path, _STAY_COLUMNS)
    order = dates.infer_order((line, row[end]) for line, row in table for end in ("from", "to"))

    def night(line: Line, text: str) -> int:
        if instance.first_night is None:
            return line.whole(text, "a night's number")
        return (dates.parse_date(line, text, order) - instance.first_night).days

    schedule = np.full(instance.patient_nights, -1)
    for line, row in table:
        patient = _find(line, patient_index, row["patient"], "patient")
        first, last = night(line, row["from"]), night(line, row["to"])
        if patient < 0 and first == last:
            continue
        admission, discharge = instance.admission[patient], instance.discharge[patient]
        if patient < 0 or not admission <= first < last <= discharge:
            raise line.error(f"these are not nights of patient {row['patient']}; {_OTHER_INSTANCE}")
        nights = schedule[instance.nights_of(patient)][first - admission : last - admission]
        if (nights >= 0).any():
            raise line.error(f"patient {row['patient']} has two rooms in one night; keep one")
        nights[:] = _find(line, room_index, row["room"], "room")
    _require_all(instance, set(instance.patient_of[schedule < 0].tolist()), str(path))
    rooms = schedule.astype(np.uint16)
    return ScheduleFile(rooms, overfull_rooms(instance, rooms))


def _patient_index(instance: Instance) -> dict[str, int]:
    """Indices by id; -1 for a patient who has no night."""
    return {plain_id(p.id): instance.patient_index.get(p.id, -1) for p in instance.listed_patients}


def _find(line: Line, index: dict[str, int], name: str, kind: str) -> int:
    if plain_id(name) not in index:
        raise line.error(f"the instance has no {kind} {name[:40]}; {_OTHER_INSTANCE}")
    return index[plain_id(name)]


def _require_all(instance: Instance, missing: set[int], file: str) -> None:
    if missing:
        others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise InputError(
            f"{file}: it ends without a room for every night of patient "
            f"{instance.patients[min(missing)].id}{others}; "
            "is it cut short, or for another instance?"
        )


def _stays(instance: Instance, schedule: Schedule) -> list[tuple[int, int, str, int, int]]:
    """(patient, room, bed, first night, end) for each unbroken stay of a feasible schedule."""
    starts = piece_starts(instance, transfers(instance, schedule))
    firsts = instance.night_of[starts]
    ends = firsts + np.diff(starts, append=instance.patient_nights)
    columns = (firsts, ends, instance.patient_of[starts], schedule[starts])
    free_from = [[0] * len(room.beds) for room in instance.rooms]
    stays = []
    # In order of arrival a free bed is always at hand, and nobody has to change beds.
    for first, end, patient, room in sorted(zip(*(c.tolist() for c in columns), strict=True)):
        bed = next(bed for bed, night in enumerate(free_from[room]) if night <= first)
        free_from[room][bed] = end
        stays.append((patient, room, instance.rooms[room].beds[bed], first, end))
    return sorted(stays, key=lambda stay: (stay[0], stay[3]))


def format_solution(instance: Instance, schedule: Schedule) -> str:
    def word(identifier: str) -> str:
        plain = identifier.isalnum() or not re.search(r'[\s",;#]', identifier)
        return identifier if plain else '"' + identifier.replace('"', '""') + '"'

    lines = [word(patient.id) for patient in instance.patients]
    for patient, _, bed, first, end in _stays(instance, schedule):
        lines[patient] += f" {word(bed)}" * (end - first)
    return "\n".join(lines) + "\n"


def format_stays(instance: Instance, schedule: Schedule) -> str:
    """One row for each stay in a room, under the user's own ids; `to` is the day of leaving."""
    rows: list[list[str]] = [["patient", "name", "room", "room_name", "bed", "from", "to"]]
    for index, room_index, bed, first, end in _stays(instance, schedule):
        patient, room = instance.patients[index], instance.rooms[room_index]
        nights = [instance.date(first), instance.date(end)]
        rows.append([patient.id, patient.name, room.id, room.name, bed, *nights])
    return format_csv(rows, for_excel=True)


def write_schedule(instance: Instance, schedule: Schedule, path: Path) -> None:
    """Writes CSV if the name ends in .csv, and the benchmark's solution format otherwise."""
    layout = format_stays if path.suffix.lower() == ".csv" else format_solution
    write_file(path, layout(instance, schedule))


def write_population(
    instance: Instance, population: Population, folder: Path, suffix: str = ".txt"
) -> list[Path]:
    """Writes a file for each schedule, and removes those left by an earlier, larger population."""
    width = max(2, len(str(len(population))))
    paths = [folder / f"schedule-{k:0{width}}{suffix}" for k in range(1, len(population) + 1)]
    for schedule, path in zip(population, paths, strict=True):
        write_schedule(instance, schedule, path)
    for stale in set(folder.iterdir()) - set(paths):
        if re.fullmatch(r"schedule-[0-9]+\.(txt|csv)", stale.name):
            stale.unlink(missing_ok=True)
    return paths
