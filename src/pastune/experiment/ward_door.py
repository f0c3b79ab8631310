"""The only way from an experiment into `ward/`.

Each function does without that package unless an instance is a ward or a file is a table, so that a
study on the benchmark never imports it.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pastune.errors import InputError
from pastune.formats.catalogue import find_instance
from pastune.formats.solution_text import ScheduleFile
from pastune.problem.costs import Weights
from pastune.problem.instance import CostTermLike, Instance
from pastune.problem.rules import require_beds, with_cost_terms, with_hard_rules
from pastune.problem.schedule import BedStay, Schedule, first_free_beds
from pastune.runs.problem import InstanceLike, ScheduleLike


@dataclass(frozen=True)
class DayOptions:
    """What a command says of the day.

    Attributes:
        hard: Rules that must never break, besides the instance's own.
        previous: An earlier day's plan.
        allow_waiting: Whether patients may go without a bed.
        cost_terms: Those to add.
        weights: They decide between patients who have the same claim to a bed.
    """

    hard: Sequence[str] = ()
    previous: str | os.PathLike[str] | None = None
    allow_waiting: bool = False
    cost_terms: Sequence[CostTermLike] = ()
    weights: Weights = field(default_factory=Weights)


def read_instance(instance: InstanceLike) -> Instance:
    """Reads an instance, unless it is one already. `planning_day` checks that it can be planned.

    Raises:
        InputError: If there is no such instance, or its file has a mistake.
    """
    return instance if isinstance(instance, Instance) else find_instance(instance, _read_ward)


def _read_ward(path: Path) -> Instance:
    from pastune.ward.tables.ward_files import read_ward

    return read_ward(path)


def planning_day(
    instance: Instance, options: DayOptions, placed_in: ScheduleLike | Instance | None = None
) -> Instance:
    """The instance as it is to be planned: with its rules, and without those who wait.

    Args:
        instance: From `read_instance`, or the caller's own.
        options: The command's.
        placed_in: A schedule's file or an earlier run's instance, which then says who waits and
            who begins later. Without one, pastune chooses.

    Raises:
        InputError: If a file is wrong, or those who may not wait cannot all have a bed.
    """
    instance = with_cost_terms(with_hard_rules(instance, options.hard), options.cost_terms)
    if not (instance.is_ward or options.previous or options.allow_waiting):
        require_beds(instance, instance.name)
        return instance
    from pastune.ward.planning.planning_day import planned_ward
    from pastune.ward.ward import as_ward

    day = options.previous, options.allow_waiting, options.weights
    return planned_ward(as_ward(instance), *day, placed_in)


def as_it_was_planned(stored: Instance) -> Instance:
    """An instance from a folder of results. If it is a ward, it gets its state back."""
    if not stored.is_ward:
        return stored
    from pastune.ward.ward import as_ward

    return as_ward(stored)


def is_earlier_plan(instance: Instance, path: Path) -> bool:
    """Does this schedule begin before the instance's first night?"""
    if not instance.admitted:
        return False
    from pastune.ward.tables.earlier_plan import read_earlier_plan
    from pastune.ward.ward import as_ward

    with suppress(InputError):  # reading it as a start says what is wrong
        return read_earlier_plan(as_ward(instance), path).begins_earlier
    return False


def bed_stays(instance: Instance, schedule: Schedule) -> list[BedStay]:
    """The stays of a feasible schedule with their beds, by patient and night."""
    if not instance.is_ward:
        return first_free_beds(instance, schedule)
    from pastune.ward import beds
    from pastune.ward.ward import as_ward

    return beds.bed_stays(as_ward(instance), schedule)


def is_put_off(instance: Instance) -> bool:
    """Does anybody wait or stay later than was due? Only a table can show that."""
    if not instance.is_ward:
        return False
    from pastune.ward.ward import as_ward

    state = as_ward(instance).state
    return bool(state.waits or state.delays)


def read_plan_table(instance: Instance, path: Path) -> ScheduleFile:
    """Reads a schedule from CSV or a workbook. Raises InputError if it does not fit."""
    from pastune.ward.tables.plan_files import read_plan
    from pastune.ward.ward import as_ward

    return read_plan(as_ward(instance), path)


def format_plan_table(instance: Instance, schedule: Schedule, path: Path) -> str | bytes:
    """A schedule as CSV or as a workbook, whichever the path asks for."""
    from pastune.ward.tables.plan_files import format_plan
    from pastune.ward.ward import as_ward

    return format_plan(as_ward(instance), schedule, path)


def holds_plan_table(path: Path) -> bool:
    """Is the file a plan in CSV or in a workbook, and nothing besides?"""
    from pastune.ward.tables import recognition

    return recognition.holds_plan_table(path)


def csv_files_of(instance: Instance, folder: Path) -> dict[str, str]:
    """The text of each CSV file that `folder` needs to hold the instance, by the table's name."""
    from pastune.ward.tables import ward_files

    return ward_files.csv_files_of(instance, folder)
