"""A lower bound on the cost of any schedule."""

import math
import time
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from pastune.problem.costs import Costs, Weights, say_what_bound_leaves_out
from pastune.problem.generator import generate
from pastune.problem.limits import BARRED
from pastune.solver.gap import Gap
from pastune.solver.relaxation.hospital import Hospital
from pastune.solver.relaxation.program import Relaxation
from pastune.support.notices import notice

_LARGEST_ASSIGNMENT = 25_000_000  # patients x beds in one night
_ALL_ASSIGNMENTS = 500_000_000  # and in all nights
_MOST_PATIENT_NIGHTS, _MOST_ROOM_NIGHTS, _MOST_PLACEMENTS = 100_000, 1_000_000, 500_000_000
_WORK_PER_PROPOSAL = 100


def cost_lower_bound(
    costs: Costs, upper: int, *, seconds: float | None = None, effort: int | None = None
) -> int:
    """In tenths. Ends at `upper`, the cost of a known schedule, or when it no longer rises.

    It also ends after `seconds`, or (reproducibly) after about as long as `effort` proposals of
    the solver take. However small those are, it is at least `assignment_bound`.
    """
    gap = Gap(upper)
    raise_lower_bound(costs, gap, seconds=seconds, effort=effort)
    return gap.bound


def raise_lower_bound(
    costs: Costs, gap: Gap, *, seconds: float | None = None, effort: int | None = None
) -> None:
    """The same beside a search, which may close the gap from the other side."""
    began = time.perf_counter()
    say_what_bound_leaves_out(costs, "the cost")
    gap.note_bound(assignment_bound(costs))
    seconds_left = math.inf if seconds is None else seconds - (time.perf_counter() - began)
    most_work = math.inf if effort is None else effort * _WORK_PER_PROPOSAL
    if gap.is_closed or seconds_left <= 0 or most_work <= 0:
        return
    if not fits_relaxation(costs):
        notice(
            f"{costs.instance.label} is so large that its cost bound ignores transfers and mixing."
        )
        return
    compile_relaxation()  # which is not counted, as in the solver
    deadline, relaxation = time.perf_counter() + seconds_left, Relaxation(costs)
    divisor = _common_divisor(costs)
    for bound in relaxation.bounds():
        gap.note_bound(-(-bound // divisor) * divisor)
        if gap.is_closed or relaxation.work >= most_work or time.perf_counter() >= deadline:
            return


def assignment_bound(costs: Costs) -> int:
    """The sum over nights of the best assignment to beds, ignoring mixed rooms and transfers."""
    hospital, total, affordable = Hospital(costs), 0, _ALL_ASSIGNMENTS
    cheapest = costs.night_cost.min(axis=1)
    beds_by_night = hospital.beds.reshape(-1, hospital.rooms)
    for patient_nights, beds in zip(hospital.by_night, beds_by_night, strict=True):
        profiles = costs.profile_of[patient_nights]
        size = len(profiles) * int(beds.sum())
        if size > min(_LARGEST_ASSIGNMENT, affordable):
            total += int(cheapest[profiles].sum(dtype=np.int64))  # weaker, but still a bound
        else:
            by_bed = np.repeat(costs.night_cost[profiles], beds, axis=1)
            total += int(by_bed[linear_sum_assignment(by_bed)].sum(dtype=np.int64))
            affordable -= size
    return total


def fits_relaxation(costs: Costs) -> bool:
    instance, rooms = costs.instance, len(costs.instance.rooms)
    return (
        instance.patient_nights <= _MOST_PATIENT_NIGHTS
        and instance.horizon * rooms <= _MOST_ROOM_NIGHTS
        and instance.patient_nights * rooms <= _MOST_PLACEMENTS
    )


def _common_divisor(costs: Costs) -> int:
    """Of all that an allowed schedule can be charged, and so of its cost."""
    nights = np.gcd.reduce(costs.night_cost[costs.night_cost != BARRED])
    others = (cost for cost in (costs.mixed_room, costs.transfer) if cost != BARRED)
    return math.gcd(int(nights), *others) or 1


@cache
def compile_relaxation() -> None:
    relaxation = Relaxation(Costs(generate(2, 2, 2), Weights()))
    relaxation.reprice()
    relaxation.improve()
    relaxation.add_broken_cuts(whole_rooms=True)
