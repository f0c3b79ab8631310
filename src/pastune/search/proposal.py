"""The life of a proposal: begun on a parent, weighed, then kept or undone."""

from pastune.compiled.jit import kernel, rare_kernel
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
def entropy_gain(search: Search) -> float:
    """The gain if the offspring replaces its parent. Needs `forget_unmoved` first."""
    gain = 0.0
    for index in range(search.touched_count):
        piece = search.touched[index]
        gain += move_gain(search, piece, search.origin[piece], search.room[search.parent, piece])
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


@rare_kernel
def keep(search: Search, gain: float) -> None:
    """Makes the offspring a member of the population in its parent's place."""
    parent = search.parent
    for index in range(search.touched_count):
        piece = search.touched[index]
        room, origin = search.room[parent, piece], search.origin[piece]
        search.chosen[piece, origin] -= 1
        search.chosen[piece, room] += 1
        _relink(search, piece, origin, room)
        search.origin[piece] = NONE
    search.touched_count = 0
    search.schedule_cost[parent] = search.offspring_cost
    search.schedule_mixed_nights[parent] = search.mixed_nights
    search.entropy += gain


@kernel
def _relink(search: Search, piece: int, origin: int, room: int) -> None:
    first, following = search.first_in_room[search.parent], search.next_in_room[search.parent]
    if first[origin] == piece:
        first[origin] = following[piece]
    else:
        before = first[origin]
        while following[before] != piece:
            before = following[before]
        following[before] = following[piece]
    following[piece] = first[room]
    first[room] = piece
