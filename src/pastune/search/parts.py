"""Takes parts of stays out of rooms and puts them in, keeping the offspring's cost current."""

from pastune.search.bits import BLOCK, add_to_nights, count_bits, survey_nights
from pastune.search.jit import kernel
from pastune.search.state import CLASH, FULL, Search
from pastune.search.tables import NONE


@kernel
def blocks_of(first: int, end: int) -> range:
    return range(first // BLOCK, (end + BLOCK - 1) // BLOCK)


@kernel
def night_mask(first: int, end: int, block: int) -> int:
    """The nights of [first, end) that lie in the block."""
    low, high = max(first - block * BLOCK, 0), min(end - block * BLOCK, BLOCK)
    return (1 << high) - (1 << low)


@kernel
def closed_nights(search: Search, plane: int, first: int, end: int, room: int) -> int:
    """How many nights of [first, end) are closed in that plane."""
    count = 0
    for block in blocks_of(first, end):
        closed = search.closed[search.parent, block, plane, room]
        count += count_bits(closed & night_mask(first, end, block))
    return count


@kernel
def occupy(search: Search, part: int, room: int, step: int) -> int:
    """Counts a part into a room (step 1) or out of it (-1). Returns the nights it mixes there."""
    parent, gender = search.parent, search.gender[part]
    first, end = search.admission[part], search.part_end[part]
    capacity, one_gender = search.capacity[room], search.one_gender[room]
    mixed = 0
    for block in blocks_of(first, end):
        nights = night_mask(first, end, block)
        closed = search.closed[parent, block]
        clash_before = closed[CLASH + gender, room]
        add_to_nights(search.occupants, (parent, block, room, gender, 0), nights, step)
        women, men, full = survey_nights(search.occupants, (parent, block, room, 0, 0), capacity)
        closed[FULL, room] = full
        closed[CLASH, room] = men & ~women & one_gender
        closed[CLASH + 1, room] = women & ~men & one_gender
        # The part mixes those nights that would clash with it in its absence.
        mixed += count_bits(nights & (clash_before if step > 0 else closed[CLASH + gender, room]))
    return mixed


@kernel
def transfer_cost(search: Search, part: int, room: int) -> int:
    """What the part would pay for being in another room than its placed neighbours."""
    if search.parts == search.patients:
        return 0
    moves = 0
    for neighbour in (search.earlier_part[part], search.later_part[part]):
        if neighbour != NONE:
            other = search.room[search.parent, neighbour]
            moves += other != NONE and other != room
    return moves * search.transfer_cost


@kernel
def _charge(search: Search, part: int, room: int, step: int) -> None:
    mixed = occupy(search, part, room, step)
    cost = mixed * search.mixed_room_cost + search.cost[search.part_row[part], room]
    search.offspring_cost += step * (cost + transfer_cost(search, part, room))
    search.mixed_nights += step * mixed
    search.unplaced -= step


@kernel
def lift(search: Search, part: int) -> None:
    """Takes a placed part out of its room."""
    room = search.room[search.parent, part]
    if search.origin[part] == NONE:
        search.origin[part] = room
        search.touched[search.touched_count] = part
        search.touched_count += 1
    search.room[search.parent, part] = NONE
    _charge(search, part, room, -1)


@kernel
def put(search: Search, part: int, room: int) -> None:
    """Puts a lifted part into a room that has a bed for it."""
    search.room[search.parent, part] = room
    _charge(search, part, room, 1)
