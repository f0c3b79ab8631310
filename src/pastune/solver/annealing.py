"""Anneals one schedule on its cost, in rounds and on all cores."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.problem.costs import Costs
from pastune.problem.limits import BARRED
from pastune.problem.schedule import Schedule, transfers
from pastune.solver.descent import Round, Temperatures
from pastune.solver.gap import Gap
from pastune.solver.subproblems import Subproblem, split
from pastune.support.machine import available_cores

Focus = Callable[[Schedule], NDArray[np.bool_]]


class Cooling(NamedTuple):
    cost_unit: float  # the unit of the temperatures, in tenths
    hot: float = 2.5
    cold: float = 0.14
    rounds: int = 24
    subproblems: int = 1
    tries: int = 1  # of each subproblem in a round; the cheapest goes on
    choosy: bool = True

    def temperatures(self, index: int) -> Temperatures:
        shares = index / self.rounds, (index + 1) / self.rounds
        first, last = (self.hot * (self.cold / self.hot) ** share for share in shares)
        return Temperatures(self.cost_unit, first, last, self.choosy)


def cost_unit_of(costs: Costs, schedule: Schedule) -> float:
    """The usual cost of a night in a second-best room."""
    excess = _excess(costs, schedule)
    usual = excess[(excess > 0) & (excess < BARRED // 2)]
    return float(np.median(usual)) if len(usual) else max(costs.weights.tenths("mixed_room") / 5, 1)


def anneal(
    costs: Costs,
    start: Schedule,
    cooling: Cooling,
    seed: int,
    *,
    seconds: float | None = None,
    proposals: int | None = None,
    focus: Focus | None = None,
    cores: int = 0,
    gap: Gap | None = None,
    progress: Callable[[float], None] | None = None,
) -> Schedule:
    """The cheapest schedule met within a time, or (reproducibly) a number of proposals.

    Each round splits the hospital into other subproblems, and may cut stays at new nights, which
    lets the moves make transfers there. `focus` marks the patient-nights that a round works on.
    It reports its costs to the `gap`, and ends when that has closed.
    """
    best = current = start
    best_cost, draw, rounds = costs.total(best), np.random.default_rng(seed), cooling.rounds
    deadline, cores = math.inf, cores or available_cores()

    def descend(
        subproblem: Subproblem, own_seed: int, share: float | None
    ) -> tuple[Schedule, Schedule]:
        items, began = subproblem.items, time.perf_counter()
        own_cuts = cuts[items]
        own_cuts[subproblem.costs.instance.offsets[:-1]] = False
        spell = Round(
            subproblem.costs, subproblem.schedule, temperatures, own_seed, own_cuts, marked[items]
        )
        budget = proposals and max(1, proposals * len(items) // (rounds * len(start)))
        left = share and max(share - (time.perf_counter() - began), 1e-6)
        return spell.run(budget, left, is_enough)

    def is_enough(cost: int) -> bool:
        if gap and cooling.subproblems == 1:  # a subproblem knows only its own part of the cost
            gap.note_cost(cost)
        return bool(gap and gap.is_closed)

    with ThreadPoolExecutor(cores) as pool:
        for index in range(rounds if best_cost else 0):
            if gap and gap.is_closed:
                break
            marked = focus(current) if focus else np.ones(len(start), dtype=bool)
            late = time.perf_counter() > deadline and index < rounds - 1
            if late or not marked.any():
                continue  # if setting up has eaten the time, only the last, cold round still helps
            cuts = transfers(costs.instance, current)
            if index >= rounds // 3:
                cuts |= _new_cuts(costs, current, draw) & marked
            temperatures, subproblems = (
                cooling.temperatures(index),
                split(costs, current, cooling.subproblems, draw),
            )
            tasks, share = subproblems * cooling.tries, None
            seeds = [seed * rounds + index + 2**40 * task for task in range(len(tasks))]
            if seconds:
                if deadline == math.inf:
                    Round(costs, current, temperatures, 0, cuts, marked)  # compiling is not counted
                    deadline = time.perf_counter() + seconds
                turns = (rounds - index) * math.ceil(len(tasks) / cores)
                share = (deadline - time.perf_counter()) / turns or 1e-6
            results = list(pool.map(descend, tasks, seeds, [share] * len(tasks)))
            current, found = np.empty((2, len(start)), dtype=np.uint16)
            for place, subproblem in enumerate(subproblems):
                last, cheapest = zip(*results[place :: len(subproblems)], strict=True)
                current[subproblem.items] = subproblem.rooms[min(last, key=subproblem.costs.total)]
                found[subproblem.items] = subproblem.rooms[
                    min(cheapest, key=subproblem.costs.total)
                ]
            if costs.total(found) < best_cost:
                best, best_cost = found, costs.total(found)
            if gap:
                gap.note_cost(best_cost)
            if progress:
                progress((index + 1) / rounds)
    return best


def _excess(costs: Costs, schedule: Schedule) -> NDArray[np.int64]:
    cheapest = costs.night_cost.min(axis=1)[costs.profile_of]
    return (costs.night_cost[costs.profile_of, schedule] - cheapest).astype(np.int64)


def _new_cuts(costs: Costs, schedule: Schedule, cutter: np.random.Generator) -> NDArray[np.bool_]:
    """A random night of some stays that are dear enough for one."""
    instance = costs.instance
    lengths = np.diff(instance.offsets)
    excess = np.add.reduceat(_excess(costs, schedule), instance.offsets[:-1])
    dear = (excess > costs.transfer) & (lengths > 1) & (costs.transfer != BARRED)
    patients = np.flatnonzero(dear & (cutter.random(len(lengths)) < 0.5))
    cuts = np.zeros(len(schedule), dtype=bool)
    cuts[instance.offsets[patients] + cutter.integers(1, lengths[patients])] = True
    return cuts
