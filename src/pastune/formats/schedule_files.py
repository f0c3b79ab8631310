"""Reads and writes schedules: the benchmark's solution format, and CSV for spreadsheets."""

import re
from pathlib import Path

from pastune.errors import InputError
from pastune.files import entries_of
from pastune.formats.header_tables import HEADER_ROWS, Layouts
from pastune.formats.recognition import plan_of
from pastune.formats.schedule_parts import (
    ScheduleFile,
)
from pastune.formats.solution_text import format_solution, parse_solution
from pastune.formats.spreadsheet import csv_layouts, format_csv, read_rows_text
from pastune.formats.stay_sheet import is_header, read_stay_sheet, stay_rows
from pastune.formats.workbook.reading import WORKBOOK_SUFFIXES, WorkbookFile, is_workbook
from pastune.formats.workbook.writing import asks_for_workbook, format_workbook
from pastune.notices import notice, notice_once
from pastune.outputs import require_replaceable, write_file
from pastune.problem.instance import Instance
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


def schedule_files_in(folder: Path) -> list[Path]:
    """The files of a folder of schedules, or of the one that a folder of results has."""
    if (folder / "schedules").is_dir():
        folder /= "schedules"
    suffixes = (".txt", ".csv", *WORKBOOK_SUFFIXES)
    return [file for file in entries_of(folder) if file.suffix.lower() in suffixes]


def folder_of_run(folder: Path) -> Path:
    """A user may name a run by its folder of results, or by the folder of schedules in that."""
    return folder.absolute().parent if folder.absolute().name == "schedules" else folder


def read_feasible_schedule(instance: Instance, path: Path) -> Schedule:
    schedule, found = read_schedule(instance, path)
    if found:
        raise InputError(f"{path}: {found[0]}; give a feasible schedule, as `pastune solve` writes")
    return schedule


def format_stays(instance: Instance, schedule: Schedule) -> str:
    return format_csv(stay_rows(instance, schedule), for_excel=True)


def require_may_write_schedule(instance: Instance, path: Path) -> None:
    """Raises the InputError that `write_schedule` would, before the schedule is searched for."""
    asks_for_workbook(path)
    require_replaceable(path, plan_of(instance))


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
        if instance.state.waits or instance.state.delays:
            notice_once(
                "The benchmark's format does not say who waits, or when a stay begins; for the "
                "next day's --previous, write a .csv or an .xlsx."
            )
    write_file(path, content, plan_of(instance))


def require_may_write_population(instance: Instance, folder: Path) -> None:
    """Raises the InputError that `write_population` would, before the search."""
    for path in [folder / "schedule-01.txt", *_population_files(folder)]:
        require_replaceable(path, plan_of(instance))


def write_population(
    instance: Instance, population: Population, folder: Path, suffix: str = ".txt"
) -> list[Path]:
    """Writes a file for each schedule, and removes those left by an earlier, larger population."""
    require_may_write_population(instance, folder)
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
