"""Counts, for each pair of patients, the nights that they share a room over the population."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.jit import kernel, rare_kernel, signed
from pastune.compiled.struct import Struct
from pastune.errors import InputError
from pastune.problem import limits
from pastune.problem.cost_terms import Overlaps
from pastune.problem.schedule import Population
from pastune.search.members import changed_pieces, held_room, list_residents
from pastune.search.state import OFFSPRING, Search


def _stays(search: Search) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    first = search.admission[: search.patients].astype(np.int64)
    return first, first + search.length[search.first_stay :]


def shared_nights(search: Search, schedules: Population) -> tuple[NDArray, NDArray, NDArray]:
    """From the schedules alone: pairs who ever share a room, and on how many nights in all."""
    patient = search.patient_of.astype(np.int64)
    night = (
        np.arange(len(patient)) - search.first_patient_night[patient] + _stays(search)[0][patient]
    )
    codes, counts = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
    # np.unique would compare rows item by item, which takes long where most of them are alike.
    for content, copies in Counter(schedule.tobytes() for schedule in schedules).items():
        places = np.frombuffer(content, schedules.dtype).astype(np.int64) * search.nights + night
        order = np.argsort(places, kind="stable")
        places, guests = places[order], patient[order]
        for gap in range(1, int(search.capacity.max())):
            together = places[gap:] == places[:-gap]
            codes.append(guests[:-gap][together] * search.patients + guests[gap:][together])
            counts.append(np.full(len(codes[-1]), copies))
    pairs, which = np.unique(np.concatenate(codes), return_inverse=True)
    return *np.divmod(pairs, search.patients), np.bincount(which, np.concatenate(counts))


def repetition(search: Search, schedules: Population) -> float:
    """The sum over pairs of the squared share of schedules in which they are room-mates.

    A pair that shares a room for some of its common nights counts in proportion.
    """
    (first, end), (one, other, nights) = _stays(search), shared_nights(search, schedules)
    common = np.minimum(end[one], end[other]) - np.maximum(first[one], first[other])
    return float(((nights / common / len(schedules)) ** 2).sum())


def pair_memory(search: Search) -> dict[str, Any]:
    """Only stays that overlap have a count."""
    first, end = _stays(search)
    overlaps = Overlaps(first, end)
    if 8 * overlaps.count > limits.RUN_BYTES:
        raise InputError("counting room-mates would pass the memory limit; split the hospital")
    together = np.zeros(overlaps.count + 1, dtype=np.int32)
    one, other, nights = shared_nights(search, search.schedules())
    together[overlaps.numbers(one, other)] = nights
    owner = search.patient_of[search.first_patient_night]
    # Each night of a piece has at most a roomful of mates, before a change and after it.
    most_changes = 2 * len(search.piece_of) * int(search.capacity.max())
    return {
        "together": together,
        "row": overlaps.row,
        "rank": overlaps.rank[owner],  # by piece, as are the two ends of the whole stay
        "first": first[owner],
        "end": end[owner],
        "mates": np.zeros(search.pieces + 1, dtype=np.int64),
        "logged_pairs": np.zeros(most_changes, dtype=np.int64),
        "logged_nights": np.zeros(most_changes, dtype=np.int32),
        "logged": 0,
    }


@kernel
def _pair(search: Search, memory: Struct, piece: int, mate: int) -> tuple[int, int, int]:
    """Where their patients' count is, the nights that the pieces share, and the stays could."""
    one, other = memory.rank[piece], memory.rank[mate]
    begins = signed(search.admission[piece]), signed(search.admission[mate])
    shared = min(begins[0] + search.length[piece], begins[1] + search.length[mate]) - max(begins)
    common = min(memory.end[piece], memory.end[mate]) - max(memory.first[piece], memory.first[mate])
    return memory.row[min(one, other)] + max(one, other), shared, common


@kernel
def _mates(search: Search, memory: Struct, member: int, piece: int, room: int) -> NDArray[np.int64]:
    first = signed(search.admission[piece])
    end = first + search.length[piece]
    return memory.mates[: list_residents(search, member, room, first, end, memory.mates)]


@rare_kernel
def recount_pairs(search: Search, memory: Struct, member: int) -> float:
    """Counts the offspring in the member's stead. Returns what that adds to the repetition."""
    added, memory.logged = 0.0, 0
    for piece in changed_pieces(search, member):
        for schedule, sign in ((signed(member), -1), (signed(OFFSPRING), 1)):
            for mate in _mates(search, memory, schedule, piece, held_room(search, schedule, piece)):
                stays = held_room(search, member, mate) == search.room[search.parent, mate]
                if stays or mate > piece:  # a pair of changed pieces is met twice
                    pair, shared, common = _pair(search, memory, piece, mate)
                    nights = sign * shared
                    added += nights * (2 * memory.together[pair] + nights) / (common * common)
                    memory.together[pair] += nights
                    memory.logged_pairs[memory.logged] = pair
                    memory.logged_nights[memory.logged] = nights
                    memory.logged += 1
    return added / search.population**2


@kernel
def undo_recount(memory: Struct) -> None:
    for index in range(memory.logged):
        memory.together[memory.logged_pairs[index]] -= memory.logged_nights[index]


@rare_kernel
def repetition_in(search: Search, memory: Struct, piece: int, room: int) -> float:
    """About what a lifted piece adds to the repetition by joining those who are now in the room."""
    added = 0.0
    for mate in _mates(search, memory, OFFSPRING, piece, room):
        pair, shared, common = _pair(search, memory, piece, mate)
        counted = held_room(search, search.parent, mate) == search.origin[piece]
        nights = 2 * memory.together[pair] + (-shared if counted else shared)
        added += shared * nights / (common * common)
    return added / search.population**2
