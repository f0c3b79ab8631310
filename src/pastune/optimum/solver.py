"""Finds a near-optimal schedule by annealing with chain moves."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.jit import entry_point, kernel
from pastune.compiled.random import random_float
from pastune.compiled.struct import Struct
from pastune.operators.built_in.measures import entropy
from pastune.operators.engine import attach_measure
from pastune.operators.plain_python import PlainPython
from pastune.problem.costs import Costs
from pastune.problem.schedule import Schedule, transfers
from pastune.search.chains.moves import propose_chain_move
from pastune.search.chains.worth import new_guide
from pastune.search.loop import drive, evolve
from pastune.search.proposal import keep_as_parent
from pastune.search.state import UNLIMITED, Search

_ROUNDS = 24
_MOVES = {
    "climb": 0.1,
    "screen": 3.0,
    "exchange": 0.15,
    "patience": 4.0,
    "chain_length": 16,
    "refills": 8,
}
_HOT, _COLD, _CREDIT = 2.5, 0.14, 14.0  # in units of the cost grain


def solve(
    costs: Costs,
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
    best = current = greedy_schedule(costs)
    grain = _cost_grain(costs, best)
    best_cost, cutter = costs.total(best), np.random.default_rng(seed)
    hot, cold = _HOT * grain, _COLD * grain
    deadline: float | None = None
    for index in range(_ROUNDS if best_cost else 0):
        if deadline and time.perf_counter() > deadline and index < _ROUNDS - 1:
            continue  # setting up has eaten the time; only the last, cold round still helps
        cuts = _cuts(costs, current, cutter) if index >= _ROUNDS // 3 else None
        search = Search(costs, current, 1, UNLIMITED, seed * _ROUNDS + index, cuts)
        params = Struct(
            **_MOVES,
            credit=_CREDIT * grain,
            first_temperature=hot * (cold / hot) ** (index / _ROUNDS),
            cooling=(cold / hot) ** (1 / _ROUNDS),
        )
        memory = Struct(**new_guide(search, 0.0), best=search.room[0].copy(), best_cost=best_cost)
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
            search.max_proposals = max(1, proposals // _ROUNDS)
        if seconds:
            deadline = deadline or time.perf_counter() + seconds  # compiling is not counted
            share = max((deadline - time.perf_counter()) / (_ROUNDS - index), 1e-6)
        drive(partial(advance, search, params, memory), search, share)
        current = search.schedules()[0]
        if memory.best_cost < best_cost:
            best, best_cost = memory.best[search.piece_of].astype(np.uint16), memory.best_cost
        if progress:
            progress((index + 1) / _ROUNDS)
    return best


def greedy_schedule(costs: Costs) -> Schedule:
    """In order of admission, each patient takes the cheapest free room.

    All who are placed came no later, so a bed that is free on the first night stays free.
    """
    instance = costs.instance
    held = np.zeros((2, len(instance.rooms), instance.horizon), dtype=np.int64)
    schedule = np.zeros(instance.patient_nights, dtype=np.uint16)
    for patient in np.argsort(instance.admission, kind="stable").tolist():
        nights = slice(instance.admission[patient], instance.discharge[patient])
        gender = instance.gender[patient]
        own, others = held[gender, :, nights], held[1 - gender, :, nights]
        mixed = ((own == 0) & (others > 0)).sum(axis=1) * instance.one_gender
        cost = costs.night_cost[costs.profile_of[instance.nights_of(patient)]].sum(axis=0)
        free = own[:, 0] + others[:, 0] < instance.capacity
        room = np.argmin(np.where(free, cost + mixed * costs.mixed_room, UNLIMITED))
        own[room] += 1
        schedule[instance.nights_of(patient)] = room
    return schedule


def _cost_grain(costs: Costs, schedule: Schedule) -> float:
    """The usual cost of a night in a second-best room, which sets the scale of the temperature."""
    excess = (
        costs.night_cost[costs.profile_of, schedule]
        - costs.night_cost.min(axis=1)[costs.profile_of]
    )
    return float(np.median(excess[excess > 0])) if excess.any() else max(costs.mixed_room / 5, 1)


def _cuts(costs: Costs, schedule: Schedule, cutter: np.random.Generator) -> NDArray[np.bool_]:
    """The present transfers, and a random night of some stays that are dear enough for one."""
    instance = costs.instance
    cheapest = costs.night_cost.min(axis=1)[costs.profile_of]
    excess = costs.night_cost[costs.profile_of, schedule] - cheapest
    lengths = np.diff(instance.offsets)
    dear = (np.add.reduceat(excess, instance.offsets[:-1]) > costs.transfer) & (lengths > 1)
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
