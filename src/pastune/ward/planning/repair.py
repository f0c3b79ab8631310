"""Changes a schedule a little, so that it grants wishes which none of the population does."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pastune.errors import ConflictError
from pastune.problem.costs import Costs
from pastune.problem.schedule import Schedule
from pastune.solver.annealing import Cooling, anneal, cost_unit_of
from pastune.support.notices import notice
from pastune.ward.patient_moves import Move, moves_from, room_ids
from pastune.ward.planning.chosen_run import ChosenRun

_MOVE_CHARGE = 10  # tenths for each patient moved, which is what "nearby" means
_BASES = 2  # members that are tried, besides the start
_TRIES = 5  # for each of them, since the first way out of a broken wish is often not the best
_PROPOSALS = 30_000
_WIDER_PROPOSALS = 400  # for each patient-night


@dataclass(frozen=True, eq=False)
class Repair:
    cost: float
    limit: float
    base: int  # the number of the schedule that it was made from; 0 is the start
    moved: list[Move]  # against that one
    schedule: Schedule = field(repr=False)

    @property
    def within_limit(self) -> bool:
        return self.cost <= self.limit


def repaired(chosen_run: ChosenRun, wished: Costs) -> Repair | None:
    """It begins with the start, and with the cheapest members that break the wishes least.

    Args:
        chosen_run: Whose schedules to begin with.
        wished: Its costs, in which the wishes bar what would break them.

    Returns:
        The repair, or None if none was found.
    """
    costs, instance = chosen_run.problem.costs, chosen_run.ward
    members = sorted(chosen_run.distinct, key=lambda k: wished.total(chosen_run.population[k]))
    bases = {k + 1: chosen_run.population[k] for k in members[:_BASES]}
    if not any(np.array_equal(base, chosen_run.problem.start) for base in bases.values()):
        bases[0] = chosen_run.problem.start
    cooling = Cooling(cost_unit_of(costs, chosen_run.problem.start), hot=0.5, rounds=3)
    found = []
    try:
        for number, base in bases.items():
            near = _charging_moves(wished, base)
            for seed in range(1, _TRIES + 1):
                schedule = _settled(near, base, cooling, seed)
                found.append((near.total(schedule), number, schedule))
    except ConflictError as error:
        notice(f"With these wishes, {error.cause}.")
        return None
    _, number, schedule = min(found, key=lambda entry: entry[:2])
    if costs.total(schedule) / 10 > chosen_run.limit:  # then it is worth looking farther afield
        near, proposals = _charging_moves(wished, bases[number]), _WIDER_PROPOSALS * len(schedule)
        schedule = min(
            schedule, anneal(near, schedule, cooling, 1, proposals=proposals), key=costs.total
        )
    moved = moves_from(instance, room_ids(instance, bases[number]), schedule)
    return Repair(costs.total(schedule) / 10, chosen_run.limit, number, moved, schedule)


def _charging_moves(costs: Costs, base: Schedule) -> Costs:
    firsts = costs.instance.offsets[:-1]
    elsewhere = np.arange(len(costs.instance.rooms)) != base[firsts, None]
    rows = costs.night_cost[costs.profile_of[firsts]].astype(np.int64)
    return costs.with_nights(firsts, rows + _MOVE_CHARGE * elsewhere)


def _settled(costs: Costs, base: Schedule, cooling: Cooling, seed: int) -> Schedule:
    """Anneals only around the trouble, so that the rest of the hospital is left alone."""
    instance = costs.instance

    def focus(current: Schedule) -> NDArray[np.bool_]:
        troubled = (current != base) | costs.barred_nights(current)
        beds = np.zeros(instance.open_beds.shape, dtype=bool)
        for rooms in (current, base):
            beds[rooms[troubled], instance.night_of[troubled]] = True
        return np.isin(instance.patient_of, instance.patient_of[beds[current, instance.night_of]])

    schedule = anneal(costs, base, cooling, seed, proposals=_PROPOSALS, focus=focus)
    if costs.is_barred(schedule):
        from pastune.solver.conflicts import mended  # scipy is slow to import

        schedule = anneal(
            costs, mended(costs, schedule), cooling, seed, proposals=_PROPOSALS, focus=focus
        )
    return schedule
