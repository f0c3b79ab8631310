"""How chain moves weigh their steps: entropy gained, less a price on cost added.

The `guide` is a Struct with the fields of `new_guide`. Its `price` and `temperature` are set by
the caller, and only steer proposals: the acceptance rule has the last word.
"""

from typing import Any

import numpy as np

from pastune.compiled.jit import kernel, optional_kernel, rare_kernel, signed
from pastune.compiled.random import random_float, random_int
from pastune.compiled.struct import Struct
from pastune.problem.limits import BARRED
from pastune.search.draw_room import cheapest_calm_rooms, count_calm_rooms, nth_calm_room
from pastune.search.pieces import has_pair_costs, lift, pair_cost, putting_cost, transfer_cost
from pastune.search.proposal import move_gain
from pastune.search.state import Search
from pastune.search.tables import NONE, PAIR_COSTS

_BUSY = 0.75  # a room whose beds are used more than this in the start is in demand
_REFUGES_WEIGHED = 6


def new_guide(search: Search, bit_value: float) -> dict[str, Any]:
    """`bit_value` is the worth of one bit of entropy; 0 makes the moves look at cost alone."""
    return {
        "bit_value": bit_value,
        "price": 1.0,
        "temperature": 1.0,
        "credit": 0.0,  # the tenths that a chain may hope to win back
        "runner": 0,  # the member that has the relay
        "refund": np.zeros(search.pieces, dtype=np.int64),  # what lifting each piece saved
        "waiting": np.zeros(search.pieces + 1, dtype=np.uint32),  # pieces that need a room
        "listed": np.zeros(search.pieces + 1, dtype=np.uint32),
        **_refillers(search),
        **_twins(search),
    }


def _twins(search: Search) -> dict[str, np.ndarray]:
    """Pieces of one gender and the same nights stand together in `twins`."""
    facts = search.admission, search.length, search.gender
    kind = np.ravel_multi_index([fact[: search.pieces] for fact in facts], (2**16, 2**16, 2))
    twins = np.argsort(kind, kind="stable")
    return {
        "twins": twins,
        "first_twin": kind[twins].searchsorted(kind),
        "end_of_twins": kind[twins].searchsorted(kind, "right"),
    }


def _refillers(search: Search) -> dict[str, np.ndarray]:
    """For each room, by admission: the pieces for which it beats every room not in demand."""
    pieces = np.argsort(search.admission[: search.pieces], kind="stable")
    used = np.bincount(search.room[0], search.length[: search.pieces], minlength=search.rooms)
    spare = used < _BUSY * search.nights * search.capacity.astype(np.int64)
    fallback = search.cost.min(axis=1, where=spare, initial=np.iinfo(np.uint32).max)
    wants = search.cost < fallback[:, None]
    refillers = [pieces[wants[search.row[pieces], room]] for room in range(search.rooms)]
    firsts = np.cumsum([0, *map(len, refillers)])[:-1]
    nights = np.arange(search.nights + 1)
    by_night = [search.admission[group].searchsorted(nights) for group in refillers]
    return {
        "refillers": np.concatenate(refillers).astype(np.uint32),
        "first_refiller": (firsts[:, None] + by_night).astype(np.uint32),  # [room, admission]
    }


@kernel
def _worth(search: Search, guide: Struct, piece: int, origin: int, room: int, cost: int) -> float:
    gain = move_gain(search, piece, origin, room) if room != origin else 0.0
    return guide.bit_value * gain - guide.price * cost


@kernel
def added_stay_cost(search: Search, piece: int, origin: int, room: int) -> int:
    row = search.row[piece]
    return signed(search.cost[row, room]) - signed(search.cost[row, origin])


@kernel
def likely_worth(search: Search, guide: Struct, piece: int, origin: int, room: int) -> float:
    """The worth of a change of room, if the patients in the way made way for nothing."""
    cost = added_stay_cost(search, piece, origin, room)
    cost += transfer_cost(search, piece, room) - transfer_cost(search, piece, origin)
    return _worth(search, guide, piece, origin, room, cost)


@kernel
def worth_of_putting(search: Search, guide: Struct, piece: int, room: int) -> float:
    """The worth of a change of room for a piece that was lifted with `evict`."""
    cost = putting_cost(search, piece, room) - guide.refund[piece]
    return _worth(search, guide, piece, search.origin[piece], room, cost)


@kernel
def evict(search: Search, guide: Struct, piece: int) -> None:
    before = search.offspring_cost
    lift(search, piece)
    guide.refund[piece] = before - search.offspring_cost


@kernel
def draw_target(search: Search, piece: int, origin: int, climb: float) -> int:
    """A room that suits the piece no worse than its own, or with chance `climb` a level worse."""
    if search.pieces > search.patients:
        neighbour = max(search.earlier_piece[piece], search.later_piece[piece])
        if neighbour != NONE and random_int(search, 4) == 0:  # might undo a transfer
            return signed(search.room[search.parent, neighbour])
    row = search.row[piece]
    reach = search.as_cheap[row, origin]
    if search.cost[row, origin] == BARRED:  # only while the solver mends a schedule
        allowed = search.level_rank[search.first_level[row + 1] - 1]
        return signed(search.ranked_rooms[row, random_int(search, allowed)])
    while reach < search.rooms and (reach == 1 or random_float(search) < climb):
        reach = search.as_cheap[row, search.ranked_rooms[row, reach]]
    return signed(search.ranked_rooms[row, random_int(search, reach)])


@kernel
def draw_room_for_evicted(search: Search, piece: int) -> int:
    """The less used of two of the cheapest calm rooms for a lifted piece, or NONE."""
    level, calm = cheapest_calm_rooms(search, piece)
    if calm == 0:
        return NONE
    if has_pair_costs(search):
        return _room_by_room_mates(search, piece, level)
    if search.measure_hints:
        return _best_calm_room(search, piece, level, calm)
    one = nth_calm_room(search, level, random_int(search, calm))
    other = nth_calm_room(search, level, random_int(search, calm))
    return other if search.chosen[piece, other] < search.chosen[piece, one] else one


@optional_kernel(PAIR_COSTS)
def _room_by_room_mates(search: Search, piece: int, first_level: int) -> int:
    """The cheapest of some calm rooms, with what their occupants cost; the less used in a tie."""
    best, best_cost = NONE, BARRED
    for level in range(first_level, signed(search.first_level[search.row[piece] + 1])):
        if search.level_cost[level] >= best_cost:
            break
        calm = count_calm_rooms(search, level)
        offset = random_int(search, calm)
        for tried in range(calm):
            if tried >= _REFUGES_WEIGHED and best != NONE:
                break
            room = nth_calm_room(search, level, (offset + tried) % calm)
            cost = search.level_cost[level] + pair_cost(search, piece, room)
            is_tie = best != NONE and cost == best_cost
            if cost < best_cost or (
                is_tie and search.chosen[piece, room] < search.chosen[piece, best]
            ):
                best, best_cost = room, cost
    return best


@rare_kernel
def _best_calm_room(search: Search, piece: int, level: int, calm: int) -> int:
    """By entropy and by the company there. A chain's other steps ignore company: they anneal
    better so."""
    best, best_bits = NONE, -np.inf
    for tried in range(min(calm, _REFUGES_WEIGHED)):
        index = tried if calm <= _REFUGES_WEIGHED else random_int(search, calm)
        room = nth_calm_room(search, level, index)
        others = search.chosen[piece, room] - (room == search.origin[piece])
        bits = search.length[piece] * search.entropy_step[others]
        bits += search.bits_per_unit * search.measure_hint(
            search, search.measure_memory, piece, room
        )
        if bits > best_bits:
            best, best_bits = room, bits
    return best
