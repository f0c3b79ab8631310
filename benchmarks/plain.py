"""The speed baseline: the fixed change mutation as one would first write it, compiled by numba.

It is incremental, but visits every room and night. It takes starts without transfers only.
"""

import time

import numba
import numpy as np

from pastune.problem.schedule import entropy, entropy_terms
from pastune.runs.problem import Problem

SIZE, X, GAMMA = 50, 14, 50


@numba.njit
def _mixed_nights(held: np.ndarray, first: int, end: int, gender: int) -> int:
    """Nights in which a newcomer would meet only the other gender; -1 if one is full."""
    nights = 0
    for night in range(first, end):
        if held[night, 2] == 0:
            return -1
        nights += held[night, gender] == 0 and held[night, 1 - gender] > 0
    return nights


@numba.njit
def _count(held: np.ndarray, first: int, end: int, gender: int, step: int) -> None:
    for night in range(first, end):
        held[night, gender] += step
        held[night, 2] -= step


@numba.njit
def _evolve(tables: tuple, population: tuple, limit: int, evaluations: int) -> None:
    (stays, cost, mixing, steps), (rooms, held, total) = tables, population
    np.random.seed(1)
    weight = (np.arange(cost.max() + 20 * mixing.max() + 1) / 100 + 0.01) ** -GAMMA
    chosen = np.zeros(cost.shape, np.int64)
    for patient in range(len(cost)):
        chosen[patient, rooms[0, patient]] = SIZE
    order, target = np.arange(len(cost)), np.zeros(X, np.int64)
    running = np.zeros(cost.shape[1])
    while evaluations:
        parent = np.random.randint(SIZE)
        own, beds, offspring, placed, gain = rooms[parent], held[parent], total[parent], 0, 0.0
        for k in range(X):
            other = np.random.randint(k, len(order))
            order[k], order[other] = order[other], order[k]
            (first, end, gender), room = stays[order[k]], own[order[k]]
            _count(beds[room], first, end, gender, -1)
            offspring -= cost[order[k], room]
            offspring -= mixing[room] * _mixed_nights(beds[room], first, end, gender)
        for patient in order[:X]:
            (first, end, gender), sum_so_far = stays[patient], 0.0
            for room in range(len(running)):
                mixed = _mixed_nights(beds[room], first, end, gender)
                if mixed >= 0:
                    sum_so_far += weight[cost[patient, room] + mixing[room] * mixed]
                running[room] = sum_so_far
            if sum_so_far == 0:
                break
            room = np.searchsorted(running, np.random.random() * sum_so_far, side="right")
            offspring += cost[patient, room]
            offspring += mixing[room] * _mixed_nights(beds[room], first, end, gender)
            _count(beds[room], first, end, gender, 1)
            if room != own[patient]:
                step = steps[chosen[patient, room]] - steps[chosen[patient, own[patient]] - 1]
                gain += (end - first) * step
            target[placed] = room
            placed += 1
        valid = placed == X and offspring <= limit
        evaluations -= valid
        for k, patient in enumerate(order[:X]):
            first, end, gender = stays[patient]
            if valid and gain > 1e-9:
                chosen[patient, own[patient]] -= 1
                chosen[patient, target[k]] += 1
                own[patient], total[parent] = target[k], offspring
            else:
                _count(beds[target[k]], first, end if k < placed else first, gender, -1)
                _count(beds[own[patient]], first, end, gender, 1)


def plain_run(problem: Problem, alpha: float, evaluations: int) -> tuple[float, float]:
    """The entropy reached and the seconds taken."""
    instance, costs = problem.instance, problem.costs
    held = np.zeros((len(instance.rooms), instance.horizon, 3), np.int8)  # women, men, free beds
    np.add.at(held, (problem.start, instance.night_of, instance.gender[instance.patient_of]), 1)
    held[:, :, 2] = instance.capacity[:, None] - held.sum(axis=2)
    for budget in (1, evaluations):  # the first pass compiles
        rooms = np.tile(problem.start[instance.offsets[:-1]].astype(np.int64), (SIZE, 1))
        tables = (
            np.stack([instance.admission, instance.discharge, instance.gender], axis=1),
            np.add.reduceat(costs.night_cost[costs.profile_of], instance.offsets[:-1]),
            instance.one_gender * costs.mixed_room,
            np.diff(entropy_terms(SIZE)),
        )
        population = rooms, np.tile(held, (SIZE, 1, 1, 1)), np.full(SIZE, problem.start_cost)
        began = time.perf_counter()
        _evolve(tables, population, problem.limit(alpha), budget)
        seconds = time.perf_counter() - began
    return entropy(rooms[:, instance.patient_of].astype(np.uint16)), seconds
