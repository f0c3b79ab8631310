"""Annealed acceptance, with a price on cost that rises as a schedule nears the limit."""

import math
from typing import Any

from pastune.compiled.jit import kernel
from pastune.compiled.random import random_float
from pastune.compiled.struct import Struct
from pastune.operators.interface import acceptance
from pastune.operators.parameters import Real
from pastune.search.loop import BATCH
from pastune.search.state import Search

_SOFTENING = 8  # tenths added to the slack, so that the limit itself can be reached
_TINY = 1e-6


def _scale(name: str, low: float, high: float, default: float, help: str) -> Real:
    return Real(name, low, high, default=default, log=True, least=_TINY, help=help)


COOLING = [
    _scale("temperature", 2, 40, 26.651, "at the start, in population x nats"),
    _scale("final_temperature", 0.1, 3, 0.2495, "at the end"),
    _scale("barrier", 20, 2000, 192.0716, "weight of log(slack) at the start"),
    _scale("final_barrier", 0.5, 50, 11.993, "at the end"),
]


def cooling_memory(search: Search, params: Struct) -> dict[str, Any]:
    return {
        # In this unit one move's gain is much the same for any size of population.
        "bit_value": search.population * math.log(2),
        "temperature": params.temperature,
        "barrier": params.barrier,
        "cooled_at": 0,
    }


@kernel
def cool(search: Search, params: Struct, memory: Struct) -> None:
    if search.proposals - memory.cooled_at >= BATCH:
        done, memory.cooled_at = search.progress, search.proposals
        memory.temperature = params.temperature ** (1 - done) * params.final_temperature**done
        memory.barrier = params.barrier ** (1 - done) * params.final_barrier**done


@kernel
def soft_slack(search: Search) -> int:
    return search.limit - search.offspring_cost + _SOFTENING


@acceptance(COOLING, memory=cooling_memory)
def metropolis(
    search: Search, params: Struct, memory: Struct, gain: float, added_cost: int
) -> bool:
    """Anneals on entropy plus barrier x log(slack), so that slack is kept for good gains.

    This is the acceptance rule of `anneal`. Give it to `operator` as `accept`.

    Args:
        search: The running search.
        params: They hold the first and the final temperature and barrier.
        memory: It holds the present `temperature` and `barrier`, which an operator may read.
        gain: The change in diversity, in bits.
        added_cost: The change in cost, in tenths.

    Returns:
        Whether the offspring is kept.
    """
    cool(search, params, memory)
    worth = memory.bit_value * gain
    if added_cost:
        worth += memory.barrier * math.log(soft_slack(search) / (soft_slack(search) + added_cost))
    return worth >= 0 or random_float(search) < math.exp(worth / memory.temperature)
