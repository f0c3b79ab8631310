"""Cuts that say that a gender takes whole rooms: five women need two rooms of four, not 1.25.

A cut is about one night, one gender, some patients and some rooms. *Plain* rooms offer their beds
to all these patients. *Counted* rooms offer them only to the gender, and only if their mode
admits it. With `need` patients left over by the plain rooms,

    patients elsewhere + sum of the beds of the counted rooms that admit the gender >= need.

Mixed-integer rounding by a room size strengthens this: with `rest = need % size`, a counted room
is worth `rest` for each `size` of its beds and at most `rest` for the others, and the right side
is `rest` for each `size` of `need`, rounded up. That is `_worth` of both.
"""

import numpy as np

from pastune.compiled.jit import entry_point, kernel, rare_kernel
from pastune.compiled.random import random_float, random_int
from pastune.compiled.struct import Struct
from pastune.solver.relaxation.hospital import Floats, Hospital, Ints
from pastune.solver.relaxation.rows import Cuts, guest_cuts, matrix

_MOST_ROOMS = 20  # in a cut
_TRIES = 8  # for each night and gender
_KEPT = 3  # of their cuts
_LEAST_BREACH = 0.02
_PLAIN = 0.5  # the highest chance that a room which could be counted is taken as plain
_UNDECIDED = 0.03  # a share this far from both 0 and 1


def broken_room_cuts(
    hospital: Hospital, placements: Ints, share: Floats, mode_share: Floats, seed: int
) -> Cuts:
    """Grows sets of rooms at random, and returns the cuts that the shares break most."""
    room_night = hospital.room_night(placements)
    order = np.argsort(room_night, kind="stable")
    admits = np.ones((2, len(hospital.beds)))
    for gender in range(2):
        excluded = mode_share[hospital.excluding_mode(hospital.gendered, gender)]
        admits[gender, hospital.gendered] -= excluded
    census, slots = hospital.instance.census.max(), 2 * hospital.instance.horizon * _KEPT
    most_guests = min(census, 8 * _MOST_ROOMS)
    work = Struct(
        random_state=seed,
        rooms=hospital.rooms,
        beds=hospital.beds,
        gendered=hospital.gendered_index >= 0,
        admits=admits,
        gender=hospital.gender,
        # The patient-nights with a share in each room-night.
        first_guest=room_night[order].searchsorted(np.arange(len(hospital.beds) + 1)),
        guest=placements[order] // hospital.rooms,
        share=share[order],
        seeds=np.zeros(hospital.rooms, dtype=np.int64),
        # The growing set, and its guests by falling share inside it.
        members=np.zeros(_MOST_ROOMS, dtype=np.int64),
        member_count=0,
        is_member=np.zeros(len(hospital.beds), dtype=bool),
        is_counted=np.zeros(len(hospital.beds), dtype=bool),
        guests=np.zeros(census, dtype=np.int64),
        guest_count=0,
        inside=np.zeros(len(hospital.gender)),
        # The best cuts, `_KEPT` slots for each night and gender. -1 pads the lists.
        depth=np.zeros(slots),
        cut_size=np.zeros(slots, dtype=np.int64),
        cut_rooms=np.full((slots, _MOST_ROOMS), -1),
        cut_counted=np.zeros((slots, _MOST_ROOMS), dtype=bool),
        cut_guests=np.full((slots, most_guests), -1),
    )
    entry_point(_search, (work,), "the cost bound")(work)
    found = np.flatnonzero(work.depth)
    if not len(found):
        return guest_cuts(hospital, found)
    lists = work.cut_guests[found], work.cut_rooms[found], work.cut_counted[found]
    return room_cuts(hospital, found // _KEPT % 2, work.cut_size[found], *lists)


def room_cuts(
    hospital: Hospital, gender: Ints, size: Ints, guests: Ints, rooms: Ints, counted: np.ndarray
) -> Cuts:
    """A cut for each line of patient-nights and of room-nights, both padded with -1.

    It is valid whatever they are, so the bound does not depend on how they were found.
    """
    is_guest, is_room = guests >= 0, rooms >= 0
    beds, counted = hospital.beds[rooms] * is_room, counted & is_room
    need = is_guest.sum(axis=1) - (beds * ~counted).sum(axis=1)
    rest = need % size
    worth = _worth.py_func(beds, size[:, None], rest[:, None]) * counted  # type: ignore[attr-defined]
    limit = is_guest.sum(axis=1) + worth.sum(axis=1) - rest * (need // size + 1)
    offered = ~counted[:, None, :] | (hospital.gender[guests] == gender[:, None])[:, :, None]
    cut, guest, room = np.nonzero(is_guest[:, :, None] & is_room[:, None, :] & offered)
    placements = guests[cut, guest] * hospital.rooms + rooms[cut, room] % hospital.rooms
    on_placements = matrix(cut, placements, (len(size), len(hospital.gender) * hospital.rooms))
    cut, room = np.nonzero(counted)
    modes = hospital.excluding_mode(rooms[cut, room], gender[cut])
    on_modes = matrix(cut, modes, (len(size), len(hospital.mode_cost)), worth[cut, room])
    return Cuts(on_placements, on_modes, limit)


@kernel
def _worth(beds: int, size: int, rest: int) -> int:
    return rest * (beds // size) + np.minimum(beds % size, rest)


def _search(work: Struct) -> None:
    for night in range(len(work.beds) // work.rooms):
        for gender in range(2):
            seeds = 0
            for room in range(night * work.rooms, (night + 1) * work.rooms):
                work.seeds[seeds] = room
                seeds += _UNDECIDED < work.admits[gender, room] < 1 - _UNDECIDED
            for _ in range(min(2 * seeds, _TRIES)):
                _grow(work, work.seeds[random_int(work, seeds)], gender)


@rare_kernel
def _grow(work: Struct, seed: int, gender: int) -> None:
    night = seed // work.rooms
    plain_chance, tightness = _PLAIN * random_float(work), 0.3 + 1.2 * random_float(work)
    for room in range(night * work.rooms, (night + 1) * work.rooms):
        countable = work.gendered[room] and work.admits[gender, room] > 0.01
        work.is_counted[room] = countable and (room == seed or random_float(work) > plain_chance)
        work.is_member[room] = False
    slot = first_slot = (2 * night + gender) * _KEPT
    for other in range(first_slot, first_slot + _KEPT):
        slot = other if work.depth[other] < work.depth[slot] else slot
    room = seed
    while room >= 0 and work.member_count < _MOST_ROOMS:
        _admit(work, room, gender)
        _judge(work, gender, slot)
        room = _closest_room(work, night, gender, tightness)
    for index in range(work.guest_count):
        work.inside[work.guests[index]] = 0.0
    work.member_count = work.guest_count = 0


@kernel
def _offered(work: Struct, room: int, guest: int, gender: int) -> bool:
    return not work.is_counted[room] or work.gender[guest] == gender


@rare_kernel
def _admit(work: Struct, room: int, gender: int) -> None:
    work.members[work.member_count], work.is_member[room] = room, True
    work.member_count += 1
    for index in range(work.first_guest[room], work.first_guest[room + 1]):
        guest = work.guest[index]
        if _offered(work, room, guest, gender):
            if work.inside[guest] == 0:
                work.guests[work.guest_count] = guest
                work.guest_count += 1
            work.inside[guest] += work.share[index]
    for place in range(1, work.guest_count):  # an insertion sort: few have moved
        guest = work.guests[place]
        while place > 0 and work.inside[work.guests[place - 1]] < work.inside[guest]:
            work.guests[place] = work.guests[place - 1]
            place -= 1
        work.guests[place] = guest


@rare_kernel
def _judge(work: Struct, gender: int, slot: int) -> None:
    """Tries the cuts of the set's first guests, and keeps one that is deeper than the slot's."""
    need, smallest, largest = 0, 2**31, 0
    for index in range(work.member_count):
        room = work.members[index]
        if work.is_counted[room]:
            smallest, largest = min(smallest, work.beds[room]), max(largest, work.beds[room])
        else:
            need -= work.beds[room]
    elsewhere = 0.0
    for guests in range(1, min(work.guest_count, work.cut_guests.shape[1]) + 1):
        elsewhere += 1 - work.inside[work.guests[guests - 1]]
        need += 1
        if elsewhere > largest / 4:  # rounding never gains more
            return
        for size in (smallest, largest):
            if need > 0 and need % size:
                breach = _shortfall(work, gender, need, size) - elsewhere
                depth = breach / np.sqrt(guests + (need % size) ** 2 * (work.member_count - 1))
                if breach > _LEAST_BREACH and depth > work.depth[slot]:
                    _keep(work, slot, depth, size, guests)


@kernel
def _shortfall(work: Struct, gender: int, need: int, size: int) -> float:
    shortfall = float(_worth(need, size, need % size))
    for index in range(work.member_count):
        room = work.members[index]
        if work.is_counted[room]:
            shortfall -= _worth(work.beds[room], size, need % size) * work.admits[gender, room]
    return shortfall


@rare_kernel
def _keep(work: Struct, slot: int, depth: float, size: int, guests: int) -> None:
    for other in range(slot - slot % _KEPT, slot - slot % _KEPT + _KEPT):
        if abs(work.depth[other] - depth) < 1e-9:  # found before
            return
    work.depth[slot], work.cut_size[slot] = depth, size
    for index in range(_MOST_ROOMS):
        work.cut_rooms[slot, index] = work.members[index] if index < work.member_count else -1
        work.cut_counted[slot, index] = work.is_counted[work.members[index]]
    for index in range(work.cut_guests.shape[1]):
        work.cut_guests[slot, index] = work.guests[index] if index < guests else -1


@rare_kernel
def _closest_room(work: Struct, night: int, gender: int, tightness: float) -> int:
    """The room that best keeps the set full, and its guests wholly in or out, or else -1."""
    closest, least = -1, np.inf
    for room in range(night * work.rooms, (night + 1) * work.rooms):
        if work.is_member[room]:
            continue
        offer = work.beds[room] * (work.admits[gender, room] if work.is_counted[room] else 1.0)
        loss, overlap = tightness * offer, 0.0
        for index in range(work.first_guest[room], work.first_guest[room + 1]):
            share = work.share[index] * _offered(work, room, work.guest[index], gender)
            before = work.inside[work.guest[index]]
            after = before + share
            loss += min(1 - after, tightness * after) - min(1 - before, tightness * before)
            loss -= tightness * share
            overlap += before * share
        if overlap > 0.001:
            loss += random_float(work) - overlap
            if loss < least:
                closest, least = room, loss
    return closest
