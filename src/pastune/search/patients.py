"""The primitives that work on a patient's whole stay. They check what they are given."""

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.jit import kernel, signed
from pastune.search.pieces import closed_nights, is_open_to, lift, pair_cost, put
from pastune.search.state import CLASH, FULL, Search
from pastune.search.tables import NONE


@kernel
def require_patient(search: Search, patient: int) -> None:
    if np.uint64(patient) >= np.uint64(search.patients):  # a negative number turns huge
        raise IndexError("the operator named a patient outside 0 to search.patients - 1")


@kernel
def _require_both(search: Search, patient: int, room: int) -> None:
    require_patient(search, patient)
    require_room(search, room)


@kernel
def require_room(search: Search, room: int) -> None:
    if np.uint64(room) >= np.uint64(search.rooms):
        raise IndexError("the operator named a room outside 0 to search.rooms - 1")


@kernel
def room_of(search: Search, patient: int) -> int:
    """Gives a patient's room in the offspring, in the first night of their stay.

    Args:
        search: The running search.
        patient: A patient's number, from 0.

    Returns:
        The room's number, or -1 while the patient is removed.

    Raises:
        IndexError: If there is no such patient.
    """
    require_patient(search, patient)
    return int(search.room[search.parent, patient])


@kernel
def stay(search: Search, patient: int) -> tuple[int, int]:
    """Gives the nights of a patient's stay, as far as they lie inside the horizon.

    Args:
        search: The running search.
        patient: A patient's number, from 0.

    Returns:
        The first night, and the night after the last.

    Raises:
        IndexError: If there is no such patient.
    """
    require_patient(search, patient)
    first = signed(search.admission[patient])
    return first, first + search.length[search.first_stay + patient]


@kernel
def is_free(search: Search, patient: int, room: int) -> bool:
    """Says whether a room of the offspring can take a patient for the whole stay.

    Args:
        search: The running search.
        patient: A patient's number, from 0.
        room: A room's number, from 0.

    Returns:
        True if the room has a spare bed in every night of the stay, and no pin, hard rule or cost
        term forbids the room or its occupants.

    Raises:
        IndexError: If there is no such patient or room.
    """
    _require_both(search, patient, room)
    return is_open_to(search, search.first_stay + patient, room)


@kernel
def free_rooms(search: Search, patient: int) -> NDArray[np.int64]:
    """Lists the rooms for which `is_free` holds.

    Args:
        search: The running search.
        patient: A patient's number, from 0.

    Returns:
        The rooms' numbers, by rising `stay_cost`. The next call of this function or of `draw_room`
        overwrites the array.

    Raises:
        IndexError: If there is no such patient.
    """
    require_patient(search, patient)
    count = 0
    for room in search.ranked_rooms[search.row[search.first_stay + patient]]:
        search.listed_rooms[count] = room
        count += is_free(search, patient, room)
    return search.listed_rooms[:count]


@kernel
def stay_cost(search: Search, patient: int, room: int) -> int:
    """Gives the cost of a whole stay in a room, whoever else is there.

    Args:
        search: The running search.
        patient: A patient's number, from 0.
        room: A room's number, from 0.

    Returns:
        The cost in tenths. Where a rule forbids the room, it is above any limit.

    Raises:
        IndexError: If there is no such patient or room.
    """
    _require_both(search, patient, room)
    return signed(search.cost[search.row[search.first_stay + patient], room])


@kernel
def insertion_cost(search: Search, patient: int, room: int) -> int:
    """Gives the cost that placing a removed patient in a room would add to the offspring.

    Args:
        search: The running search.
        patient: A patient's number, from 0.
        room: A room's number, from 0.

    Returns:
        The cost in tenths: the `stay_cost`, the nights that become mixed, and any cost terms for
        room-mates.

    Raises:
        IndexError: If there is no such patient or room.
    """
    cost = stay_cost(search, patient, room) + pair_cost(search, search.first_stay + patient, room)
    mixed = closed_nights(search, CLASH + search.gender[patient], search.first_stay + patient, room)
    return cost + mixed * search.mixed_room_cost


@kernel
def most_refund(search: Search, patient: int) -> int:
    """At least what removing a placed patient would save, found without counting mixed nights."""
    if search.pieces > search.patients and search.later_piece[patient] != NONE:
        return search.offspring_cost
    mixed = min(search.mixed_nights, search.length[patient])
    room = room_of(search, patient)
    cost = stay_cost(search, patient, room) + pair_cost(search, patient, room)
    return cost + mixed * search.mixed_room_cost


@kernel
def assignment_count(search: Search, patient: int, room: int) -> int:
    """Counts how often the population has a patient in a room.

    Args:
        search: The running search.
        patient: A patient's number, from 0.
        room: A room's number, from 0.

    Returns:
        The number of schedules that have the patient there, summed over the nights of the stay.

    Raises:
        IndexError: If there is no such patient or room.
    """
    _require_both(search, patient, room)
    count, piece = 0, signed(patient)
    while piece != NONE:
        count += signed(search.length[piece]) * search.chosen[piece, room]
        piece = search.later_piece[piece]
    return count


@kernel
def remove(search: Search, patient: int) -> None:
    """Takes a patient out of the offspring. The operator must place them again.

    Args:
        search: The running search.
        patient: A patient's number, from 0.

    Raises:
        IndexError: If there is no such patient.
        ValueError: If the patient is already removed.
    """
    require_patient(search, patient)
    piece = signed(patient)
    while piece != NONE:
        if search.room[search.parent, piece] == NONE:
            raise ValueError(
                "the operator removed a patient who was already removed; name each patient once"
            )
        lift(search, piece)
        piece = search.later_piece[piece]


@kernel
def place(search: Search, patient: int, room: int) -> None:
    """Puts a removed patient into a room for the whole stay.

    Args:
        search: The running search.
        patient: A patient's number, from 0.
        room: A room for which `is_free` holds.

    Raises:
        IndexError: If there is no such patient or room.
        ValueError: If the patient is not removed, or the room lacks a bed in some night.
    """
    _require_both(search, patient, room)
    free = closed_nights(search, FULL, search.first_stay + patient, room) == 0
    piece = signed(patient)
    while piece != NONE:
        if search.room[search.parent, piece] != NONE:
            raise ValueError("the operator placed a patient without removing them first")
        if not free:
            raise ValueError("the operator overfilled a room; ask is_free before place")
        put(search, piece, room)
        piece = search.later_piece[piece]


@kernel
def slack(search: Search) -> int:
    """Gives the cost that the offspring, as it stands, can add before it passes the limit.

    Args:
        search: The running search.

    Returns:
        The slack in tenths. It is negative if the offspring is over the limit.
    """
    return search.limit - search.offspring_cost
