"""Draws the patients that a change mutation moves."""

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.bits import wide_product
from pastune.compiled.jit import kernel
from pastune.compiled.random import random_bits, random_int
from pastune.search.state import Search

_BATCH = 16


@kernel
def draw_patients(search: Search, count: int) -> NDArray[np.int64]:
    """Draws distinct patients uniformly.

    Args:
        search: The running search.
        count: How many patients to draw. If there are fewer, all of them are drawn.

    Returns:
        The patients' numbers in random order. The next draw of patients overwrites this array.
    """
    count = max(0, min(count, search.patients))
    order = search.patient_order
    for index in range(count):
        other = index + random_int(search, search.patients - index)
        order[index], order[other] = order[other], order[index]
        search.drawn[index] = order[index]
    return search.drawn[:count]


@kernel
def draw_common_patients(search: Search, count: int) -> NDArray[np.int64]:
    """Draws distinct patients, preferring those who have the same room in many schedules.

    A patient's chance is in proportion to the `assignment_count` of their room in the parent.

    Args:
        search: The running search.
        count: How many patients to draw. If there are fewer, all of them are drawn.

    Returns:
        The patients' numbers in random order. The next draw of patients overwrites this array.

    Raises:
        ValueError: If the operator has already removed somebody in this proposal.
    """
    if search.touched_count:
        raise ValueError("the operator must call draw_common_patients before it removes anyone")
    count = max(0, min(count, search.patients))
    drawn, is_drawn = search.drawn, search.is_drawn
    distinct = 0
    # A uniform patient-night, kept with probability n / population, has just that distribution,
    # and needs no table of weights to be kept up for each schedule.
    while distinct < count:
        found = distinct
        for _ in range(_BATCH):  # branch-free, so that the look-ups overlap
            night, spare_bits = wide_product(random_bits(search), len(search.piece_of))
            piece = search.piece_of[night]
            drawn[found] = search.patient_of[night]
            threshold = wide_product(spare_bits, search.population)[0]
            found += threshold < search.chosen[piece, search.room[search.parent, piece]]
        for index in range(distinct, found):
            patient = drawn[index]
            drawn[distinct] = patient
            distinct += 1 - is_drawn[patient]
            is_drawn[patient] = 1
    for index in range(distinct):
        is_drawn[drawn[index]] = 0
    return drawn[:count]
