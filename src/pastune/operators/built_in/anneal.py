from typing import Any

from pastune.compiled.struct import Struct
from pastune.operators.built_in.metropolis import (
    COOLING,
    cool,
    cooling_memory,
    metropolis,
    soft_slack,
)
from pastune.operators.interface import operator
from pastune.operators.parameters import Integer, Real
from pastune.search.chains.moves import propose_chain_move
from pastune.search.chains.worth import new_guide
from pastune.search.loop import BATCH
from pastune.search.state import Search

# These defaults, and those of COOLING, are the best elite in tuning/anneal-elites.json.
_MOVES = [
    Real("exchange", 0.02, 0.6, default=0.127, least=0, most=0.9, help="share of Kempe chains"),
    Real("climb", 0, 0.5, default=0.1133, least=0, most=1, help="chance of aiming a level dearer"),
    Real("screen", 0, 2, default=1.0578, help="temperatures that a first step may lose"),
    Real("patience", 0.5, 8, default=2.5554, least=0, help="temperatures that a chain may lose"),
    Integer("credit", 0, 100, default=55, least=0, help="tenths that a chain may hope to win back"),
    Integer("refills", 0, 8, default=7, least=0, help="most patients drawn into emptied beds"),
    Integer("chain_length", 2, 40, default=16, least=1, tuned=False, help="most patients evicted"),
]
# The best elite in tuning/room-mates-elites.json.
_FOR_ROOM_MATES = {
    "temperature": 43.6658,
    "final_temperature": 0.103,
    "barrier": 1844.5955,
    "final_barrier": 23.1381,
    "exchange": 0.04,
    "climb": 0.0,
    "screen": 4.0,
    "patience": 5.0,
    "credit": 75,
    "refills": 8,
}


def _memory(search: Search, params: Struct) -> dict[str, Any]:
    cooling = cooling_memory(search, params)
    return new_guide(search, cooling["bit_value"]) | cooling


# A streak of proposals on one parent keeps that schedule in the processor's nearest cache.
@operator(
    [*COOLING, *_MOVES],
    memory=_memory,
    accept=metropolis,
    defaults={"room-mates": _FOR_ROOM_MATES},
    streak=BATCH,
    proposals_per_evaluation=1000,
)
def anneal(search: Search, params: Struct, memory: Struct) -> bool:
    """Chain moves between two rooms, with priced cost and annealed acceptance."""
    cool(search, params, memory)
    memory.price = memory.barrier / soft_slack(search)  # the barrier's slope
    return propose_chain_move(search, params, memory)
