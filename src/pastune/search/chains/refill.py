"""Fills the beds that a chain has emptied in rooms that are in demand.

Replacing one long stay by two short ones is a loss until the second has moved in. Doing both
in one proposal spares the annealing that climb.
"""

from pastune.compiled.jit import kernel, rare_kernel, signed
from pastune.compiled.random import random_float
from pastune.compiled.struct import Struct
from pastune.search.chains.worth import likely_worth
from pastune.search.pieces import closed_nights, has_pair_costs, is_full, lift, pair_cost, put
from pastune.search.state import CLASH, Search
from pastune.search.tables import NONE


@rare_kernel
def refill(search: Search, guide: Struct, most: int) -> None:
    index = 0
    while index < search.touched_count and most:  # each newcomer leaves a bed behind in turn
        leaver = search.touched[index]
        index += 1
        room, night = search.origin[leaver], signed(search.admission[leaver])
        if guide.first_refiller[room, 0] == guide.first_refiller[room, search.nights]:
            continue
        while night < search.admission[leaver] + signed(search.length[leaver]) and most:
            if is_full(search, room, night):
                night += 1
                continue
            first, end = _gap_around(search, room, night)
            newcomer = _best_refiller(search, guide, room, first, end)
            if newcomer == NONE:
                night = end
            else:
                lift(search, newcomer)
                put(search, newcomer, room)
                most -= 1


@kernel
def _gap_around(search: Search, room: int, night: int) -> tuple[int, int]:
    first, end = night, night + 1
    while first > 0 and not is_full(search, room, first - 1):
        first -= 1
    while end < search.nights and not is_full(search, room, end):
        end += 1
    return first, end


@kernel
def _best_refiller(search: Search, guide: Struct, room: int, first: int, end: int) -> int:
    fitting = 0
    for index in range(guide.first_refiller[room, first], guide.first_refiller[room, end]):
        piece = guide.refillers[index]
        guide.listed[fitting] = piece
        fitting += search.admission[piece] + signed(search.length[piece]) <= end
    best, best_worth = NONE, 0.0
    for index in range(fitting):
        piece = guide.listed[index]
        origin = search.room[search.parent, piece]
        clash = closed_nights(search, CLASH + search.gender[piece], piece, room)
        if (clash == 0) & (search.origin[piece] == NONE) & (origin != room):
            worth = likely_worth(search, guide, piece, origin, room)
            if has_pair_costs(search):
                added = pair_cost(search, piece, room) - pair_cost(search, piece, origin)
                worth -= guide.price * added
            if worth > 0:
                worth += guide.temperature * random_float(search)  # breaks ties
                if worth > best_worth:
                    best, best_worth = signed(piece), worth
    return best
