"""Moves between two rooms, for the start solver and the `anneal` operator.

`params` has the settings that `anneal` declares; `guide` is described in `worth.py`.
"""

import numpy as np

from pastune.compiled.jit import kernel, optional_kernel, rare_kernel, signed
from pastune.compiled.random import random_float, random_int
from pastune.compiled.struct import Struct
from pastune.problem.limits import BARRED
from pastune.search.chains.company import redraw_for_company, swap_twins
from pastune.search.chains.refill import refill
from pastune.search.chains.worth import (
    draw_room_for_evicted,
    draw_target,
    evict,
    likely_worth,
    worth_of_putting,
)
from pastune.search.pieces import (
    closed_nights,
    has_pair_costs,
    is_full,
    lift,
    meets,
    pair_cost,
    pair_entry,
    put,
)
from pastune.search.state import CLASH, FULL, Search
from pastune.search.tables import NONE, PAIR_COSTS

_MIXING_SHARE = 0.03  # of chains, those that leave the other gender where it is


@kernel
def propose_chain_move(search: Search, params: Struct, guide: Struct) -> bool:
    # Long stays carry more of both entropy and cost, so half of the draws go by nights.
    if search.proposals & 1:
        piece = signed(search.piece_of[random_int(search, len(search.piece_of))])
    else:
        piece = random_int(search, search.pieces)
    return propose_move_of(search, params, guide, piece)


@kernel
def propose_move_of(search: Search, params: Struct, guide: Struct, piece: int) -> bool:
    origin = signed(search.room[search.parent, piece])
    if (
        search.measure_hints
        and search.proposals % 5 == 0
        and swap_twins(search, guide, piece, origin)
    ):
        return True
    kind = random_float(search)
    if kind < params.relocations:
        return relocate_piece(search, piece, origin)
    room = draw_target(search, piece, origin, params.climb)
    if search.measure_hints and search.proposals & 2 and kind <= 1 - params.exchange:
        room = redraw_for_company(search, piece, origin, room, params.climb)
    if room == origin:
        return False
    worth = likely_worth(search, guide, piece, origin, room)
    if has_pair_costs(search):  # it leaves its room-mates, and the new ones may yet make way
        worth += guide.price * pair_cost(search, piece, origin)
    if worth < -params.screen * guide.temperature:
        return False
    if kind > 1 - params.exchange:
        return exchange(search, params, guide, piece, origin, room)
    return eject(search, params, guide, piece, origin, room)


@rare_kernel
def relocate_piece(search: Search, piece: int, origin: int) -> bool:
    lift(search, piece)
    room = draw_room_for_evicted(search, piece)
    if room in (NONE, origin):
        return False
    put(search, piece, room)
    return True


@rare_kernel
def eject(search: Search, params: Struct, guide: Struct, piece: int, one: int, other: int) -> bool:
    """Moves a piece from one room to the other, evicting those in its way.

    Each evicted piece goes to a calm room if that loses nothing. Otherwise it may cross to the
    opposite room and evict in its turn.
    """
    mixing = random_float(search) < _MIXING_SHARE
    evict(search, guide, piece)
    waiting = _make_way(search, params, guide, piece, other, 0, mixing)
    if waiting == NONE:
        return False
    worth = worth_of_putting(search, guide, piece, other)
    put(search, piece, other)
    # Later steps and the refill can win back some cost, but hardly more than the credit.
    hopeless = -params.patience * guide.temperature - guide.credit * guide.price
    served = 0
    while served < waiting:
        piece = signed(guide.waiting[served])
        served += 1
        room = draw_room_for_evicted(search, piece)
        step = worth_of_putting(search, guide, piece, room) if room != NONE else -np.inf
        if step < 0 and search.touched_count < params.chain_length:
            origin = search.origin[piece]
            crossing = likely_worth(search, guide, piece, origin, one + other - origin)
            if crossing > step and worth + crossing >= hopeless:
                room = one + other - origin
                waiting = _make_way(search, params, guide, piece, room, waiting, mixing)
                step = worth_of_putting(search, guide, piece, room)
        worth += step
        if waiting == NONE or worth < hopeless:
            return False
        put(search, piece, room)
    if worth < 0:
        refill(search, guide, params.refills)
    return True


@rare_kernel
def _make_way(
    search: Search, params: Struct, guide: Struct, piece: int, room: int, waiting: int, mixing: bool
) -> int:
    """Evicts until the piece fits. Returns how many now wait, or NONE if it cannot be done."""
    first = signed(search.admission[piece])
    end = first + search.length[piece]
    if not mixing and closed_nights(search, CLASH + search.gender[piece], piece, room):
        for index in range(_list_residents(search, guide, room, first, end)):
            resident = guide.listed[index]
            if search.gender[resident] != search.gender[piece]:
                waiting = _send_waiting(search, guide, resident, waiting)
    if has_pair_costs(search):
        waiting = _evict_barred_mates(search, guide, piece, room, waiting)
    night = first
    while closed_nights(search, FULL, piece, room):
        while not is_full(search, room, night):
            night += 1
        residents = _list_residents(search, guide, room, night, night + 1)
        if residents == 0:
            return NONE
        if params.choosy:
            resident = _most_gaining(search, guide, residents, room, search.origin[piece])
        else:
            resident = guide.listed[random_int(search, residents)]
        waiting = _send_waiting(search, guide, resident, waiting)
    return waiting


@optional_kernel(PAIR_COSTS)
def _evict_barred_mates(search: Search, guide: Struct, piece: int, room: int, waiting: int) -> int:
    first = signed(search.admission[piece])
    for index in range(_list_residents(search, guide, room, first, first + search.length[piece])):
        if pair_entry(search, piece, guide.listed[index]) == BARRED:
            waiting = _send_waiting(search, guide, guide.listed[index], waiting)
    return waiting


@kernel
def _most_gaining(search: Search, guide: Struct, residents: int, room: int, other: int) -> int:
    """Of the listed residents, the one who would gain most by crossing to the other room."""
    best, most = guide.listed[0], -np.inf
    for index in range(residents if residents > 1 else 0):
        worth = likely_worth(search, guide, guide.listed[index], room, other)
        worth += guide.temperature * random_float(search)  # breaks ties
        if worth > most:
            best, most = guide.listed[index], worth
    return best


@kernel
def _send_waiting(search: Search, guide: Struct, piece: int, waiting: int) -> int:
    evict(search, guide, piece)
    guide.waiting[waiting] = piece
    return waiting + 1


@kernel
def _list_residents(search: Search, guide: Struct, room: int, first: int, end: int) -> int:
    """Lists the room's pieces that meet [first, end), but for those that this chain has moved."""
    count, piece = 0, search.first_in_room[search.parent, room]
    while piece != NONE:
        guide.listed[count] = piece
        count += meets(search, piece, first, end) & (search.origin[piece] == NONE)
        piece = search.next_in_room[search.parent, piece]
    return count


@rare_kernel
def exchange(
    search: Search, params: Struct, guide: Struct, piece: int, one: int, other: int
) -> bool:
    """Swaps all that overlap links to the piece between the rooms: a Kempe chain.

    Room-mates stay together, so the rooms trade genders at no cost.
    """
    count = _list_linked(search, guide, piece, one, other)
    worth = 0.0
    for index in range(count):
        linked = guide.waiting[index]
        origin = search.room[search.parent, linked]
        worth += likely_worth(search, guide, linked, origin, one + other - origin)
    if worth < -params.patience * guide.temperature:
        return False
    for index in range(count):
        lift(search, guide.waiting[index])
    for index in range(count):
        linked = guide.waiting[index]
        room = one + other - search.origin[linked]
        if closed_nights(search, FULL, linked, room):  # the other room is smaller
            room = draw_room_for_evicted(search, linked)
        if room == NONE:
            return False
        put(search, linked, room)
    return True


@kernel
def _list_linked(search: Search, guide: Struct, piece: int, one: int, other: int) -> int:
    """Puts into `waiting` the pieces of both rooms that overlap links to this one."""
    residents = 0
    for room in (one, other):
        resident = search.first_in_room[search.parent, room]
        while resident != NONE:
            guide.listed[residents] = resident
            residents += 1
            resident = search.next_in_room[search.parent, resident]
    first = signed(search.admission[piece])
    end = first + search.length[piece]
    while True:  # widen [first, end) until no stay reaches out of it
        width, count = end - first, 0
        for index in range(residents):
            resident = guide.listed[index]
            inside = meets(search, resident, first, end)
            admission = signed(search.admission[resident])
            first = min(first, admission if inside else first)
            end = max(end, admission + search.length[resident] if inside else end)
            guide.waiting[count] = resident
            count += inside
        if end - first == width:
            return count
