"""An instance on the day of planning, with hard rules, yesterday's plan, and who must wait."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pastune.execution.problem import InstanceLike, ScheduleLike, as_instance
from pastune.formats.earlier_plan import read_earlier_plan
from pastune.notices import notice, some
from pastune.problem.cost_terms import Term
from pastune.problem.instance import NO_ROOM, Instance
from pastune.problem.moves import Move, moves_from
from pastune.problem.rules import require_beds, with_cost_terms, with_hard_rules
from pastune.problem.schedule import Schedule


@dataclass(frozen=True)
class PlanningDay:
    """The instance as it is to be planned: with its rules, and without those who wait."""

    instance: Instance
    planned: dict[str, list[str]]  # the earlier plan's room ids, by patient id and night

    @property
    def plan(self) -> NDArray[np.int64] | None:
        if not self.planned:
            return None
        instance, plan = self.instance, np.full(self.instance.patient_nights, NO_ROOM)
        for index, patient in enumerate(instance.patients):
            rooms = self.planned.get(patient.id, [""])
            plan[instance.nights_of(index)] = [instance.room_index.get(r, NO_ROOM) for r in rooms]
        return plan

    def moves(self, schedule: Schedule) -> list[Move]:
        return moves_from(self.instance, self.planned, schedule)


def planning_day(
    given: InstanceLike,
    hard: Iterable[str] = (),
    previous: str | os.PathLike[str] | None = None,
    allow_waiting: bool = False,
    placed_in: ScheduleLike | Instance | None = None,
    cost_terms: Iterable[Term] = (),
) -> PlanningDay:
    """Where waiting is allowed, those wait whom the file `placed_in` leaves out, or without one
    as few as can be."""
    rules = [hard] if isinstance(hard, str) else hard
    instance = with_hard_rules(as_instance(given, allow_waiting), rules)
    instance = with_cost_terms(instance, cost_terms)
    planned: dict[str, list[str]] = {}
    if previous:
        instance, planned = _following(instance, Path(previous))
    if allow_waiting:
        from pastune.solver.waiting import with_fewest_waiting, with_waiting  # brings scipy

        if isinstance(placed_in, Instance):
            instance = with_waiting(instance, placed_in.waiting & instance.patient_index.keys())
        elif isinstance(placed_in, str | os.PathLike):
            placed = read_earlier_plan(instance, Path(placed_in)).rooms
            instance = with_waiting(
                instance, instance.patient_index.keys() - placed - instance.in_beds
            )
        else:
            instance = with_fewest_waiting(instance, planned)
    else:
        require_beds(instance, instance.name)
    if waiting := instance.waiting_list:
        notice(f"{len(waiting)} of {len(waiting) + len(instance.patients)} wait: {some(waiting)}.")
    return PlanningDay(instance, planned)


def _following(instance: Instance, file: Path) -> tuple[Instance, dict[str, list[str]]]:
    """Those who came before the first night lie where the plan had them, unless the instance
    knows better."""
    plan = read_earlier_plan(instance, file)
    planned, current = dict(plan.rooms), instance.current_rooms
    elsewhere = [
        patient
        for patient, room in current.items()
        if patient in planned and room != plan.last_night.get(patient, planned[patient][0])
    ]
    for patient in elsewhere:
        planned[patient] = [current[patient]] * len(planned[patient])
    lost = {
        room: None for own in planned.values() for room in own if room not in instance.room_index
    }
    said = {
        "no longer to be placed": plan.gone,
        "not in it, and placed afresh": [p.id for p in instance.patients if p.id not in planned],
        "in another current_room than it says, which counts": elsewhere,
        "rooms that are gone": list(lost),
    }
    for what, names in said.items():
        if names:
            notice(f"{file}: {what}: {some(names)}.")
    lying = {p: room for p, room in plan.last_night.items() if room in instance.room_index}
    return replace(instance, current_rooms=lying | dict(current)), planned
