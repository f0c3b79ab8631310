"""Gives each stay of a schedule a bed, which the benchmark's solution format asks for."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule, piece_starts, transfers


class BedStay(NamedTuple):
    """The nights [first, end) in one bed. The patient and the room are indices."""

    patient: int
    room: int
    bed: str
    first: int
    end: int


def room_stays(instance: Instance, schedule: Schedule) -> list[BedStay]:
    """Each unbroken stay in a room, by patient and night. None has a bed yet."""
    starts = piece_starts(instance, transfers(instance, schedule))
    firsts = instance.night_of[starts]
    ends = firsts + np.diff(starts, append=instance.patient_nights)
    rows = np.column_stack([instance.patient_of[starts], schedule[starts], firsts, ends])
    return [BedStay(patient, room, "", first, end) for patient, room, first, end in rows.tolist()]


def first_free_beds(instance: Instance, schedule: Schedule) -> list[BedStay]:
    """The stays of a feasible schedule by patient and night, each in its room's first free bed."""
    free_from: dict[tuple[int, str], int] = defaultdict(int)
    placed = []
    for stay in sorted(room_stays(instance, schedule), key=lambda stay: (stay.first, stay.end)):
        beds = instance.rooms[stay.room].beds
        bed = next(bed for bed in beds if free_from[stay.room, bed] <= stay.first)
        free_from[stay.room, bed] = stay.end
        placed.append(stay._replace(bed=bed))
    return sorted(placed, key=lambda stay: (stay.patient, stay.first))
