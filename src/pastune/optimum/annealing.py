"""Anneals one schedule on its cost, with the chain moves."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.jit import entry_point, kernel
from pastune.compiled.random import random_float
from pastune.compiled.struct import Struct
from pastune.operators.built_in.measures import entropy
from pastune.operators.engine import attach_measure
from pastune.operators.plain_python import PlainPython
from pastune.problem.costs import BARRED, Costs
from pastune.problem.schedule import Schedule, transfers
from pastune.search.chains.moves import propose_chain_move
from pastune.search.chains.worth import new_guide
from pastune.search.loop import drive, evolve
from pastune.search.proposal import keep_as_parent
from pastune.search.state import UNLIMITED, Search

_MOVES = {
    "climb": 0.1,
    "screen": 3.0,
    "exchange": 0.15,
    "patience": 4.0,
    "chain_length": 16,
    "refills": 8,
}
_CREDIT = 14.0  # in grains


class Cooling(NamedTuple):
    grain: float  # the unit of the temperatures, in tenths
    hot: float = 2.5
    cold: float = 0.14
    rounds: int = 24


def cost_grain(costs: Costs, schedule: Schedule) -> float:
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
    progress: Callable[[float], None] | None = None,
) -> Schedule:
    """The cheapest schedule met within a time, or (reproducibly) a number of proposals.

    One cooling is split into rounds. Each round may cut stays at new nights, which lets the
    moves make transfers there. `progress` is told the share done.
    """
    best = current = start
    best_cost, cutter, rounds = costs.total(best), np.random.default_rng(seed), cooling.rounds
    hot, cold = cooling.hot * cooling.grain, cooling.cold * cooling.grain
    deadline: float | None = None
    for index in range(rounds if best_cost else 0):
        if deadline and time.perf_counter() > deadline and index < rounds - 1:
            continue  # setting up has eaten the time; only the last, cold round still helps
        cuts = _cuts(costs, current, cutter) if index >= rounds // 3 else None
        search = Search(costs, current, 1, UNLIMITED, seed * rounds + index, cuts)
        params = Struct(
            **_MOVES,
            credit=_CREDIT * cooling.grain,
            first_temperature=hot * (cold / hot) ** (index / rounds),
            cooling=(cold / hot) ** (1 / rounds),
        )
        # While a rule is broken, the running cost is true only up to a constant.
        to_beat = costs.total(current) if costs.is_barred(current) else best_cost
        memory = Struct(**new_guide(search, 0.0), best=search.room[0].copy(), best_cost=to_beat)
        attach_measure(search, entropy, PlainPython())
        advance = entry_point(
            evolve,
            (search, params, memory, 1),
            "the start solver",
            lambda: {
                "mutate": _mutate,
                "select": _select,
                "accept": _accept,
                "keep": keep_as_parent,
            },
            "solver",
        )
        share = None
        if proposals:
            search.max_proposals = max(1, proposals // rounds)
        if seconds:
            deadline = deadline or time.perf_counter() + seconds  # compiling is not counted
            share = max((deadline - time.perf_counter()) / (rounds - index), 1e-6)
        drive(partial(advance, search, params, memory), search, share)
        current, found = search.schedules()[0], memory.best[search.piece_of].astype(np.uint16)
        if costs.total(found) < best_cost:
            best, best_cost = found, costs.total(found)
        if progress:
            progress((index + 1) / rounds)
    return best


def _excess(costs: Costs, schedule: Schedule) -> NDArray[np.int64]:
    cheapest = costs.night_cost.min(axis=1)[costs.profile_of]
    return (costs.night_cost[costs.profile_of, schedule] - cheapest).astype(np.int64)


def _cuts(costs: Costs, schedule: Schedule, cutter: np.random.Generator) -> NDArray[np.bool_]:
    """The present transfers, and a random night of some stays that are dear enough for one."""
    instance = costs.instance
    lengths = np.diff(instance.offsets)
    excess = np.add.reduceat(_excess(costs, schedule), instance.offsets[:-1])
    dear = (excess > costs.transfer) & (lengths > 1) & (costs.transfer != BARRED)
    patients = np.flatnonzero(dear & (cutter.random(len(lengths)) < 0.5))
    cuts = transfers(instance, schedule)
    cuts[instance.offsets[patients] + cutter.integers(1, lengths[patients])] = True
    return cuts


@kernel
def _mutate(search: Search, params: Struct, memory: Struct) -> bool:
    if search.proposals % 1024 == 0:
        memory.temperature = params.first_temperature * params.cooling**search.progress
    return propose_chain_move(search, params, memory)


@kernel
def _select(search: Search, params: Struct, memory: Struct) -> int:
    return search.parent


@kernel
def _accept(search: Search, params: Struct, memory: Struct, gain: float, added_cost: int) -> bool:
    if search.offspring_cost < memory.best_cost:
        memory.best_cost = search.offspring_cost
        for piece in range(search.pieces):
            memory.best[piece] = search.room[0, piece]
    return added_cost <= 0 or random_float(search) < math.exp(-added_cost / memory.temperature)
