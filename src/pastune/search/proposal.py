"""The life of a proposal: begun on a parent, weighed, then kept or undone."""

from pastune.compiled.jit import kernel, rare_kernel
from pastune.search.parts import occupy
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
    """Drops from the touched parts those that went back where they came from."""
    moved = 0
    for index in range(search.touched_count):
        part = search.touched[index]
        origin = search.origin[part]
        has_moved = search.room[search.parent, part] != origin
        # Written without a branch, which the processor could not predict.
        search.origin[part] = origin if has_moved else NONE
        search.touched[moved] = part
        moved += has_moved
    search.touched_count = moved


@kernel
def move_gain(search: Search, part: int, origin: int, room: int) -> float:
    """The bits of entropy that the population gains if the part changes to another room."""
    step, chosen = search.entropy_step, search.chosen
    return search.length[part] * (step[chosen[part, room]] - step[chosen[part, origin] - 1])


@kernel
def entropy_gain(search: Search) -> float:
    """The gain if the offspring replaces its parent. Needs `forget_unmoved` first."""
    gain = 0.0
    for index in range(search.touched_count):
        part = search.touched[index]
        gain += move_gain(search, part, search.origin[part], search.room[search.parent, part])
    return gain if abs(gain) > _ROUNDING else 0.0


@kernel
def undo(search: Search) -> None:
    """Restores the parent. A room may be overfull on the way; the counts come right at the end."""
    for index in range(search.touched_count):
        part = search.touched[index]
        room, origin = search.room[search.parent, part], search.origin[part]
        if room != NONE:
            occupy(search, part, room, -1)
        occupy(search, part, origin, 1)
        search.room[search.parent, part] = origin
        search.origin[part] = NONE
    search.touched_count = 0
    search.unplaced = 0


@rare_kernel
def keep(search: Search, gain: float) -> None:
    """Makes the offspring a member of the population in its parent's place."""
    parent = search.parent
    for index in range(search.touched_count):
        part = search.touched[index]
        room, origin = search.room[parent, part], search.origin[part]
        search.chosen[part, origin] -= 1
        search.chosen[part, room] += 1
        _relink(search, part, origin, room)
        search.origin[part] = NONE
    search.touched_count = 0
    search.schedule_cost[parent] = search.offspring_cost
    search.schedule_mixed_nights[parent] = search.mixed_nights
    search.entropy += gain


@kernel
def _relink(search: Search, part: int, origin: int, room: int) -> None:
    first, following = search.first_in_room[search.parent], search.next_in_room[search.parent]
    if first[origin] == part:
        first[origin] = following[part]
    else:
        before = first[origin]
        while following[before] != part:
            before = following[before]
        following[before] = following[part]
    following[part] = first[room]
    first[room] = part
