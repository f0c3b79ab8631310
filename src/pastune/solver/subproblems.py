"""Splits a hospital into subproblems, which can be annealed side by side."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.problem.costs import Costs
from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule


class Subproblem(NamedTuple):
    """Some rooms with those who are in them, as a problem of its own. A transfer to another
    subproblem is paid wherever in this one the patient lies, so their gains add up."""

    costs: Costs
    schedule: Schedule
    rooms: NDArray[np.int64]  # their numbers in the whole hospital
    items: NDArray[np.int64]  # likewise, of its patient-nights


def split(
    costs: Costs, schedule: Schedule, count: int, draw: np.random.Generator
) -> list[Subproblem]:
    """Subproblems of about equal work, drawn at random with kindred departments together."""
    instance = costs.instance
    if count == 1:
        return [
            Subproblem(costs, schedule, np.arange(len(instance.rooms)), np.arange(len(schedule)))
        ]
    ranks = np.argsort(_tour(instance, draw))[instance.department]
    order = np.roll(np.lexsort((draw.random(len(ranks)), ranks)), draw.integers(len(ranks)))
    work = np.bincount(schedule, minlength=len(order))[order].cumsum()
    groups = np.split(order, work.searchsorted(np.arange(1, count) * len(schedule) / count))
    return [
        _subproblem(costs, schedule, np.sort(rooms))
        for rooms in groups
        if np.isin(schedule, rooms).any()
    ]


def _tour(instance: Instance, draw: np.random.Generator) -> list[int]:
    """The departments in a random order, each if it can after one that shares a specialism."""
    offers = [department.specialisms.keys() for department in instance.departments]
    left = draw.permutation(len(offers)).tolist()
    tour = [left.pop()]
    while left:
        recent = {name for department in tour[-2:] for name in offers[department]}
        tour.append(next((each for each in left if offers[each] & recent), left[0]))
        left.remove(tour[-1])
    return tour


def _subproblem(costs: Costs, schedule: Schedule, rooms: NDArray[np.int64]) -> Subproblem:
    whole, items = costs.instance, np.flatnonzero(np.isin(schedule, rooms))
    owners = whole.patient_of[items]
    firsts = np.flatnonzero((np.diff(items, prepend=-2) > 1) | (np.diff(owners, prepend=-1) > 0))
    facts = owners[firsts], whole.night_of[items[firsts]], np.diff(firsts, append=len(items))
    stretches = tuple(
        whole.patients[patient]._replace(admission=first, treatments=(("", nights),))
        for patient, first, nights in zip(*(each.tolist() for each in facts), strict=True)
    )
    own = tuple(whole.rooms[room] for room in rooms.tolist())
    ids = {room.id for room in own}
    closures = tuple(closure for closure in whole.closures if closure.room in ids)
    part = Instance(whole.name, whole.horizon, whole.departments, own, stretches, closures=closures)
    own_schedule = rooms.searchsorted(schedule[items]).astype(np.uint16)
    return Subproblem(costs.within(part, rooms, items), own_schedule, rooms, items)
