"""Changes a schedule a little, so that it grants wishes which none of the population does."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pastune.errors import ConflictError
from pastune.notices import notice
from pastune.problem.costs import Costs
from pastune.problem.limits import BARRED
from pastune.problem.moves import Move, moves_from, room_ids
from pastune.problem.schedule import Schedule, kept_apart
from pastune.solver.annealing import Cooling, anneal, cost_grain
from pastune.ward.chosen_run import ChosenRun
from pastune.ward.wishes import Apart, Rooms, Wishes

_MOVE_CHARGE = 10  # tenths for each patient moved, which is what "nearby" means
_BASES = 2  # members that are tried, besides the start
_PROPOSALS = 30_000
_WIDER_PROPOSALS = 400  # for each patient-night
_MOST_BRANCHES = 30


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


def repaired(chosen_run: ChosenRun, wishes: Wishes) -> Repair | None:
    """It begins with the start, and with the cheapest members that grant the most wishes."""
    costs, instance = chosen_run.problem.costs, chosen_run.problem.instance
    wished = _barring(costs, [wish for wish in wishes.values() if isinstance(wish, Rooms)])
    pairs = [pair for wish in wishes.values() if isinstance(wish, Apart) for pair in wish.pairs]
    granted = np.sum(
        [wish.granted(instance, chosen_run.population) for wish in wishes.values()], axis=0
    )
    members = sorted(
        chosen_run.distinct, key=lambda k: (-granted[k], costs.total(chosen_run.population[k]))
    )
    bases = {k + 1: chosen_run.population[k] for k in members[:_BASES]}
    if not any(np.array_equal(base, chosen_run.problem.start) for base in bases.values()):
        bases[0] = chosen_run.problem.start
    cooling = Cooling(cost_grain(costs, chosen_run.problem.start), hot=0.5, rounds=3)
    found = []
    try:
        for number, base in bases.items():
            near = _charging_moves(wished, base)
            if (schedule := _parted(near, base, pairs, cooling)) is not None:
                found.append((near.total(schedule), number, schedule))
    except ConflictError as error:
        notice(f"With these wishes, {error.cause}.")
    if not found:
        return None
    _, number, schedule = min(found, key=lambda entry: entry[:2])
    if costs.total(schedule) / 10 > chosen_run.limit:  # then it is worth looking farther afield
        near, proposals = _charging_moves(wished, bases[number]), _WIDER_PROPOSALS * len(schedule)
        wider = anneal(
            _keeping_apart(near, schedule, pairs), schedule, cooling, 1, proposals=proposals
        )
        schedule = min(schedule, wider, key=costs.total)
    moved = moves_from(instance, room_ids(instance, bases[number]), schedule)
    return Repair(costs.total(schedule) / 10, chosen_run.limit, number, moved, schedule)


def _barring(costs: Costs, wishes: list[Rooms]) -> Costs:
    for items, allowed in wishes:
        rows = np.where(allowed, costs.night_cost[costs.profile_of[items]], BARRED)
        costs = costs.with_nights(items, rows)
    return costs


def _keeping_apart(costs: Costs, schedule: Schedule, pairs: list[tuple[int, int]]) -> Costs:
    """Holds those of the pairs to the rooms that they have."""
    items = np.flatnonzero(np.isin(costs.instance.patient_of, pairs))
    own = np.arange(len(costs.instance.rooms)) == schedule[items, None]
    return _barring(costs, [Rooms(items, own)]) if pairs else costs


def _charging_moves(costs: Costs, base: Schedule) -> Costs:
    firsts = costs.instance.offsets[:-1]
    elsewhere = np.arange(len(costs.instance.rooms)) != base[firsts, None]
    rows = costs.night_cost[costs.profile_of[firsts]].astype(np.int64)
    return costs.with_nights(firsts, rows + _MOVE_CHARGE * elsewhere)


def _parted(
    costs: Costs, base: Schedule, pairs: list[tuple[int, int]], cooling: Cooling
) -> Schedule | None:
    """Where a pair shares a room, one of them or the other must leave it. The cheaper of the two
    is followed, and the other only if that leads nowhere."""
    instance = costs.instance
    branches = [(costs, _settled(costs, base, base, cooling))]
    for _ in range(_MOST_BRANCHES + 4 * len(pairs)):
        if not branches:
            break
        costs, schedule = branches.pop()
        together = [pair for pair in pairs if not kept_apart(instance, schedule[None], *pair)]
        if not together:
            return schedule
        stays = [np.flatnonzero(instance.patient_of == patient) for patient in together[0]]
        mine, theirs = (set(zip(schedule[k], instance.night_of[k], strict=True)) for k in stays)
        elsewhere, forks = np.arange(len(instance.rooms)) != min(mine & theirs)[0], []
        for items in stays:
            with suppress(ConflictError):
                barred = _barring(costs, [Rooms(items, elsewhere)])
                forks.append((barred, _settled(barred, base, schedule, cooling)))
        branches += sorted(forks, key=lambda fork: -fork[0].total(fork[1]))
    return None


def _settled(costs: Costs, base: Schedule, schedule: Schedule, cooling: Cooling) -> Schedule:
    """Anneals only around the trouble, so that the rest of the hospital is left alone."""
    instance = costs.instance

    def focus(current: Schedule) -> NDArray[np.bool_]:
        troubled = (current != base) | costs.barred_nights(current)
        beds = np.zeros(instance.open_beds.shape, dtype=bool)
        for rooms in (current, base):
            beds[rooms[troubled], instance.night_of[troubled]] = True
        return np.isin(instance.patient_of, instance.patient_of[beds[current, instance.night_of]])

    schedule = anneal(costs, schedule, cooling, 1, proposals=_PROPOSALS, focus=focus)
    if costs.is_barred(schedule):
        from pastune.solver.conflicts import mended  # scipy is slow to import

        schedule = anneal(
            costs, mended(costs, schedule), cooling, 1, proposals=_PROPOSALS, focus=focus
        )
    return schedule
