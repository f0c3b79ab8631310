"""Writes one self-contained page on which to look through a population's schedules."""

from pathlib import Path
from typing import Any

import jinja2

from pastune.formats.spreadsheet import format_csv
from pastune.problem.schedule import Schedule
from pastune.support.outputs import kind_that_mentions, write_file
from pastune.ward.patient_moves import bed_changes, physical_moves
from pastune.ward.planning.chosen_run import ChosenRun
from pastune.ward.tables.plan_sheet import PlanTable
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
    problem, instance = chosen_run.problem, chosen_run.ward
    stays = _SharedRows(instance)

    def described(number: int, schedule: Schedule) -> dict[str, Any]:
        moves = [*physical_moves(instance, schedule), *bed_changes(instance, schedule)]
        return {
            "number": number,
            "cost": problem.full_costs.total(schedule) / 10,
            "rows": stays.of(schedule),
            "tonight": [str(move) for move in moves if move[1] == instance.date(0)],
        }

    schedules = [described(*each) for each in chosen_run.candidates.items()]
    content = {
        "folder": folder.resolve().name,
        "ward": instance.name,
        "options": chosen_run.options,
        "nights": [instance.date(night) for night in range(instance.horizon)],
        "rooms": _rooms(instance),
        "patients": _patients(instance),
        "schedules": sorted(schedules, key=lambda each: each["cost"]),
        "start": described(0, problem.start),
        "wardWishes": [wish[:3] for wish in instance.state.wishes if not wish.need],
        "header": stays.table.header,
        "waitingRows": format_csv(stays.table.waiting()),
        "rows": list(stays.rows),
        "cells": list(map(str, stays.cells)),
    }
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html.jinja")
    waiting = [patient for patient in instance.listed_patients if patient.id in instance.waiting]
    text = template.render(
        chosen_run=chosen_run, instance=instance, content=content, waiting=waiting
    )
    write_file(page := folder / "schedules.html", text, _PAGE)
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
            "age": patient.age,
            "first": patient.admission,
            "end": end,
            "stillIn": patient.discharge > end,
            "pinned": patient.id in instance.pinned,
            "needs": sorted(patient.needed),
            "prefers": sorted(patient.preferred - patient.needed),
            "specialisms": list(dict(instance.treatments_inside_horizon(patient))),
        }
        for patient, end in zip(instance.patients, instance.discharge.tolist(), strict=True)
    ]
