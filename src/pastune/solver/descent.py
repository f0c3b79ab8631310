"""One round of annealing on cost, with the chain moves."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.jit import entry_point, kernel, signed
from pastune.compiled.random import random_float, random_int
from pastune.compiled.struct import Struct
from pastune.operators.built_in.measures import entropy
from pastune.operators.engine import attach_measure
from pastune.operators.plain_python import PlainPython
from pastune.problem.costs import Costs
from pastune.problem.limits import UNLIMITED
from pastune.problem.schedule import Schedule
from pastune.search.budget import Budget
from pastune.search.chains.moves import propose_move_of
from pastune.search.chains.worth import new_guide
from pastune.search.loop import drive, evolve
from pastune.search.proposal import keep_as_parent
from pastune.search.state import Search

_MOVES = {
    "climb": 0.1,
    "screen": 3.0,
    "exchange": 0.15,
    "patience": 4.0,
    "chain_length": 16,
    "refills": 8,
    "relocations": 0.08,
}
_CREDIT = 14.0  # in grains


class Temperatures(NamedTuple):
    cost_unit: float  # the unit of the temperatures, in tenths
    first: float
    last: float
    choosy: bool  # as in `anneal`


class Round:
    """The moves begin with the patient-nights marked in `focus`, and can transfer at the `cuts`."""

    def __init__(
        self,
        costs: Costs,
        start: Schedule,
        temperatures: Temperatures,
        seed: int,
        cuts: NDArray[np.bool_],
        focus: NDArray[np.bool_],
    ) -> None:
        self._search = search = Search(costs, start, 1, UNLIMITED, seed, cuts)
        params = Struct(
            **_MOVES,
            choosy=int(temperatures.choosy),
            first_temperature=temperatures.first * temperatures.cost_unit,
            cooling=temperatures.last / temperatures.first,
        )
        self._memory = Struct(
            **new_guide(search, 0.0) | {"credit": _CREDIT * temperatures.cost_unit},
            nights=search.piece_of[focus],
            pieces=np.unique(search.piece_of[focus]),
            best=search.room[0].copy(),
            best_cost=int(search.schedule_cost[0]),
        )
        attach_measure(search, entropy, PlainPython())
        bindings = {"mutate": _mutate, "select": _select, "accept": _accept, "keep": keep_as_parent}
        arguments = search, params, self._memory
        entry = entry_point(evolve, (*arguments, 1), "the start solver", bindings.copy, "solver")
        self._advance: Callable[[int], None] = partial(entry, *arguments)

    def run(
        self, proposals: int | None, seconds: float | None, is_enough: Callable[[int], bool]
    ) -> tuple[Schedule, Schedule]:
        """Returns the last schedule, and the cheapest. It ends early if that cost `is_enough`."""
        search, budget = (
            self._search,
            Budget(proposals=proposals or None, seconds=seconds and max(seconds, 1e-6)),
        )
        budget.set_clock_of(search)
        drive(self._advance, search, budget, lambda _: is_enough(self._memory.best_cost))
        return search.schedules()[0], self._memory.best[search.piece_of].astype(np.uint16)


@kernel
def _mutate(search: Search, params: Struct, memory: Struct) -> bool:
    if search.proposals % 1024 == 0:
        memory.temperature = params.first_temperature * params.cooling**search.progress
    # Long stays carry more of the cost, so half of the draws go by nights.
    choices = memory.nights if search.proposals & 1 else memory.pieces
    piece = signed(choices[random_int(search, len(choices))])
    return propose_move_of(search, params, memory, piece)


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
