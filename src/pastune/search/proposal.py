"""The life of a proposal: begun on a parent, weighed, then kept or undone."""

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.jit import kernel, rare_kernel
from pastune.search.masks import TILE
from pastune.search.members import changed_pieces, held_room
from pastune.search.pieces import occupy
from pastune.search.state import Search
from pastune.search.tables import NONE

_ROUNDING = 1e-9  # gains below this are ties that floating point has blurred


@kernel
def begin(search: Search, parent: int) -> None:
    search.parent = parent
    search.parent_site = parent * search.schedule_sites
    search.offspring_cost = search.schedule_cost[parent]
    search.mixed_nights = search.schedule_mixed_nights[parent]


@kernel
def forget_unmoved(search: Search) -> None:
    """Drops from the touched pieces those that went back where they came from."""
    moved = 0
    for index in range(search.touched_count):
        piece = search.touched[index]
        origin = search.origin[piece]
        has_moved = search.room[search.parent, piece] != origin
        # Written without a branch, which the processor could not predict.
        search.origin[piece] = origin if has_moved else NONE
        search.touched[moved] = piece
        moved += has_moved
    search.touched_count = moved


@kernel
def move_gain(search: Search, piece: int, origin: int, room: int) -> float:
    """The bits of entropy that the population gains if the piece changes to another room."""
    step, chosen = search.entropy_step, search.chosen
    return search.length[piece] * (step[chosen[piece, room]] - step[chosen[piece, origin] - 1])


@kernel
def count_gain(search: Search, step: NDArray[np.float64], member: int) -> float:
    """The gain, if the offspring takes the member's place, of a sum over patient-nights and rooms
    whose term grows by `step[n]` when n + 1 schedules choose the room instead of n."""
    gain, chosen = 0.0, search.chosen
    for piece in changed_pieces(search, member):
        room, origin = search.room[search.parent, piece], held_room(search, member, piece)
        gain += search.length[piece] * (step[chosen[piece, room]] - step[chosen[piece, origin] - 1])
    return unblurred(gain)


@kernel
def unblurred(gain: float) -> float:
    return gain if abs(gain) > _ROUNDING else 0.0


@kernel
def undo(search: Search) -> None:
    """Restores the parent. A room may be overfull on the way; the counts come right at the end."""
    for index in range(search.touched_count):
        piece = search.touched[index]
        room, origin = search.room[search.parent, piece], search.origin[piece]
        if room != NONE:
            occupy(search, piece, room, -1)
        occupy(search, piece, origin, 1)
        search.room[search.parent, piece] = origin
        search.origin[piece] = NONE
    search.touched_count = 0
    search.unplaced = 0


@kernel
def keep(search: Search, member: int, gain: float) -> None:
    """Makes the offspring a member of the population, in that member's place."""
    if member == search.parent:
        _replace_parent(search)
    else:
        _replace_other(search, member)
    _note(search, member, gain)


@kernel
def keep_as_parent(search: Search, member: int, gain: float) -> None:
    """The same where the member is always the parent, which is quicker to compile."""
    _replace_parent(search)
    _note(search, member, gain)


@kernel
def keep_as_other(search: Search, member: int, gain: float) -> None:
    """The same where it never is."""
    _replace_other(search, member)
    _note(search, member, gain)


@kernel
def _note(search: Search, member: int, gain: float) -> None:
    search.schedule_cost[member] = search.offspring_cost
    search.schedule_mixed_nights[member] = search.mixed_nights
    search.diversity += gain


@rare_kernel
def _replace_parent(search: Search) -> None:
    gain = 0.0
    for index in range(search.touched_count):
        piece = search.touched[index]
        gain += _recount(search, search.parent, piece, search.origin[piece])
        search.origin[piece] = NONE
    search.touched_count = 0
    search.entropy += unblurred(gain)


@rare_kernel
def _replace_other(search: Search, member: int) -> None:
    """Copies the offspring over the member. The parent is then to be restored as usual."""
    for piece in changed_pieces(search, member):
        search.entropy += _recount(search, member, piece, search.room[member, piece])
        search.room[member, piece] = search.room[search.parent, piece]
    source, target = search.parent_site, member * search.schedule_sites
    for plane in range(len(search.closed)):
        for site in range(search.schedule_sites):
            search.closed[plane, target + site] = search.closed[plane, source + site]
    for count in range(2 * TILE * search.schedule_sites):
        search.occupants[2 * TILE * target + count] = search.occupants[2 * TILE * source + count]


@kernel
def _recount(search: Search, member: int, piece: int, origin: int) -> float:
    """Moves a member's piece to its room in the offspring, in the counts and the rooms' lists."""
    room = search.room[search.parent, piece]
    gain = move_gain(search, piece, origin, room)
    search.chosen[piece, origin] -= 1
    search.chosen[piece, room] += 1
    _relink(search, member, piece, origin, room)
    return gain


@kernel
def _relink(search: Search, member: int, piece: int, origin: int, room: int) -> None:
    first, following = search.first_in_room[member], search.next_in_room[member]
    if first[origin] == piece:
        first[origin] = following[piece]
    else:
        before = first[origin]
        while following[before] != piece:
            before = following[before]
        following[before] = following[piece]
    following[piece] = first[room]
    first[room] = piece
