"""Draws a free room with probability proportional to (C + 0.1)^-gamma.

C is the cost that the insertion adds. The code counts in tenths, so there the 0.1 is 1.

Nearly all of the weight usually lies on the cheapest calm rooms. So the draw counts these with a
few bit operations, and only bounds the weight of all the others. That gives `sure`: a probability
that the cheapest rooms have at least. Only if the draw falls outside it are all rooms listed.
"""

import math

from pastune.compiled.bits import count_bits, lowest_bit, nth_bit
from pastune.compiled.jit import kernel, optional_kernel, rare_kernel, signed
from pastune.compiled.random import random_float, random_int
from pastune.problem.limits import BARRED, UNLIMITED
from pastune.search.masks import WORD, rooms_meeting
from pastune.search.patients import insertion_cost, require_patient
from pastune.search.pieces import closed_nights, first_tile, has_pair_costs, next_tile, pair_cost
from pastune.search.state import CLASH, FULL, Search
from pastune.search.tables import NONE, PAIR_COSTS

_IGNORED_WEIGHT = 1e-9  # the most, as a share of the whole, that rooms left out weigh together
TWO_LOG2_E = 2 / math.log(2)


@kernel
def draw_room(search: Search, patient: int, gamma: float, y: int = 0) -> int:
    """Draws a free room for a removed patient, as the paper's change mutations do.

    A room's chance is in proportion to (C + 0.1)^-gamma, where C is the `insertion_cost` in the
    units of the weights.

    Args:
        search: The running search.
        patient: A patient's number, from 0.
        gamma: The preference for cheap rooms, 0 or more. With 0, all free rooms are equally likely.
        y: Only the y rooms that suit the patient best are considered, with all that tie with the
            last of them. The default, 0, is all rooms.

    Returns:
        The room's number, or -1 if no room is free.

    Raises:
        IndexError: If there is no such patient.
        ValueError: If gamma is negative.
    """
    require_patient(search, patient)
    require_gamma(gamma)
    mark_free_rooms(search, search.first_stay + patient)
    row = search.row[search.first_stay + patient]
    ranks = y if y > 0 else search.rooms
    if has_pair_costs(search):  # then no two rooms are known to cost the same
        return _draw_by_room_mates(search, patient, gamma, ranks)
    end = search.first_level[row + 1]
    rival_cost = UNLIMITED  # no room but the cheapest calm ones costs less than this
    for level in range(search.first_level[row], end):
        if search.level_rank[level] >= ranks:
            break
        cost = search.level_cost[level]
        calm, clashing = 0, 0
        for word in range(len(search.calm_mask)):
            calm += count_bits(search.level_rooms[level, word] & search.calm_mask[word])
            clashing |= _clashing_rooms(search, level, word)
        rival_cost = min(rival_cost, cost + search.mixed_room_cost if clashing else UNLIMITED)
        if calm:
            if level + 1 < end:
                rival_cost = min(rival_cost, search.level_cost[level + 1])
            if rival_cost <= cost:
                break
            sure = calm / (calm + search.rooms * _weight_bound(cost, rival_cost, gamma))
            if random_float(search) < sure:
                return nth_calm_room(search, level, random_int(search, calm))
            return _draw_from_list(search, patient, gamma, ranks, sure)
    return _draw_from_list(search, patient, gamma, ranks, 0.0)


@kernel
def require_gamma(gamma: float) -> None:
    if not gamma >= 0:
        raise ValueError("draw_room needs a gamma of 0 or more")


@kernel
def cheapest_calm_rooms(search: Search, span: int) -> tuple[int, int]:
    """The cheapest level with calm rooms for the span, and how many it has: 0 if none has any."""
    mark_free_rooms(search, span)
    row = search.row[span]
    for level in range(search.first_level[row], search.first_level[row + 1]):
        calm = count_calm_rooms(search, level)
        if calm:
            return signed(level), calm
    return 0, 0


@kernel
def mark_free_rooms(search: Search, span: int) -> None:
    """Sets the room masks `free_mask` and `calm_mask` for a span."""
    clash = CLASH + search.gender[span]
    for word in range(len(search.free_mask)):
        full, clashing = 0, 0
        site, nights, left = first_tile(search, span, word * WORD)
        while True:
            full |= rooms_meeting(search.closed, (FULL, site), nights)
            clashing |= rooms_meeting(search.closed, (clash, site), nights)
            if left <= 0:
                break
            site, nights, left = next_tile(search, site, left)
        search.free_mask[word] = ~full
        search.calm_mask[word] = ~full & ~clashing


@kernel
def count_calm_rooms(search: Search, level: int) -> int:
    calm = 0
    for word in range(len(search.calm_mask)):
        calm += count_bits(search.level_rooms[level, word] & search.calm_mask[word])
    return calm


@kernel
def _clashing_rooms(search: Search, level: int, word: int) -> int:
    return search.level_rooms[level, word] & search.free_mask[word] & ~search.calm_mask[word]


@kernel
def nth_calm_room(search: Search, level: int, n: int) -> int:
    for word in range(len(search.calm_mask)):
        search.found_mask[word] = search.level_rooms[level, word] & search.calm_mask[word]
    return nth_room(search, n)


@kernel
def nth_room(search: Search, n: int) -> int:
    """Of the rooms in `found_mask`."""
    found_word, found_rooms, found_n = 0, 0, 0
    for word in range(len(search.found_mask)):
        rooms = search.found_mask[word]
        if n >= 0:  # the last word that passes is the one; no early exit to mispredict
            found_word, found_rooms, found_n = word, rooms, n
        n -= count_bits(rooms)
    return found_word * WORD + nth_bit(found_rooms, found_n)


@kernel
def _weight_bound(cost: int, dearer: int, gamma: float) -> float:
    """At least ((cost + 1) / (dearer + 1))^gamma, since ln(a / b) >= 2 (a - b) / (a + b)."""
    halvings = gamma * TWO_LOG2_E * (dearer - cost) / (dearer + cost + 2)
    return (1 << (60 - int(min(halvings, 60.0)))) * 2.0**-60


@rare_kernel
def _draw_from_list(search: Search, patient: int, gamma: float, ranks: int, sure: float) -> int:
    """The plain draw, less the probability `sure` that the cheapest rooms have already had."""
    entries, least = _list_free_rooms(search, patient, gamma, ranks)
    return _draw_entry(search, entries, least, gamma, sure)


@optional_kernel(PAIR_COSTS)
def _draw_by_room_mates(search: Search, patient: int, gamma: float, ranks: int) -> int:
    """The plain draw, from a list of each free room that weighs anything."""
    span, reach = search.first_stay + patient, _reach(search, gamma)
    row, entries, least = search.row[span], 0, UNLIMITED
    for level in range(search.first_level[row], search.first_level[row + 1]):
        level_cost = signed(search.level_cost[level])
        if search.level_rank[level] >= ranks or level_cost + 1 > (least + 1) * reach:
            break
        for word in range(len(search.free_mask)):
            free = search.level_rooms[level, word] & search.free_mask[word]
            while free:
                room = word * WORD + lowest_bit(free)
                free ^= 1 << lowest_bit(free)
                mixed = closed_nights(search, CLASH + search.gender[span], span, room)
                cost = level_cost + mixed * search.mixed_room_cost
                if cost + 1 > (least + 1) * reach:
                    continue
                mates_cost = pair_cost(search, span, room)
                if mates_cost < BARRED and cost + mates_cost + 1 <= (least + 1) * reach:
                    least = min(least, cost + mates_cost)
                    entries = _add_entry(search, entries, level, room, cost + mates_cost, 1)
    return _draw_entry(search, entries, least, gamma, 0.0)


@kernel
def _reach(search: Search, gamma: float) -> float:
    """A room whose C + 0.1 is more than so many times the least weighs nothing."""
    return math.exp(min(math.log(search.rooms / _IGNORED_WEIGHT) / gamma, 40.0))


@kernel
def _draw_entry(search: Search, entries: int, least: int, gamma: float, sure: float) -> int:
    if entries == 0:
        return NONE
    costs, sizes, weights = search.listed_costs, search.listed_sizes, search.listed_weights
    total = 0.0
    for entry in range(entries):
        weights[entry] = sizes[entry] * ((least + 1) / (costs[entry] + 1)) ** gamma
        total += weights[entry]
    left, entry = random_float(search) * total * (1 - sure), -1
    while left >= 0 and entry < entries - 1:
        entry += 1
        # The cheapest entry has already had its share `sure`; a product spares the branch.
        left -= weights[entry] - (costs[entry] == least) * sure * total
    if search.listed_rooms[entry] != NONE:
        return search.listed_rooms[entry]
    return nth_calm_room(search, search.listed_levels[entry], random_int(search, sizes[entry]))


@kernel
def _list_free_rooms(search: Search, patient: int, gamma: float, ranks: int) -> tuple[int, int]:
    """Lists the free rooms that weigh anything: a level's calm rooms as one entry, and the others
    singly. Returns the number of entries and the least cost."""
    row = search.row[search.first_stay + patient]
    reach = _reach(search, gamma)
    entries, least = 0, UNLIMITED
    for level in range(search.first_level[row], search.first_level[row + 1]):
        cost = signed(search.level_cost[level])
        if search.level_rank[level] >= ranks or cost + 1 > (least + 1) * reach:
            break
        calm = count_calm_rooms(search, level)
        if calm:
            least = min(least, cost)
            entries = _add_entry(search, entries, level, NONE, cost, calm)
        if cost + search.mixed_room_cost + 1 > (least + 1) * reach:
            continue
        for word in range(len(search.free_mask)):
            clashing = _clashing_rooms(search, level, word)
            while clashing:
                room = word * WORD + lowest_bit(clashing)
                clashing ^= 1 << lowest_bit(clashing)
                mixed_cost = insertion_cost(search, patient, room)
                least = min(least, mixed_cost)
                if mixed_cost + 1 <= (least + 1) * reach:
                    entries = _add_entry(search, entries, level, room, mixed_cost, 1)
    return entries, least


@kernel
def _add_entry(search: Search, entry: int, level: int, room: int, cost: int, size: int) -> int:
    search.listed_levels[entry], search.listed_rooms[entry] = level, room
    search.listed_costs[entry], search.listed_sizes[entry] = cost, size
    return entry + 1
