"""The primitives that read any member of the population, or the offspring as it stands."""

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.jit import kernel, open_kernel, signed
from pastune.search.patients import require_room
from pastune.search.piece_moves import require_piece
from pastune.search.pieces import meets
from pastune.search.state import OFFSPRING, Search
from pastune.search.tables import NONE


@kernel
def _require_member(search: Search, member: int) -> None:
    if not OFFSPRING <= member < search.population:
        raise IndexError("the operator named a member outside 0 to search.population - 1")


@kernel
def held_room(search: Search, member: int, piece: int) -> int:
    """The offspring is made in its parent's place, where `origin` has what it has overwritten."""
    if member == OFFSPRING:
        return signed(search.room[search.parent, piece])
    overwritten = member == search.parent and search.origin[piece] != NONE
    return signed(search.origin[piece] if overwritten else search.room[member, piece])


@kernel
def room_in(search: Search, member: int, piece: int) -> int:
    """Gives the room that a piece has in one schedule of the population.

    Args:
        search: The running search.
        member: A member's number, from 0, or `OFFSPRING`.
        piece: A piece's number. A patient's number stands for the first piece of their stay.

    Returns:
        The room's number, or -1 for a piece that is removed from the offspring.

    Raises:
        IndexError: If there is no such member or piece.
    """
    _require_member(search, member)
    require_piece(search, piece)
    return held_room(search, member, piece)


@kernel
def cost_of(search: Search, member: int) -> int:
    """Gives the cost of one schedule of the population, or of the offspring as it stands.

    Args:
        search: The running search.
        member: A member's number, from 0, or `OFFSPRING`.

    Returns:
        The cost in tenths.

    Raises:
        IndexError: If there is no such member.
    """
    _require_member(search, member)
    return search.offspring_cost if member == OFFSPRING else search.schedule_cost[member]


@kernel
def list_residents(
    search: Search, member: int, room: int, first: int, end: int, found: NDArray[np.int64]
) -> int:
    """Puts into `found` the pieces in the room that meet [first, end), and returns how many."""
    is_offspring = member == OFFSPRING
    lists = search.parent if is_offspring else signed(member)  # they are as last accepted
    count, piece = 0, search.first_in_room[lists, room]
    while piece != NONE:
        found[count] = piece
        has_left = is_offspring & (search.origin[piece] != NONE)
        count += meets(search, piece, first, end) & (not has_left)
        piece = search.next_in_room[lists, piece]
    for index in range(search.touched_count if is_offspring else 0):
        moved = search.touched[index]
        found[count] = moved
        count += (search.room[lists, moved] == room) & meets(search, moved, first, end)
    return count


@kernel
def occupants(search: Search, room: int, night: int, member: int = OFFSPRING) -> NDArray[np.int64]:
    """Lists the patients who lie in a room in one night.

    Args:
        search: The running search.
        room: A room's number, from 0.
        night: A night's number, from 0.
        member: The schedule to look in. By default it is the offspring as it stands.

    Returns:
        The patients' numbers. The next call overwrites this array.

    Raises:
        IndexError: If there is no such room, night or member.
    """
    _require_member(search, member)
    require_room(search, room)
    if not 0 <= night < search.nights:
        raise IndexError("the operator named a night outside 0 to search.nights - 1")
    found = search.residents
    count = list_residents(search, member, room, night, night + 1, found)
    for index in range(count):
        found[index] = search.patient_of[search.first_patient_night[found[index]]]
    return found[:count]


@kernel
def changed_pieces(search: Search, member: int) -> NDArray[np.int64]:
    """Lists the pieces whose room differs between a member and the offspring.

    This is quick for `search.parent`. For any other member it looks at every piece.

    Args:
        search: The running search.
        member: A member's number, from 0, or `OFFSPRING`.

    Returns:
        The pieces' numbers. The next call overwrites this array.

    Raises:
        IndexError: If there is no such member.
    """
    _require_member(search, member)
    changed, own, count = search.changed, search.room[search.parent], 0
    if member == search.parent:
        for index in range(search.touched_count):
            piece = search.touched[index]
            changed[count] = piece
            count += own[piece] != search.origin[piece]
    elif member != OFFSPRING:
        for other in range(search.pieces):
            changed[count] = other
            count += own[other] != search.room[member, other]
    return changed[:count]


@open_kernel
def diversity_gain(search: Search, member: int) -> float:
    """Gives the change in diversity if the offspring took the place of a member.

    Args:
        search: The running search.
        member: A member's number, from 0.

    Returns:
        The gain by the run's measure, which for the entropy is in bits. A loss is negative.

    Raises:
        ValueError: If there is no such member, or a removed patient has not been placed again.
    """
    if search.unplaced or not 0 <= member < search.population:
        raise ValueError("diversity_gain needs a member, and an offspring with nobody removed")
    return search.measure_gain(search, search.measure_memory, member)
