"""Good schedules that are far from each other, by rounding the cost bound's relaxation.

In a crowded hospital, annealing can neither reach such costs nor walk from one such schedule to
another: the rooms keep their genders.
"""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.problem.costs import Costs, is_crowded
from pastune.problem.schedule import Schedule, transfers
from pastune.solver.cost_bound import compile_relaxation, fits_relaxation
from pastune.solver.relaxation.program import Relaxation
from pastune.solver.relaxation.rounding import rounded_schedule
from pastune.support.notices import notice

_MOST_PLACEMENTS = 20_000_000  # patient-nights x rooms, which are counted in full
_FIRST_ROUNDS, _HASTY_ROUNDS, _FURTHER_ROUNDS = 25, 12, 2
_LONG_INSTANCE = 10_000  # patient-nights; beyond this a founder takes seconds


class _Founding(NamedTuple):
    aim: float  # the share of the slack that a founder should use
    first_tilt: float  # tenths for a bit, for each percent of slack
    haste: float  # of the rounding; a slower one wastes less of the slack


_USUAL = _Founding(aim=0.6, first_tilt=0.15, haste=0.2)
# In a crowded hospital, slack that a founder leaves is of little use to the search after it.
_BOLD = _Founding(aim=0.8, first_tilt=0.22, haste=0.12)
# Where the time allows only a few founders, one that passes the limit is a great loss.
_CAREFUL = _Founding(aim=0.6, first_tilt=0.16, haste=0.12)


class Clock:
    """Runs from when the relaxation is compiled. `pause` is called often, and may raise."""

    def __init__(self, seconds: float | None, pause: Callable[[], None] = lambda: None) -> None:
        compile_relaxation()
        self._began, self._seconds, self._pause = time.perf_counter(), seconds or math.inf, pause

    @property
    def is_limited(self) -> bool:
        return self._seconds < math.inf

    @property
    def used(self) -> float:
        return time.perf_counter() - self._began

    def is_late(self, needing: float = 0.0) -> bool:
        self._pause()
        return self.used + needing > self._seconds


def cheap_schedules(costs: Costs, seed: int, clock: Clock) -> Iterator[Schedule | None]:
    """One for each attempt, with any transfers, until the time is up."""
    relaxation, random = _solved(costs, None, clock, hasty=False), np.random.default_rng(seed)
    for attempt in itertools.count():
        if relaxation is None or clock.is_late():
            return
        # A quick one makes sure of a result; slower ones are cheaper.
        yield rounded_schedule(relaxation, random, 0.12 if attempt else 0.3, clock.is_late)


def founders(
    costs: Costs, start: Schedule, limit: int, attempts: int, seed: int, clock: Clock
) -> Iterator[Schedule]:
    """Schedules within the limit, with transfers only where the start has them.

    Each is rounded under a surcharge on the rooms that the earlier ones chose, which is the entropy
    that choosing them again would forgo, times a tilt that is kept where the slack is well used.
    """
    instance, start_cost = costs.instance, costs.total(start)
    cuts, random = transfers(instance, start), np.random.default_rng(seed)
    relaxation = _solved(costs, cuts, clock, hasty=True)
    if relaxation is None:
        return
    found, least = [start], min(relaxation.cost, start_cost)
    founding = _founding_for(costs, start_cost, clock)
    tilt, pace = founding.first_tilt * 100 * (limit - start_cost) / max(start_cost, 1), 0.0
    for _ in range(attempts):
        if clock.is_late(needing=0.8 * pace):
            break
        began = clock.used
        tilted = relaxation.under(_surcharged(costs, np.array(found), tilt, random))
        for _ in range(_FURTHER_ROUNDS):
            tilted.reprice()
            tilted.add_broken_cuts(whole_rooms=False)
            tilted.improve()
        schedule = rounded_schedule(tilted, random, founding.haste, clock.is_late)
        pace = clock.used - began
        if schedule is not None:
            cost, aim = costs.total(schedule), start_cost + founding.aim * (limit - start_cost)
            tilt *= np.clip((aim - least) / max(cost - least, 1), 0.6, 1.5)
            if cost <= limit and (transfers(instance, schedule) <= cuts).all():
                found.append(schedule)
                yield schedule


def _founding_for(costs: Costs, start_cost: int, clock: Clock) -> _Founding:
    nights = costs.instance.patient_nights
    if not clock.is_limited or not is_crowded(start_cost, nights):
        return _USUAL
    return _BOLD if nights <= _LONG_INSTANCE else _CAREFUL


def _surcharged(costs: Costs, found: NDArray, tilt: float, random: np.random.Generator) -> Costs:
    instance, items = costs.instance, np.arange(costs.instance.patient_nights)
    rows = costs.night_cost[costs.profile_of].astype(np.int64)
    dither = random.random(len(instance.patients))[instance.patient_of]  # costs are whole
    for rooms in found:
        repeats = (found == rooms).sum(axis=0)
        bits = (repeats + 1) * np.log2(repeats + 1) - repeats * np.log2(repeats)
        surcharge = (tilt * bits + dither).astype(np.int64)
        rows[items, rooms] = costs.night_cost[costs.profile_of, rooms] + surcharge
    return costs.with_nights(items, rows)


def _solved(
    costs: Costs, cuts: NDArray[np.bool_] | None, clock: Clock, hasty: bool
) -> Relaxation | None:
    instance = costs.instance
    if costs.pairs:
        notice(
            f"Rounding cannot see room-mates, which {costs.pairs.names[0]} charges for, so pastune "
            "only anneals."
        )
        return None
    if (
        not fits_relaxation(costs)
        or instance.patient_nights * len(instance.rooms) > _MOST_PLACEMENTS
    ):
        notice(f"{instance.label} is too large for rounding, so it is only annealed.")
        return None
    relaxation = Relaxation(costs, cuts)
    relaxation.hasty = hasty
    for _ in itertools.islice(relaxation.bounds(), _HASTY_ROUNDS if hasty else _FIRST_ROUNDS):
        if clock.is_late():
            return None
    return relaxation
