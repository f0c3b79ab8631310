"""Improves the schedule of a small ward by solving one group of rooms after another exactly.

In a full ward a cheaper schedule is often several transfers away, where annealing seldom gets.
"""

import itertools
import math
import time
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from pastune.problem.costs import Costs
from pastune.problem.limits import BARRED
from pastune.problem.schedule import Schedule, transfers
from pastune.solver.gap import Gap
from pastune.solver.relaxation.hospital import Floats, Ints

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


def table_sizes(costs: Costs, schedule: Schedule, rooms: Ints) -> NDArray[np.float64]:
    """By night: the arrangements that `rearranged` goes through. Its time and memory follow."""
    census = np.bincount(costs.instance.night_of[np.isin(schedule, rooms)], minlength=1)
    # numpy allows only so many axes, even for a single room.
    return float(max(len(rooms), 2)) ** np.minimum(census, 50)


def rearranged(
    costs: Costs, schedule: Schedule, rooms: Ints, random: np.random.Generator
) -> Schedule:
    """One of the cheapest, at random. The given schedule must keep the rules."""
    instance, items = costs.instance, np.flatnonzero(np.isin(schedule, rooms))
    own_costs = _own_costs(costs, rooms, items)
    own_costs += random.random(own_costs.shape) / (2 * len(items) + 1)  # it only breaks ties
    transfer = np.inf if costs.transfer == BARRED else costs.transfer

    nights: list[tuple[list[int], Floats]] = []
    patients: list[int] = []
    table = np.zeros(())
    for night in range(instance.horizon):
        is_tonight = instance.night_of[items] == night
        before, patients = patients, instance.patient_of[items[is_tonight]].tolist()
        table = _carried_over(table, before, patients, transfer)
        table = table + _sum_over_axes(own_costs[is_tonight])
        table += _sharing_costs(costs, rooms, night, patients)
        nights.append((patients, table))

    result, chosen = schedule.copy(), dict[int, int]()
    for night, (patients, table) in reversed(list(enumerate(nights))):
        moves = np.zeros((len(patients), len(rooms)))
        for axis, patient in enumerate(patients):
            if patient in chosen:
                moves[axis, np.arange(len(rooms)) != chosen[patient]] = transfer
        places = np.unravel_index(np.argmin(table + _sum_over_axes(moves)), table.shape)
        chosen = dict(zip(patients, map(int, places), strict=True))
        result[items[instance.night_of[items] == night]] = rooms[list(chosen.values())]
    return result


def _own_costs(costs: Costs, rooms: Ints, items: Ints) -> Floats:
    """By patient-night and room. A transfer to another group is paid in any room of this one."""
    table = costs.night_cost[np.ix_(costs.profile_of[items], rooms)]
    return np.where(table == BARRED, np.inf, table)


def _sum_over_axes(rows: NDArray) -> NDArray:
    """The table in which each patient adds the item of their own row for the room they are in."""
    # From the last axis to the first, so that numpy's inner loops are the long ones.
    return reduce(lambda table, row: np.add.outer(row, table), rows[::-1], np.zeros((), rows.dtype))


def _carried_over(table: Floats, before: list[int], patients: list[int], transfer: float) -> Floats:
    """The least cost of the nights before, for each arrangement of tonight's patients.

    Both lists are in rising order, so those who stay keep the order of their axes.
    """
    table = table.min(axis=tuple(k for k, each in enumerate(before) if each not in patients))
    for axis in range(table.ndim):
        table = np.minimum(table, table.min(axis=axis, keepdims=True) + transfer)
    return np.expand_dims(table, [k for k, each in enumerate(patients) if each not in before])


def _sharing_costs(costs: Costs, rooms: Ints, night: int, patients: list[int]) -> Floats:
    """What the arrangements of one night cost for overfull rooms, mixed rooms and room-mates."""
    instance, count = costs.instance, len(patients)
    table = np.zeros((len(rooms),) * count)
    mixed_room = np.inf if costs.mixed_room == BARRED else costs.mixed_room
    # One number counts a room's women and its men, as women + (count + 1) x men.
    men, women = np.divmod(np.arange((count + 1) ** 2), count + 1)
    weights = np.where(instance.gender[patients] == 1, count + 1, 1).astype(np.int16)
    for room in rooms:
        by_number = np.where((women > 0) & (men > 0) & instance.one_gender[room], mixed_room, 0.0)
        by_number[women + men > instance.open_beds[room, night]] = np.inf
        table += by_number[_sum_over_axes(np.outer(weights, rooms == room))]
    if costs.pairs:
        for one, other in itertools.combinations(range(count), 2):
            if cost := costs.pairs.between(patients[one], patients[other]):
                together = np.diag(np.full(len(rooms), np.inf if cost == BARRED else cost))
                table += np.expand_dims(
                    together, [k for k in range(count) if k not in (one, other)]
                )
    return table
