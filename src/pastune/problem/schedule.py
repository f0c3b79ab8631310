"""What can be told from schedules without their costs: capacity, transfers, beds, entropy."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.problem.instance import NO_ROOM, Instance, Patient

Schedule = NDArray[np.uint16]  # a room index for each patient-night
Population = NDArray[np.uint16]  # a schedule in each row


def occupancy(instance: Instance, schedule: Schedule) -> NDArray[np.int64]:
    """Patients by room and night."""
    rooms, horizon = len(instance.rooms), instance.horizon
    room_nights = schedule.astype(np.int64) * horizon + instance.night_of
    return np.bincount(room_nights, minlength=rooms * horizon).reshape(rooms, horizon)


def overfull_rooms(instance: Instance, schedule: Schedule) -> list[str]:
    """One sentence for each room-night with more patients than beds."""
    held, beds = occupancy(instance, schedule), instance.open_beds
    sentences = []
    for room, night in np.argwhere(held > beds):
        unit = "beds open" if beds[room, night] < instance.capacity[room] else "beds"
        sentences.append(
            f"room {instance.rooms[room].id} holds {held[room, night]} patients in "
            f"{instance.night_name(int(night))} but has {beds[room, night]} {unit}"
        )
    return sentences


def mixed_rooms(instance: Instance, schedule: Schedule) -> NDArray[np.bool_]:
    """By room and night: does a room for one gender at a time hold both?"""
    present = np.zeros((2, len(instance.rooms), instance.horizon), dtype=bool)
    present[instance.gender[instance.patient_of], schedule, instance.night_of] = True
    return present[0] & present[1] & instance.one_gender[:, None]


def room_mates(instance: Instance, schedule: NDArray) -> tuple[NDArray, NDArray]:
    """Two arrays of patient-nights, with an item for each night that two patients share a room."""
    places = schedule.astype(np.int64) * instance.horizon + instance.night_of
    order = np.argsort(places, kind="stable")
    places = places[order]
    ones, others = [order[:0]], [order[:0]]
    for gap in range(1, len(order)):
        together = np.flatnonzero(places[gap:] == places[:-gap])
        if not len(together):
            break
        ones.append(order[together])
        others.append(order[together + gap])
    return np.concatenate(ones), np.concatenate(others)


def kept_apart(
    instance: Instance, population: Population, one: int, other: int
) -> NDArray[np.bool_]:
    """For each schedule: do the two patients never share a room?"""
    first = max(instance.admission[one], instance.admission[other])
    nights = max(0, min(instance.discharge[one], instance.discharge[other]) - first)
    mine, theirs = (instance.offsets[p] + first - instance.admission[p] for p in (one, other))
    return (population[:, mine : mine + nights] != population[:, theirs : theirs + nights]).all(1)


def transfers(instance: Instance, schedule: Schedule) -> NDArray[np.bool_]:
    """Marks the patient-nights spent in another room than the night before."""
    moved = np.concatenate([[False], schedule[1:] != schedule[:-1]])
    moved[instance.offsets[:-1]] = False
    return moved


def transfers_in_any(instance: Instance, schedules: Iterable[Schedule]) -> NDArray[np.bool_]:
    """Marks the patient-nights at which any of the schedules has a transfer."""
    return np.logical_or.reduce([transfers(instance, schedule) for schedule in schedules])


def leavers(instance: Instance, schedule: Schedule) -> NDArray[np.bool_]:
    """Marks the patients who spend their first night in another than their current room."""
    current = instance.current_room
    return (current != NO_ROOM) & (current != schedule[instance.offsets[:-1]])


def piece_starts(instance: Instance, cuts: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The first patient-night of each piece, when stays are cut before the marked nights."""
    return np.union1d(instance.offsets[:-1], np.flatnonzero(cuts))


def entropy(population: Population) -> float:
    """H(S) in bits: the sum over patient-nights of the entropy of their rooms."""
    size = len(population)
    return math.fsum(np.bincount(room_counts(population), minlength=size + 1) * entropy_terms(size))


def room_counts(population: Population) -> NDArray[np.int64]:
    """For each patient-night and each room that it has: how many of the schedules give it that."""
    rooms = np.sort(population.T, axis=1)
    first_of_kind = np.ones(rooms.shape, dtype=bool)
    first_of_kind[:, 1:] = rooms[:, 1:] != rooms[:, :-1]
    return np.diff(np.flatnonzero(first_of_kind), append=rooms.size)


def entropy_terms(size: int) -> NDArray[np.float64]:
    """h(n) for n = 0..size: what a room adds that n of the schedules choose."""
    return np.array([0.0] + [n / size * math.log2(size / n) for n in range(1, size + 1)])


def max_entropy(instance: Instance, size: int) -> float:
    """Hmax: every patient-night spread over the rooms as evenly as `size` schedules allow."""
    rooms, terms = len(instance.rooms), entropy_terms(size)
    each, extra = divmod(size, rooms)
    fuller = extra * terms[each + 1] if extra else 0.0
    return float(instance.patient_nights * (fuller + (rooms - extra) * terms[each]))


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


def by_listed_stay(instance: Instance, whole: BedStay) -> Iterator[tuple[Patient, BedStay]]:
    """Splits the nights in a bed where one of the patient's `stays` gives way to the next."""
    for stay in instance.stays_of[whole.patient]:
        first, end = max(whole.first, stay.admission), min(whole.end, stay.discharge)
        if first < end:
            yield stay, whole._replace(first=first, end=end)
