"""Improves the schedule of a small ward by solving one group of rooms after another exactly.

In a full ward a cheaper schedule is often several transfers away, where annealing seldom gets.
"""

import math
import time

import numpy as np

from pastune.problem.costs import Costs
from pastune.problem.schedule import Schedule, transfers
from pastune.solver.exact import Ints, rearranged, table_sizes
from pastune.solver.gap import Gap

MOST_ROOMS = 32  # among more, a random group seldom has anything to gain

# A group's size is the number of its arrangements, summed over the nights. The largest takes about
# 100 MB and a second.
_FIRST_SIZE, _LARGEST_SIZE = 100_000, 12_000_000
# The sizes that take as long as a second, as a proposal of annealing, and as setting up a night.
_SIZE_A_SECOND, _SIZE_A_PROPOSAL, _SIZE_A_NIGHT = 10_000_000, 10, 4_000
_FAILURES_A_ROOM = 2  # then the groups grow


def is_tiny(costs: Costs, feasible: Schedule) -> bool:
    """Can all of the ward's rooms be solved as one group?"""
    every_room = np.arange(len(costs.instance.rooms))
    return bool(table_sizes(costs, feasible, every_room).sum() <= _LARGEST_SIZE)


def exact_schedule(costs: Costs, feasible: Schedule, gap: Gap, seed: int) -> Schedule:
    """An optimal schedule of a tiny ward, which closes the gap. It is `feasible` if that is one."""
    every_room = np.arange(len(costs.instance.rooms))
    found = rearranged(costs, feasible, every_room, np.random.default_rng(seed))
    best = min(feasible, found, key=costs.total)
    gap.note_cost(costs.total(best))
    gap.note_bound(costs.total(best))
    return best


def regrouped(
    costs: Costs,
    schedule: Schedule,
    gap: Gap,
    seed: int,
    *,
    seconds: float | None = None,
    proposals: int | None = None,
) -> Schedule:
    """The cheapest schedule met within a time, or (reproducibly) the time of so many proposals.

    The groups grow while they find nothing.
    """
    instance, random = costs.instance, np.random.default_rng(seed)
    deadline = time.perf_counter() + (seconds or math.inf)
    work_left = proposals * _SIZE_A_PROPOSAL if proposals else math.inf
    best, size, failures = schedule, _FIRST_SIZE, 0
    while not gap.is_closed:
        work_left -= _SIZE_A_NIGHT * instance.horizon
        affordable = min(work_left, (deadline - time.perf_counter()) * _SIZE_A_SECOND)
        if affordable <= 0:
            break
        rooms = _draw_group(costs, schedule, min(size, affordable), random)
        if len(rooms) > 1:
            work_left -= table_sizes(costs, schedule, rooms).sum()
            # It goes on from one that is as cheap too, from which other groups may gain.
            schedule = rearranged(costs, schedule, rooms, random)
        failures += 1
        if costs.total(schedule) < costs.total(best):
            best, failures = schedule, 0
            gap.note_cost(costs.total(best))
        if failures > _FAILURES_A_ROOM * len(instance.rooms):
            size, failures = min(4 * size, _LARGEST_SIZE), 0
    return best


def _draw_group(costs: Costs, schedule: Schedule, size: float, random: np.random.Generator) -> Ints:
    """Random rooms, as many as fit that size. Half of the groups begin with those of a transfer."""
    order = random.permutation(len(costs.instance.rooms)).tolist()
    moves = np.flatnonzero(transfers(costs.instance, schedule))
    if len(moves) and random.random() < 0.5:
        move = random.choice(moves)
        order = list(dict.fromkeys([*schedule[move - 1 : move + 1].tolist(), *order]))
    group = order[:1]
    for room in order[1:]:
        if table_sizes(costs, schedule, np.array([*group, room])).sum() <= size:
            group.append(room)
    return np.array(group)
