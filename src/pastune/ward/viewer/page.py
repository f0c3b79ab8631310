"""Writes one self-contained page, which shows a population's schedules or a single plan."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from pastune.formats.spreadsheet import format_csv
from pastune.problem.costs import Costs, Weights
from pastune.problem.rules import faults
from pastune.problem.schedule import Schedule
from pastune.support.notices import notice, some
from pastune.support.outputs import kind_that_mentions, write_file
from pastune.ward.patient_moves import arrivals_in_beds, bed_changes, physical_moves
from pastune.ward.planning.chosen_run import ChosenRun
from pastune.ward.tables.plan_sheet import PlanTable
from pastune.ward.viewer.one_plan import as_planned
from pastune.ward.ward import Ward
from pastune.ward.wishes import person_in

_PAGE = kind_that_mentions("a page of `pastune view`", b"<title>Schedules for ")


class _SharedRows:
    """The rows of all the plans. Schedules share most of them, so each is on the page once.

    The page only joins the cells, so a downloaded plan is the very one that `pick` writes.
    """

    def __init__(self, instance: Ward) -> None:
        self._instance, self.table = instance, PlanTable(instance)
        self.cells: dict[object, int] = {}
        self.rows: dict[tuple[int, ...], int] = {}

    def of(self, schedule: Schedule) -> list[int]:
        """The numbers of its rows: patient, room, bed, first night and end, and then the cells."""
        numbers = []
        for (patient, room, bed, first, end), cells in self.table.stays(schedule):
            place = self._instance.rooms[room].beds.index(bed)
            own = (self.cells.setdefault(cell, len(self.cells)) for cell in cells)
            numbers.append(
                self.rows.setdefault((patient, room, place, first, end, *own), len(self.rows))
            )
        return numbers


def write_viewer(chosen_run: ChosenRun, folder: Path) -> Path:
    """Writes the page for a run's schedules into its folder, and returns the page's path."""
    problem = chosen_run.problem
    content = _content(chosen_run.ward, problem.full_costs, chosen_run.candidates, problem.start)
    content |= {"folder": folder.resolve().name, "options": chosen_run.options}
    summary = (
        f"{chosen_run.run}. {len(chosen_run.distinct)} of its {len(chosen_run.population)} "
        f"schedules are distinct. The cost limit is {chosen_run.limit}, and the start costs "
        f"{content['start']['cost']}."
    )
    cautions = [chosen_run.warning] if chosen_run.warning else []
    return _write(folder / "schedules.html", chosen_run.ward, content, summary, cautions)


def write_plan_page(ward: Ward, file: Path) -> Path:
    """Writes the page for one plan of the ward beside that file, and returns the page's path.

    Raises:
        InputError: If the file is no plan of this ward, or the page may not be replaced.
    """
    ward, schedule, cautions = as_planned(ward, file)
    cautions += [f"Against the rules: {fault}." for fault in faults(ward, schedule)]
    rebedded = [
        each.stay.id
        for each in arrivals_in_beds(ward, schedule)
        if (planned := ward.planned_place(each.nights.patient, each.nights.first))
        and planned.bed != each.place.bed
    ]
    if rebedded:
        cautions.append(
            f"The plan gives these no bed, or one that is taken or closed, so they are shown in "
            f"another: {some(rebedded)}."
        )
    for caution in cautions:
        notice(f"{file}: {caution}")
    content = _content(ward, Costs(ward, Weights()), {0: schedule}, schedule) | {"plan": file.name}
    summary = f"The plan {file.name}, from {ward.night_name(0)} on."
    return _write(file.with_suffix(".html"), ward, content, summary, cautions)


def _content(
    instance: Ward, costs: Costs, numbered: Mapping[int, Schedule], start: Schedule
) -> dict[str, Any]:
    """What the page's script gets."""
    stays = _SharedRows(instance)

    def described(number: int, schedule: Schedule) -> dict[str, Any]:
        moves = [*physical_moves(instance, schedule), *bed_changes(instance, schedule)]
        return {
            "number": number,
            "cost": costs.total(schedule) / 10,
            "rows": stays.of(schedule),
            "tonight": [str(move) for move in moves if move[1] == instance.date(0)],
        }

    schedules = [described(*each) for each in numbered.items()]
    return {
        "ward": instance.name,
        "nights": [instance.date(night) for night in range(instance.horizon)],
        "rooms": _rooms(instance),
        "patients": _patients(instance),
        "schedules": sorted(schedules, key=lambda each: each["cost"]),
        "start": described(0, start),
        "wardWishes": [wish[:3] for wish in instance.state.wishes if not wish.need],
        "header": stays.table.header,
        "waitingRows": format_csv(stays.table.waiting()),
        "rows": list(stays.rows),
        "cells": list(map(str, stays.cells)),
    }


def _write(
    page: Path, instance: Ward, content: dict[str, Any], summary: str, cautions: list[str]
) -> Path:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html.jinja")
    waiting = [patient for patient in instance.listed_patients if patient.id in instance.waiting]
    text = template.render(
        instance=instance, content=content, summary=summary, cautions=cautions, waiting=waiting
    )
    write_file(page, text, _PAGE)
    return page


def _rooms(instance: Ward) -> list[dict[str, Any]]:
    return [
        {
            "id": room.id,
            "name": room.name,
            "beds": room.beds,
            "ward": room.department.name or room.department.id,
            "closures": [each[1:] for each in instance.closures if each.room == room.id],
            "closedBeds": [each[1:] for each in instance.closed_beds if each.room == room.id],
        }
        for room in instance.rooms
    ]


def _patients(instance: Ward) -> list[dict[str, Any]]:
    return [
        {
            "id": patient.id,
            "person": person_in(patient.id),
            "name": patient.name,
            "gender": patient.gender,
            "age": "age unknown" if patient.id in instance.listing.without_age else patient.age,
            "first": patient.admission,
            "end": end,
            "stillIn": patient.discharge > end,
            "pinned": patient.id in instance.pinned,
            "needs": sorted(set().union(*(stay.needed for stay in stays))),
            "prefers": sorted(patient.preferred - patient.needed),
            "specialisms": list(dict(instance.treatments_inside_horizon(patient))),
        }
        for patient, stays, end in zip(
            instance.patients, instance.stays_of, instance.discharge.tolist(), strict=True
        )
    ]
