"""Reads and writes schedules: in the benchmark's solution format, or else as tables."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from pastune.errors import InputError
from pastune.experiment import ward_door
from pastune.formats.file_kinds import asks_for_workbook, is_plan_table, is_workbook
from pastune.formats.solution_text import (
    ScheduleFile,
    format_solution,
    holds_solution,
    parse_solution,
)
from pastune.formats.spreadsheet import read_rows_text
from pastune.problem.instance import Instance
from pastune.problem.rules import faults
from pastune.problem.schedule import Population, Schedule
from pastune.runs.problem import ScheduleLike, as_schedule
from pastune.support.notices import notice_once
from pastune.support.outputs import FileKind, require_replaceable, write_file


def read_schedule(instance: Instance, path: Path) -> ScheduleFile:
    """Reads a schedule, feasible or not. Raises InputError if it does not fit the instance."""
    if is_plan_table(path):
        return ward_door.read_plan_table(instance, path)
    return parse_solution(instance, read_rows_text(path), str(path))


def read_feasible_schedule(instance: Instance, path: Path) -> Schedule:
    schedule, found = read_schedule(instance, path)
    if found:
        raise InputError(f"{path}: {found[0]}; give a feasible schedule, as `pastune solve` writes")
    return schedule


def as_start(instance: Instance, start: ScheduleLike) -> Schedule:
    if not isinstance(start, np.ndarray):
        return read_feasible_schedule(instance, Path(start))
    if found := faults(instance, as_schedule(instance, start)):
        raise InputError(f"the start is not feasible: {found[0]}")
    return as_schedule(instance, start)


def solution_text(instance: Instance, schedule: Schedule) -> str:
    """A feasible schedule in the benchmark's solution format."""
    return format_solution(instance, ward_door.bed_stays(instance, schedule))


def plan_of(instance: Instance) -> FileKind:
    """The kind of a plan. The instance helps to know one that has no header."""

    def holds_plan(path: Path) -> bool:
        # A table's text may be no solution that can even be split into rows.
        with suppress(InputError):
            if not is_workbook(path) and holds_solution(path, instance):
                return True
        return ward_door.holds_plan_table(path)

    return FileKind("a plan", holds_plan)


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
    if asks_for_workbook(path) or path.suffix.lower() == ".csv":
        content = ward_door.format_plan_table(instance, schedule, path)
    else:
        content = solution_text(instance, schedule)
        if ward_door.is_put_off(instance):
            notice_once(
                "The benchmark's format does not say who waits, or when a stay begins; for the "
                "next day's --previous, write a .csv or an .xlsx."
            )
    write_file(path, content, plan_of(instance))


def require_may_write_population(instance: Instance, folder: Path) -> None:
    """Raises the InputError that `write_population` would, before the search."""
    for path in [folder / "schedule-01.txt", *population_files(folder)]:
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
    for stale in set(population_files(folder)) - set(paths):
        stale.unlink(missing_ok=True)
    return paths


def population_files(folder: Path) -> list[Path]:
    """Those that `write_population` may have written, in the order of the members."""
    files = sorted(folder.glob("schedule-*"))
    return [file for file in files if re.fullmatch(r"schedule-[0-9]+\.(txt|csv)", file.name)]
