"""Writes one self-contained page on which to look through a population's schedules."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from pastune.formats.stays import person_in
from pastune.outputs import kind_that_mentions, write_file
from pastune.problem.schedule import Schedule
from pastune.ward.chosen_run import ChosenRun

_PAGE = kind_that_mentions("a page of `pastune view`", b"<title>Schedules for ")


def write_viewer(chosen_run: ChosenRun, folder: Path) -> Path:
    problem, instance = chosen_run.problem, chosen_run.problem.instance

    def described(number: int, schedule: Schedule) -> dict[str, Any]:
        stays = (each.tolist() for each in np.split(schedule, instance.offsets[1:-1]))
        return {
            "number": number,
            "cost": problem.full_costs.total(schedule) / 10,
            # By patient: one room, or with a transfer a room for each night.
            "rooms": [stay if len(set(stay)) > 1 else stay[0] for stay in stays],
        }

    schedules = [
        described(index + 1, chosen_run.population[index]) for index in chosen_run.distinct
    ]
    spans = zip(
        instance.patients, instance.discharge.tolist(), instance.current_room.tolist(), strict=True
    )
    content = {
        "folder": folder.resolve().name,
        "options": chosen_run.options,
        "nights": [instance.date(night) for night in range(instance.horizon)],
        "rooms": [
            {
                "id": r.id,
                "name": r.name,
                "beds": len(r.beds),
                "ward": r.department.name or r.department.id,
                "closures": [each[1:] for each in instance.closures if each.room == r.id],
            }
            for r in instance.rooms
        ],
        "patients": [
            {
                "id": p.id,
                "person": person_in(p.id),
                "name": p.name,
                "gender": p.gender,
                "age": p.age,
            }
            | {"first": p.admission, "end": end, "stillIn": p.discharge > end}
            | {"current": current, "pinned": p.id in instance.pinned}
            for p, end, current in spans
        ],
        "schedules": sorted(schedules, key=lambda each: each["cost"]),
        "start": described(0, problem.start),
    }
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("page"))
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html.jinja")
    waiting = [patient for patient in instance.listed_patients if patient.id in instance.waiting]
    text = template.render(chosen_run=chosen_run, content=content, waiting=waiting)
    write_file(page := folder / "schedules.html", text, _PAGE)
    return page
