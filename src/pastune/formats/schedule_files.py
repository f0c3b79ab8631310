"""Reads and writes schedules: the benchmark's solution format, and CSV for spreadsheets."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from pastune.errors import InputError
from pastune.formats.fields import Line, is_spoilt, plain_id
from pastune.formats.recognition import PLAN
from pastune.formats.schedule_parts import (
    OTHER_INSTANCE,
    ScheduleFile,
    bed_stays,
    find_id,
    patients_by_id,
    require_all,
)
from pastune.formats.spreadsheet import csv_layouts, format_csv, read_rows_text, split_rows
from pastune.formats.stay_sheet import is_header, read_stay_sheet, stay_rows
from pastune.formats.tables import HEADER_ROWS, Layouts
from pastune.formats.workbook.reading import WorkbookFile, is_workbook
from pastune.formats.workbook.writing import asks_for_workbook, format_workbook
from pastune.notices import notice
from pastune.outputs import require_replaceable, write_file
from pastune.problem.instance import Instance
from pastune.problem.rules import faults
from pastune.problem.schedule import Population, Schedule


def read_schedule(instance: Instance, path: Path) -> ScheduleFile:
    content = sheet_or_text(path)
    if isinstance(content, str):
        return parse_solution(instance, content, str(path))
    return read_stay_sheet(instance, str(path), content)


def sheet_or_text(path: Path) -> Layouts | str:
    """The rows of a table of stays, or else the text of the benchmark's solution format."""
    if is_workbook(path):
        book = WorkbookFile(path)
        titles = [
            title
            for title in book.titles
            if any(is_header(" ".join(row)) for row in book.peek(title)[:HEADER_ROWS])
        ]
        if not titles:
            raise InputError(f"{path}: no sheet has the columns patient, room, from and to")
        if titles[1:]:
            notice(f"{path}: of several sheets with a schedule, reading {titles[0]}.")
        return [book.read(titles[0])]
    text = read_rows_text(path)
    return csv_layouts(path, text) if any(map(is_header, text.split("\n", 20)[:20])) else text


def read_feasible_schedule(instance: Instance, path: Path) -> Schedule:
    schedule, found = read_schedule(instance, path)
    if found:
        raise InputError(f"{path}: {found[0]}; give a feasible schedule, as `pastune solve` writes")
    return schedule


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
    require_all(instance, set(range(len(instance.patients))) - seen, file)
    shared = [
        f"bed {bed} has {count} patients in {instance.night_name(night)}"
        for (bed, night), count in taken.items()
        if count > 1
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


def format_stays(instance: Instance, schedule: Schedule) -> str:
    return format_csv(stay_rows(instance, schedule), for_excel=True)


def require_may_write_schedule(path: Path) -> None:
    """Raises the InputError that `write_schedule` would, before the schedule is searched for."""
    asks_for_workbook(path)
    require_replaceable(path, PLAN)


def write_schedule(instance: Instance, schedule: Schedule, path: Path) -> None:
    """Writes a table if the name ends in .xlsx or .csv, and else the benchmark's solution format.

    Raises:
        InputError: If that would replace a file that is no plan, or the file cannot be written.
    """
    content: str | bytes
    if asks_for_workbook(path):
        content = format_workbook({"schedule": stay_rows(instance, schedule)}, path)
    elif path.suffix.lower() == ".csv":
        content = format_stays(instance, schedule)
    else:
        content = format_solution(instance, schedule)
    write_file(path, content, PLAN)


def require_may_write_population(folder: Path) -> None:
    """Raises the InputError that `write_population` would, before the search."""
    for path in [folder / "schedule-01.txt", *_population_files(folder)]:
        require_replaceable(path, PLAN)


def write_population(
    instance: Instance, population: Population, folder: Path, suffix: str = ".txt"
) -> list[Path]:
    """Writes a file for each schedule, and removes those left by an earlier, larger population."""
    require_may_write_population(folder)
    width = max(2, len(str(len(population))))
    paths = [folder / f"schedule-{k:0{width}}{suffix}" for k in range(1, len(population) + 1)]
    for schedule, path in zip(population, paths, strict=True):
        write_schedule(instance, schedule, path)
    for stale in set(_population_files(folder)) - set(paths):
        stale.unlink(missing_ok=True)
    return paths


def _population_files(folder: Path) -> list[Path]:
    files = folder.glob("schedule-*")
    return [file for file in files if re.fullmatch(r"schedule-[0-9]+\.(txt|csv)", file.name)]
