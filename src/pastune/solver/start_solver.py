"""Finds a near-optimal schedule that keeps the rules."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.problem.cost_terms import RoomTable
from pastune.problem.costs import Costs, Weights, is_crowded
from pastune.problem.instance import NO_ROOM
from pastune.problem.limits import BARRED
from pastune.problem.schedule import Schedule
from pastune.problem.violations import violations_of
from pastune.solver.annealing import Cooling, anneal, cost_unit_of
from pastune.solver.founders import Clock, may_round
from pastune.solver.gap import Gap
from pastune.solver.greedy import greedy_schedule
from pastune.solver.regrouping import MOST_ROOMS, exact_schedule, is_tiny, regrouped

_QUICK_PROPOSALS = 2_200  # for each patient-night
_MOST_QUICK_PROPOSALS = 100_000_000
_SUBPROBLEM_ROOMS = 128  # at least; smaller subproblems anneal worse than a whole hospital does
_ROUNDING_PROPOSALS = 1_000  # for each patient-night; what one rounding counts for
_ROUGH_PROPOSALS = 200  # for each patient-night
_MENDING_PROPOSALS = 500  # for each patient
_REGROUPING_SHARE = 0.4  # of a small ward's time


class Beginning(NamedTuple):
    """What annealing begins with. The costs favour a previous plan, if there is one."""

    costs: Costs
    schedule: Schedule
    cooling: Cooling


def solve(
    costs: Costs,
    seed: int,
    *,
    seconds: float | None = None,
    proposals: int | None = None,
    cores: int = 0,
    beginning: Beginning | None = None,
    gap: Gap | None = None,
    progress: Callable[[float], None] | None = None,
) -> Schedule:
    """Within a time, or (reproducibly) a number of proposals. It keeps close to a previous plan.

    It ends early if the `gap` closes. A tiny ward is solved exactly. In a small one, annealing is
    followed by solving groups of rooms exactly.
    """
    beginning = beginning or feasible_beginning(costs)
    steered = beginning.costs
    # A bound says nothing of the steered costs.
    if gap is None or costs.instance.rooms_to_keep is not None:
        gap = Gap(steered.total(beginning.schedule))
    if is_tiny(steered, beginning.schedule):
        return exact_schedule(steered, beginning.schedule, gap, seed)
    if len(costs.instance.rooms) > MOST_ROOMS:
        return _searched(beginning, gap, seed, seconds, proposals, cores, progress)
    share = 1 - _REGROUPING_SHARE
    own_progress = progress and (lambda done: progress(share * done))
    best = _searched(
        beginning, gap, seed, seconds and share * seconds, proposals, cores, own_progress
    )
    # It makes no proposals, so under such a budget it takes nothing from the annealing.
    return regrouped(
        steered,
        best,
        gap,
        seed,
        seconds=seconds and _REGROUPING_SHARE * seconds,
        proposals=proposals and math.ceil(_REGROUPING_SHARE * proposals),
    )


def _searched(
    beginning: Beginning,
    gap: Gap,
    seed: int,
    seconds: float | None,
    proposals: int | None,
    cores: int,
    progress: Callable[[float], None] | None,
) -> Schedule:
    """If a first, short annealing shows a crowded hospital, most of the budget goes to rounding."""
    costs, best, cooling = beginning
    nights = costs.instance.patient_nights
    attempts = proposals // (_ROUNDING_PROPOSALS * nights) if proposals else None
    done = 0.0

    def stage(share: float, cooling: Cooling) -> Schedule:
        nonlocal done
        before, done = done, done + share
        return anneal(
            costs,
            best,
            cooling,
            seed,
            seconds=seconds and seconds * share,
            proposals=proposals and max(int(proposals * share), 1),
            cores=cores,
            gap=gap,
            progress=progress and (lambda own: progress(before + own * share)),
        )

    if costs.instance.rooms_to_keep is not None or attempts == 0:
        return stage(1, cooling)
    best = stage(0.1, cooling._replace(rounds=8))
    if gap.is_closed:
        return best
    if not is_crowded(costs.total(best), nights) or costs.pairs:  # rounding cannot see room-mates
        return stage(0.9, cooling._replace(choosy=False))  # in a long cooling, chance does better
    from pastune.solver.cost_bound import compile_relaxation  # scipy is slow to import
    from pastune.solver.relaxation.rounding import cheap_schedules

    compile_relaxation()
    clock, rounded = Clock(seconds and 0.6 * seconds), []
    found = cheap_schedules(costs, seed, clock.is_late) if may_round(costs) else ()
    for schedule in itertools.islice(found, attempts):
        if schedule is not None:
            rounded.append(schedule)
            gap.note_cost(costs.total(schedule))
        if gap.is_closed:
            break
    if min(map(costs.total, rounded), default=math.inf) >= costs.total(best):
        done = 0.1 + (clock.used / seconds if seconds else 0)
        return stage(max(1 - done, 0.1), cooling)
    best, done = min(rounded, key=costs.total), 0.7
    return stage(0.3, cooling._replace(hot=0.6, rounds=8))


def compile_solver(costs: Costs) -> None:
    """Loads or compiles what `solve` may need for these costs, so that a clock can leave it out."""
    from pastune.solver.cost_bound import compile_relaxation  # scipy is slow to import

    steered, first, cooling = _greedy_beginning(costs)
    anneal(steered, first, cooling._replace(rounds=1), 1, proposals=1, cores=1)
    compile_relaxation()


def quick_schedule(costs: Costs, progress: Callable[[float], None] | None) -> Schedule:
    """For a start. Its budget is in proposals, so that every machine finds the same."""
    steered, first, cooling = feasible_beginning(costs)
    cooling = cooling._replace(hot=1.5, cold=0.12, tries=2 if cooling.subproblems == 1 else 1)
    proposals = _QUICK_PROPOSALS * costs.instance.patient_nights
    proposals = min(max(proposals, min(4 * proposals, 500_000)), _MOST_QUICK_PROPOSALS)
    return anneal(steered, first, cooling, 1, proposals=proposals, progress=progress)


def rough_cost(costs: Costs) -> int:
    """What the solver minimises, after a short and reproducible search.

    It is huge if that search cannot keep the rules, which then usually takes many transfers.
    """
    steered, first, cooling = _greedy_beginning(costs)
    first = _annealed_if_barred(steered, first)
    proposals = _ROUGH_PROPOSALS * costs.instance.patient_nights
    cooling = cooling._replace(hot=1.0, rounds=4)
    return steered.total(anneal(steered, first, cooling, 1, proposals=proposals))


def feasible_beginning(costs: Costs) -> Beginning:
    """Raises ConflictError if no schedule keeps the rules."""
    steered, first, cooling = _greedy_beginning(costs)
    return Beginning(steered, feasible_schedule(steered, first), cooling)


def _greedy_beginning(costs: Costs) -> Beginning:
    cost_unit = cost_unit_of(costs, first := greedy_schedule(costs))
    if (plan := costs.instance.rooms_to_keep) is not None:
        costs = favouring(costs, plan)
        first = greedy_schedule(costs, plan)
    # A power of two, which keeps the usual numbers of cores busy.
    subproblems = 2 ** max((len(costs.instance.rooms) // _SUBPROBLEM_ROOMS).bit_length() - 1, 0)
    return Beginning(costs, first, Cooling(cost_unit, subproblems=subproblems))


def feasible_schedule(costs: Costs, near: Schedule | None = None) -> Schedule:
    """Annealing mends most broken rules. The rest go to an exact method, which may refuse."""
    schedule = _annealed_if_barred(costs, greedy_schedule(costs) if near is None else near)
    if costs.is_barred(schedule):
        from pastune.solver.conflicts import mended  # scipy is slow to import

        return mended(costs, schedule)
    return schedule


def fits_easily(costs: Costs) -> bool:
    """Is a schedule for all the patients found without the exact method?"""
    instance = costs.instance
    if (instance.census > instance.open_beds.sum(axis=0)).any():
        return False
    return not costs.is_barred(_annealed_if_barred(costs, greedy_schedule(costs)))


def _annealed_if_barred(costs: Costs, schedule: Schedule) -> Schedule:
    if not costs.is_barred(schedule):
        return schedule
    cooling = Cooling(cost_unit_of(costs, schedule), rounds=3)
    proposals = _MENDING_PROPOSALS * len(costs.instance.patients)
    return anneal(costs, schedule, cooling, 1, proposals=proposals)


Plan = NDArray[np.int64]  # a room for each patient-night, or NO_ROOM

_NEEDS = ("gender", "age", "needed_property", "transfer")


def change_cost(weights: Weights) -> int:
    """Of changing what was only planned. It is less than that of moving somebody, in tenths."""
    return max(weights.tenths("transfer") // 2, 1)


def favouring(costs: Costs, plan: Plan) -> Costs:
    """The costs with a charge for each planned stay in a room that begins in another.

    Somebody has accepted the planned room, so what it lacks in wishes is forgiven. What it lacks in
    needs, and cost terms, are not.
    """
    instance, items = costs.instance, np.flatnonzero(plan != NO_ROOM)
    rows = costs.night_cost[costs.profile_of[items]].astype(np.int64)
    planned, charges = (np.arange(len(items)), plan[items]), costs.charges()
    profiles = violations_of(instance).profile_of[items]
    needs = np.sum([charges[kind][profiles, plan[items]] for kind in _NEEDS], 0, dtype=np.int64)
    for table in instance.term_tables:
        if isinstance(table, RoomTable):
            needs += table.rows[table.row_of[items], plan[items]]
    forgiven = np.minimum(rows[planned], rows.min(axis=1) + needs)
    kept = np.where(rows[planned] == BARRED, BARRED, forgiven)
    is_first = np.isin(items, instance.offsets)
    begins = is_first | (plan[items] != plan[items - 1])
    # Leaving the room that one lies in is a transfer in any night. A further charge for doing so
    # tonight would put a necessary move off until tomorrow.
    patients = instance.patient_of[items]
    lies_there = (instance.current_room[patients] == plan[items]) & (instance.night_of[items] == 0)
    rows[begins & ~lies_there] += change_cost(costs.weights)
    rows[planned] = kept
    return costs.with_nights(items, rows)
