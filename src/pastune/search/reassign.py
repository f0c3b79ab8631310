"""The paper's Algorithm 2: remove some patients, and draw a new room for each in turn.

It is `remove`, `draw_room` and `place`, and gives their result from the same random numbers. It
takes two short cuts, which suit most patients, and leaves the others to those primitives:

- A *plain* stay is one piece within one tile of nights, and has no costs for room-mates. Moving
  it changes a single site.
- In a good schedule the rooms cheaper than a patient's own are taken. So the draw first tries the
  level of the room that was left, and needs only to make sure that no other room is a rival.
"""

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.bits import count_bits
from pastune.compiled.jit import kernel, rare_kernel, signed
from pastune.compiled.random import random_float, random_int
from pastune.search.draw_room import TWO_LOG2_E, draw_room, nth_room, require_gamma
from pastune.search.masks import WORD, rooms_meeting
from pastune.search.patients import place, remove, require_patient, slack
from pastune.search.pieces import has_pair_costs, occupy_site
from pastune.search.state import CLASH, FULL, Search
from pastune.search.tables import NONE


@kernel
def reassign(search: Search, patients: NDArray[np.int64], gamma: float, y: int = 0) -> bool:
    """Removes the patients, and places them in that order in rooms that `draw_room` draws.

    Args:
        search: The search whose offspring is being made.
        patients: An array of distinct patients who are all placed, as `draw_patients` gives it.
        gamma: The preference for cheap rooms, 0 or more.
        y: How many of a patient's best rooms are considered. The default, 0, is all of them.

    Returns:
        True if all have a room and the offspring keeps the limit. Otherwise it stops early, and
        the operator must return False.

    Raises:
        IndexError: If a number is not a patient's.
        ValueError: If a patient is already removed, or gamma is negative.
    """
    require_gamma(gamma)
    for patient in patients:
        require_patient(search, patient)
        if _is_plain(search, patient) & (search.origin[patient] == NONE):
            _lift_plain(search, patient)
        else:
            _remove_any(search, patient)
    ranks = y if y > 0 else search.rooms
    for patient in patients:
        is_placed = _is_plain(search, patient) and _place_in_level(search, patient, gamma, ranks)
        if not is_placed and not _place_any(search, patient, gamma, y):
            return False
        if slack(search) < 0:  # placing the others cannot lower the cost
            return False
    return True


@kernel
def _is_plain(search: Search, patient: int) -> bool:
    return search.is_plain[patient] == 1 and not has_pair_costs(search)


@kernel
def _note_level(search: Search, patient: int, room: int) -> int:
    row = search.row[patient]
    search.left_level[patient] = search.first_level[row] + search.level_of[row, room]
    return search.left_level[patient]


@kernel
def _lift_plain(search: Search, patient: int) -> None:
    """`lift`, for a plain stay that is still in the room that it has in the parent."""
    room = search.room[search.parent, patient]
    level = _note_level(search, patient, room)
    search.origin[patient] = room
    search.room[search.parent, patient] = NONE
    search.touched[search.touched_count] = patient
    search.touched_count += 1
    search.unplaced += 1
    site = search.parent_site + search.lead_site[patient] + room
    mixed = occupy_site(search, site, search.lead_nights[patient], search.gender[patient], room, -1)
    search.mixed_nights -= mixed
    search.offspring_cost -= search.level_cost[level] + mixed * search.mixed_room_cost


@kernel
def _place_in_level(search: Search, patient: int, gamma: float, ranks: int) -> bool:
    """Places a plain stay in a calm room of the level that it left, if `draw_room` surely would.

    Otherwise it changes nothing, not even the random numbers, and returns False.
    """
    level, first_site = search.left_level[patient], search.parent_site + search.lead_site[patient]
    nights, gender = signed(search.lead_nights[patient]), signed(search.gender[patient])
    rival_level, count, rivals = search.rival_level[level], 0, 0
    for word in range(len(search.found_mask)):
        site = first_site + word * WORD
        free = ~rooms_meeting(search.closed, (FULL, site), nights)
        calm = free & ~rooms_meeting(search.closed, (CLASH + gender, site), nights)
        rivals |= calm & search.cheaper_rooms[level, word]
        rivals |= free & search.cheaper_rooms[rival_level, word]
        search.found_mask[word] = calm & search.level_rooms[level, word]
        count += count_bits(search.found_mask[word])
    # Without rivals, this is a little less than the probability `sure` of `draw_room`.
    state = search.random_state
    halvings = int(min(gamma * TWO_LOG2_E * search.rival_gap[level], 40.0))
    is_sure = (1 - random_float(search)) * (count << halvings) > search.rooms
    if not (is_sure & (rivals == 0) & (search.level_rank[level] < ranks)):
        search.random_state = state
        return False
    room = nth_room(search, random_int(search, count))
    search.room[search.parent, patient] = room
    occupy_site(search, first_site + room, nights, gender, room, 1)
    search.offspring_cost += search.level_cost[level]
    search.unplaced -= 1
    return True


@rare_kernel
def _remove_any(search: Search, patient: int) -> None:
    remove(search, patient)
    _note_level(search, patient, search.origin[patient])


@rare_kernel
def _place_any(search: Search, patient: int, gamma: float, y: int) -> bool:
    room = draw_room(search, patient, gamma, y)
    if room != NONE:
        place(search, patient, room)
    return room != NONE
