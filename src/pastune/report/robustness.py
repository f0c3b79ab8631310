"""The paper's Table 4: can the population keep apart pairs who share a room in the start?"""

import itertools
import random
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pastune.problem.schedule import Population, kept_apart
from pastune.runs.problem import Problem

PAIR_COUNTS = (1, 4, 7)
DRAWS = 100


class Robustness(NamedTuple):
    ratio: float  # the percentage of draws for which some schedule keeps every pair apart
    alternatives: float  # Alt: how many schedules do, on average


def room_mates(problem: Problem) -> list[tuple[int, int]]:
    """The pairs of patients who share a room on some night of the start."""
    instance, guests = problem.instance, defaultdict(list)
    columns = problem.start.tolist(), instance.night_of.tolist(), instance.patient_of.tolist()
    for room, night, patient in zip(*columns, strict=True):
        guests[room, night].append(patient)
    return sorted({pair for group in guests.values() for pair in itertools.combinations(group, 2)})


@lru_cache(maxsize=64)
def _draws(problem: Problem, pairs: int) -> list[list[tuple[int, int]]]:
    """The same for every population of a problem, so that operators face the same wishes."""
    mates, source = room_mates(problem), random.Random(pairs)
    return [source.sample(mates, pairs) for _ in range(DRAWS)] if len(mates) >= pairs else []


def robustness(problem: Problem, population: Population, pairs: int) -> Robustness | None:
    """None if the start has fewer pairs of room-mates than that."""
    draws = _draws(problem, pairs)
    apart = {pair: kept_apart(problem.instance, population, *pair) for pair in set().union(*draws)}
    counts = np.array([np.all([apart[pair] for pair in draw], axis=0).sum() for draw in draws])
    return Robustness(100 * float(np.mean(counts > 0)), float(counts.mean())) if draws else None
