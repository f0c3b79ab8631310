"""Good schedules that are far from each other, by rounding a linear program.

In a crowded hospital, annealing can neither reach such costs nor walk from one such schedule to
another: the rooms keep their genders.
"""

import math
import time
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from pastune.problem.costs import Costs, Weights
from pastune.problem.generator import generate
from pastune.problem.schedule import Schedule, transfers
from pastune.solver.founding.rounds import advance
from pastune.solver.founding.state import Shares
from pastune.solver.relaxation.hospital import price_unit_of
from pastune.support.notices import notice

_MOST_PLACEMENTS = 20_000_000  # patient-nights x rooms, which are counted in full
_MOST_PATIENT_NIGHTS, _MOST_ROOM_NIGHTS = 100_000, 1_000_000

# Rounds and steps: to solve the program, to follow a new surcharge, and to round.
_FIRST_ROUNDS, _FURTHER_ROUNDS, _SOLVING_STEPS = 25, 3, 40
_MOST_ROUNDS, _ROUNDING_STEPS = 900, 8
_ROUNDS_AT_A_TIME = 25  # between two looks at the clock
_HASTE = 0.03  # a slow rounding wastes little of the slack, which is worth more than many founders

_AIM = 0.7  # the share of the slack that a founder should use
_FIRST_TILT = 0.2  # tenths for a bit, for each percent of slack
_UNTILTED = 0.99  # about what a founder without a surcharge costs, as a share of the start


class Clock:
    """Runs from when it is made. `pause` is called often, and may raise."""

    def __init__(self, seconds: float | None, pause: Callable[[], None] = lambda: None) -> None:
        self._began, self._seconds, self._pause = time.perf_counter(), seconds or math.inf, pause

    @property
    def used(self) -> float:
        return time.perf_counter() - self._began

    def is_late(self, needing: float = 0.0) -> bool:
        self._pause()
        return self.used + needing > self._seconds


def obstacle_to_rounding(costs: Costs) -> str | None:
    """A sentence on why this problem is not rounded, if there is a reason."""
    instance, rooms = costs.instance, len(costs.instance.rooms)
    if costs.pairs:
        return (
            f"Rounding cannot see room-mates, which {costs.pairs.names[0]} charges for, so pastune "
            "only anneals."
        )
    if (
        instance.patient_nights > _MOST_PATIENT_NIGHTS
        or instance.horizon * rooms > _MOST_ROOM_NIGHTS
        or instance.patient_nights * rooms > _MOST_PLACEMENTS
    ):
        return f"{instance.label} is too large for rounding, so it is only annealed."
    return None


def may_round(costs: Costs) -> bool:
    """Says why not."""
    if obstacle := obstacle_to_rounding(costs):
        notice(obstacle)
    return not obstacle


@cache
def compile_founders() -> None:
    """So that a clock can leave that out."""
    costs = Costs(generate(2, 2, 2), Weights())
    advance(Shares(costs, np.zeros(costs.instance.patient_nights, dtype=bool), 1.0, 0), 0, 0, 0)


def founders(
    costs: Costs, start: Schedule, limit: int, attempts: int, seed: int, clock: Clock
) -> Iterator[Schedule]:
    """Schedules within the limit, with transfers only where the start has them.

    Each is rounded under a surcharge on the rooms that the earlier ones chose, which is the entropy
    that choosing them again would forgo, times a tilt that is kept where the slack is well used.
    """
    if not may_round(costs):
        return
    cuts, start_cost = transfers(costs.instance, start), costs.total(start)
    seeds = np.random.default_rng(seed).integers(2**62, size=2).tolist()
    solved, rounded = (Shares(costs, cuts, price_unit_of(costs), own) for own in seeds)
    true_cost, pieces = solved.room_cost.copy(), np.arange(len(solved.length))
    repeats, bits = np.zeros(true_cost.shape, dtype=np.int32), _bits_forgone(attempts + 1)
    repeats[pieces, start[solved.first_item]] += 1
    advance(solved, _FIRST_ROUNDS, _SOLVING_STEPS, haste=0)

    aim, least = start_cost + _AIM * (limit - start_cost), _UNTILTED * start_cost
    tilt, pace = _FIRST_TILT * 100 * (limit - start_cost) / max(start_cost, 1), 0.0
    for _ in range(attempts):
        if clock.is_late(needing=0.8 * pace):
            return
        began = clock.used
        solved.room_cost[:] = true_cost + tilt * solved.length[:, None] * bits[repeats]
        advance(solved, _FURTHER_ROUNDS, _SOLVING_STEPS, haste=0)
        rounded.become(solved)
        schedule, pace = _schedule_from(rounded, clock), clock.used - began
        if schedule is not None:
            cost = costs.total(schedule)
            tilt *= math.sqrt(np.clip((aim - least) / max(cost - least, 1), 0.6, 1.5))
            if cost <= limit:
                repeats[pieces, rounded.chosen_room] += 1
                yield schedule


def _schedule_from(shares: Shares, clock: Clock) -> Schedule | None:
    """None unless the shares settle in time."""
    for _ in range(_MOST_ROUNDS // _ROUNDS_AT_A_TIME):
        if advance(shares, _ROUNDS_AT_A_TIME, _ROUNDING_STEPS, _HASTE):
            return np.repeat(shares.chosen_room, shares.length).astype(np.uint16)
        if clock.is_late():
            break
    return None


def _bits_forgone(most: int) -> np.ndarray:
    """By a night in a room that so many schedules have already, up to a factor.

    They are rounded, so that another machine's logarithms give the same founders.
    """
    counts = np.arange(most + 2)
    return np.diff(counts * np.log2(np.maximum(counts, 1))).round(4)
