"""The measures of diversity that come with pastune."""

import math
from dataclasses import replace

import numpy as np

from pastune.compiled.struct import Struct
from pastune.operators.measure import measure
from pastune.problem import schedule
from pastune.problem.schedule import Population
from pastune.search.proposal import count_gain, unblurred
from pastune.search.room_mates import (
    pair_memory,
    recount_pairs,
    repetition,
    repetition_in,
    undo_recount,
)
from pastune.search.state import Search

# The bits of entropy that it is worth to part a pair who are room-mates in every schedule.
_PAIR_BITS = 90.0
# A patient-night that n schedules share gains 1 / n nats times the population by leaving them,
# or 1 in distance, and a tenth of the population is a usual n.
_USUAL_SHARE = 0.1


@measure(recompute=lambda search, schedules: schedule.entropy(schedules))
def entropy(search: Search, memory: Struct, member: int) -> float:
    """The paper's: the entropy of each patient-night's room, summed, in bits."""
    return count_gain(search, search.entropy_step, member)


def _pairwise_distances(search: Search, schedules: Population) -> float:
    """Of the n schedules with one room in a patient-night, each differs there from all others."""
    size, counts = len(schedules), schedule.room_counts(schedules)
    return float((counts * (size - counts)).sum() // 2)


@measure(
    recompute=_pairwise_distances,
    memory=lambda search: {"step": -np.arange(search.population + 1.0)},
    bits=lambda search: 1 / (_USUAL_SHARE * search.population**2 * math.log(2)),
)
def hamming(search: Search, memory: Struct, member: int) -> float:
    """The patient-nights in which two schedules differ, summed over all pairs of them."""
    return count_gain(search, memory.step, member)


def _entropy_less_repetition(search: Search, schedules: Population) -> float:
    # Counting from copies of the start shifts all populations alike, so that they begin at 0.
    saved = repetition(search, search.start[None]) - repetition(search, schedules)
    return schedule.entropy(schedules) + _PAIR_BITS * saved


def _keep_pairs(search: Search, memory: Struct, member: int) -> None:
    recount_pairs(search, memory, member)


def _new_company(search: Search, memory: Struct, piece: int, room: int) -> float:
    return -_PAIR_BITS * repetition_in(search, memory, piece, room)


@measure(
    recompute=_entropy_less_repetition,
    memory=pair_memory,
    keep=_keep_pairs,
    hint=_new_company,
    name="room_mates",
)
def _room_mates(search: Search, memory: Struct, member: int) -> float:
    """Entropy, and variety of room-mates: it counts against any pair that shares a room often."""
    added = recount_pairs(search, memory, member)
    undo_recount(memory)
    return unblurred(count_gain(search, search.entropy_step, member) - _PAIR_BITS * added)


room_mates = replace(_room_mates, name="room-mates")
