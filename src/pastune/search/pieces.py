"""Takes pieces of stays out of rooms and puts them in, keeping the offspring's cost current."""

from pastune.compiled.bits import count_bits
from pastune.compiled.jit import kernel, optional_kernel, signed
from pastune.problem.limits import BARRED
from pastune.search.masks import TILE, count_in
from pastune.search.state import CLASH, FULL, Search
from pastune.search.tables import NONE, PAIR_COSTS


@kernel
def first_tile(search: Search, span: int, room: int) -> tuple[int, int, int]:
    """The site and night mask where a span in the room begins, and the nights left after it."""
    site = search.parent_site + search.lead_site[span] + room
    return site, signed(search.lead_nights[span]), signed(search.spill[span])


@kernel
def next_tile(search: Search, site: int, left: int) -> tuple[int, int, int]:
    """Goes on from `first_tile` while nights are left."""
    return site + search.tile_sites, (1 << min(left, TILE)) - 1, left - TILE


@kernel
def meets(search: Search, piece: int, first: int, end: int) -> bool:
    admission = signed(search.admission[piece])
    return (admission < end) & (first < admission + search.length[piece])


@kernel
def closed_nights(search: Search, plane: int, span: int, room: int) -> int:
    """How many nights of the span are closed in that plane."""
    count = 0
    site, nights, left = first_tile(search, span, room)
    while True:
        count += count_bits(search.closed[plane, site] & nights)
        if left <= 0:
            return count
        site, nights, left = next_tile(search, site, left)


@optional_kernel(PAIR_COSTS)
def has_pair_costs(search: Search) -> int:
    return 1


@kernel
def pair_entry(search: Search, span: int, mate: int) -> int:
    """What a night costs that the two share. Their patients' stays must overlap."""
    one, other = search.pair_rank[span], search.pair_rank[mate]
    return signed(search.pair_costs[search.pair_row[min(one, other)] + max(one, other)])


@kernel
def _cost_with(search: Search, span: int, mate: int) -> int:
    first, mates_first = signed(search.admission[span]), signed(search.admission[mate])
    end = min(first + search.length[span], mates_first + search.length[mate])
    nights = end - max(first, mates_first)
    if nights <= 0 or search.pair_rank[span] == search.pair_rank[mate]:
        return 0
    return nights * pair_entry(search, span, mate)


@optional_kernel(PAIR_COSTS)
def pair_cost(search: Search, span: int, room: int) -> int:
    """What the span pays for the nights that it shares with the others who are in the room now."""
    cost, mate = 0, search.first_in_room[search.parent, room]
    while mate != NONE:  # the list is the parent's, so those who were touched are left to below
        if search.origin[mate] == NONE:
            cost += _cost_with(search, span, mate)
        mate = search.next_in_room[search.parent, mate]
    for index in range(search.touched_count):
        if search.room[search.parent, search.touched[index]] == room:
            cost += _cost_with(search, span, search.touched[index])
    return cost


@kernel
def is_open_to(search: Search, span: int, room: int) -> bool:
    allowed = search.cost[search.row[span], room] != BARRED
    allowed &= pair_cost(search, span, room) < BARRED
    return allowed & (closed_nights(search, FULL, span, room) == 0)


@kernel
def occupy(search: Search, piece: int, room: int, step: int) -> int:
    """Counts a piece into a room (step 1) or out of it (-1). Returns the nights it mixes there."""
    mixed = 0
    site, nights, left = first_tile(search, piece, room)
    while True:
        mixed += occupy_site(search, site, nights, search.gender[piece], room, step)
        if left <= 0:
            return mixed
        site, nights, left = next_tile(search, site, left)


@kernel
def occupy_site(search: Search, site: int, nights: int, gender: int, room: int, step: int) -> int:
    """The same for the nights of a piece that lie in one tile."""
    closed, one_gender = search.closed, search.one_gender[room]
    clash_before = closed[CLASH + gender, site]
    women, men, full = count_in(
        search.occupants,
        (2 * TILE * site,),
        search.open_beds,
        (TILE * (site - search.parent_site),),
        nights << TILE * gender,
        step,
    )
    closed[FULL, site] = full
    closed[CLASH, site] = men & ~women & one_gender
    closed[CLASH + 1, site] = women & ~men & one_gender
    # The piece mixes those nights that would clash with it in its absence.
    clash_after = (women & ~men if gender else men & ~women) & one_gender
    return count_bits(nights & (clash_before if step > 0 else clash_after))


@kernel
def transfer_cost(search: Search, piece: int, room: int) -> int:
    """What the piece would pay for being in another room than its placed neighbours."""
    if search.pieces == search.patients:
        return 0
    moves = 0
    for neighbour in (search.earlier_piece[piece], search.later_piece[piece]):
        if neighbour != NONE:
            other = search.room[search.parent, neighbour]
            moves += other != NONE and other != room
    return moves * search.transfer_cost


@kernel
def is_full(search: Search, room: int, night: int) -> bool:
    site = search.parent_site + night // TILE * search.tile_sites + room
    return search.closed[FULL, site] >> night % TILE & 1 == 1


@kernel
def putting_cost(search: Search, piece: int, room: int) -> int:
    """What putting a lifted piece into the room would add."""
    mixed = closed_nights(search, CLASH + search.gender[piece], piece, room)
    cost = mixed * search.mixed_room_cost + search.cost[search.row[piece], room]
    return cost + transfer_cost(search, piece, room) + pair_cost(search, piece, room)


@kernel
def _charge(search: Search, piece: int, room: int, step: int) -> None:
    mixed = occupy(search, piece, room, step)
    cost = mixed * search.mixed_room_cost + search.cost[search.row[piece], room]
    cost += transfer_cost(search, piece, room) + pair_cost(search, piece, room)
    search.offspring_cost += step * cost
    search.mixed_nights += step * mixed
    search.unplaced -= step


@kernel
def lift(search: Search, piece: int) -> None:
    """Takes a placed piece out of its room."""
    room = search.room[search.parent, piece]
    if search.origin[piece] == NONE:
        search.origin[piece] = room
        search.touched[search.touched_count] = piece
        search.touched_count += 1
    search.room[search.parent, piece] = NONE
    _charge(search, piece, room, -1)


@kernel
def put(search: Search, piece: int, room: int) -> None:
    """Puts a lifted piece into a room that has a bed for it."""
    search.room[search.parent, piece] = room
    _charge(search, piece, room, 1)
