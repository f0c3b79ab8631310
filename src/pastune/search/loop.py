"""The paper's Algorithm 1, with mutation, selection, acceptance and the measure left open."""

import math
import time
from collections.abc import Callable
from typing import Any

from pastune.compiled.random import random_int
from pastune.compiled.struct import Struct
from pastune.search.budget import Budget
from pastune.search.members import diversity_gain
from pastune.search.proposal import begin, forget_unmoved, keep, undo
from pastune.search.state import OFFSPRING, Search
from pastune.search.trajectory import note_progress

BATCH = 128  # proposals between two updates of `progress`, and two looks at the stopping rules

# `prepare` in operators/engine.py binds these to an operator's functions. Where the offspring can
# replace only its parent, it also binds `keep` to the quicker `keep_as_parent`.
mutate: Any = None
select: Any = None
accept: Any = None


def evolve(search: Search, params: Struct, memory: Struct, batches: int) -> None:
    """Makes so many batches of proposals. Only the last of a run can be short."""
    for _ in range(batches):
        streak_left = 0
        for _ in range(min(BATCH, search.max_proposals - search.proposals)):
            if streak_left == 0:
                search.parent, streak_left = random_int(search, search.population), search.streak
            streak_left -= 1
            begin(search, search.parent)
            made = mutate(search, params, memory)
            search.proposals += 1
            if not made and search.touched_count == 0:
                continue
            if made and search.unplaced:
                raise ValueError(
                    "the operator dropped a patient: it removed but did not place them"
                )
            forget_unmoved(search)
            if made and search.offspring_cost <= search.limit:
                search.evaluations += 1
                search.replaced = search.parent
                member = select(search, params, memory)
                if member != OFFSPRING:
                    search.replaced = member
                    gain = diversity_gain(search, member)
                    added_cost = search.offspring_cost - int(search.schedule_cost[member])
                    if accept(search, params, memory, gain * search.bits_per_unit, added_cost):
                        search.measure_keep(search, search.measure_memory, member)
                        keep(search, member, gain)
                        if gain > 0:
                            search.last_gain = search.proposals
            undo(search)  # nothing is left to undo if the offspring has replaced its parent
            if search.evaluations == search.max_evaluations:
                break
        note_progress(search)
        if search.progress < search.hot_until:
            search.last_gain = search.proposals
        if search.evaluations == search.max_evaluations:
            return


def drive(
    advance: Callable[[int], None],
    search: Search,
    budget: Budget,
    pause: Callable[[float], object] | None = None,
) -> str | None:
    """Calls `advance(batches)` in short spells, until one of the budget's stopping rules is met.

    Between spells Python can see Ctrl-C. How the batches are grouped changes no result.

    Args:
        advance: `evolve`, bound to the search and its operator.
        search: Its clock has been set.
        budget: The stopping rules. Their seconds count from now.
        pause: Is told the progress after each spell. It ends the run by raising, or by returning
            True.

    Returns:
        The name of the rule that was met, or None if `pause` ended the run.
    """
    seconds = budget.seconds
    spell = min(0.05, seconds / 200) if seconds else 0.05
    began, batches = time.perf_counter(), 1
    while True:
        left = budget.proposals_left(search)
        if met := [rule for rule, proposals in left.items() if proposals <= 0]:
            return met[0]
        batches = min(batches, math.ceil(min(left.values()) / BATCH))
        before = time.perf_counter()
        if seconds:
            search.time_used = min((before - began) / seconds, 1.0)
            batches = 1 if search.time_used == 1 else batches
        advance(batches)
        pace = spell / max(time.perf_counter() - before, 1e-6)
        batches = max(1, int(batches * min(pace, 8)))
        if pause and pause(search.progress):
            return None
