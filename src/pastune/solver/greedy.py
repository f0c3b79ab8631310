"""A first schedule, made in one pass."""

import numpy as np
from numpy.typing import NDArray

from pastune.problem.costs import Costs
from pastune.problem.instance import NO_ROOM
from pastune.problem.limits import BARRED
from pastune.problem.rules import require_beds
from pastune.problem.schedule import Schedule


def greedy_schedule(costs: Costs, plan: NDArray[np.int64] | None = None) -> Schedule:
    """In order of admission, each patient takes the cheapest of the rooms that stay free longest.

    Those whose rooms in a `plan` still fit keep them, and those in beds choose first. No room is
    overfilled, but a rule may be broken where nothing else is free.
    """
    instance = costs.instance
    require_beds(instance, instance.name)
    held = np.zeros((2, instance.horizon, len(instance.rooms)), dtype=np.int16)
    spare = instance.open_beds.T.copy()
    schedule = np.zeros(instance.patient_nights, dtype=np.uint16)
    placed: list[list[int]] = [[] for _ in range(instance.horizon)]  # patient-nights, by night

    def note_placed(items: slice) -> None:
        for item in range(items.start, items.stop) if costs.pairs else ():
            placed[instance.night_of[item]].append(item)

    def cost_of_mates(patient: int, nights: slice) -> NDArray:
        """By room: what those who have been placed there would cost the patient."""
        if not costs.pairs:
            return np.zeros(len(instance.rooms))
        mates = np.array([item for own in placed[nights] for item in own], dtype=np.int64)
        entries = costs.pairs.between(patient, instance.patient_of[mates])
        return np.bincount(schedule[mates], entries, minlength=len(instance.rooms))

    def keeps_plan(patient: int) -> bool:
        if plan is None:
            return False
        items = instance.nights_of(patient)
        nights, rooms = instance.night_of[items], plan[items]
        allowed = (rooms != NO_ROOM) & (costs.night_cost[costs.profile_of[items], rooms] != BARRED)
        if fits := bool((allowed & (spare[nights, rooms] > 0)).all()):
            schedule[items] = rooms
            held[instance.gender[patient], nights, rooms] += 1
            spare[nights, rooms] -= 1
            note_placed(items)
        return fits

    order = np.lexsort((instance.admission, instance.current_room == NO_ROOM)).tolist()
    for patient in [patient for patient in order if not keeps_plan(patient)]:
        gender, discharge = instance.gender[patient], instance.discharge[patient]
        first, item = instance.admission[patient], instance.offsets[patient]
        while first < discharge:
            reach = np.logical_and.accumulate(spare[first:discharge] > 0).sum(axis=0)
            nights, items = (slice(at, at + reach.max()) for at in (first, item))
            own, others = held[gender, nights], held[1 - gender, nights]
            mixed = ((own == 0) & (others > 0)).sum(axis=0) * instance.one_gender
            cost = costs.night_cost[costs.profile_of[items]].sum(axis=0) + mixed * costs.mixed_room
            cost = cost + cost_of_mates(patient, nights)
            rooms = np.flatnonzero(reach == reach.max())
            schedule[items] = room = rooms[np.argmin(cost[rooms])]
            own[:, room] += 1
            spare[nights, room] -= 1
            note_placed(items)
            first, item = nights.stop, items.stop
    return schedule
