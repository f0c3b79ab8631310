"""Moves that give a piece new room-mates, for a measure that cares who shares with whom."""

from pastune.compiled.jit import rare_kernel, signed
from pastune.compiled.random import random_int
from pastune.compiled.struct import Struct
from pastune.search.chains.worth import added_stay_cost, draw_target
from pastune.search.pieces import closed_nights, lift, put
from pastune.search.state import CLASH, Search

_REDRAWS = 4
_TWINS_TRIED = 6


@rare_kernel
def swap_twins(search: Search, guide: Struct, piece: int, origin: int) -> bool:
    """Exchanges it with a piece of the same gender and nights, if their stays cost no more so."""
    first = guide.first_twin[piece]
    for _ in range(_TWINS_TRIED):
        twin = guide.twins[first + random_int(search, guide.end_of_twins[piece] - first)]
        room = signed(search.room[search.parent, twin])
        added = added_stay_cost(search, piece, origin, room) + added_stay_cost(
            search, twin, room, origin
        )
        if room != origin and added <= 0:
            lift(search, piece)
            lift(search, twin)
            put(search, piece, room)
            put(search, twin, origin)
            return True
    return False


@rare_kernel
def redraw_for_company(search: Search, piece: int, origin: int, room: int, climb: float) -> int:
    """Prefers a target whose occupants can stay, so that the piece gets new room-mates."""
    for _ in range(_REDRAWS):
        if room != origin and not closed_nights(search, CLASH + search.gender[piece], piece, room):
            break
        room = draw_target(search, piece, origin, climb)
    return room
