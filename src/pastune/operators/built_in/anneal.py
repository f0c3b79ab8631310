from typing import Any

from pastune.compiled.jit import kernel
from pastune.compiled.struct import Struct
from pastune.errors import InputError
from pastune.operators.built_in.metropolis import (
    COOLING,
    cool,
    cooling_memory,
    metropolis,
    soft_slack,
)
from pastune.operators.interface import operator
from pastune.operators.parameters import Integer, Real
from pastune.problem.costs import is_crowded
from pastune.problem.limits import UNLIMITED
from pastune.search.chains.moves import propose_chain_move
from pastune.search.chains.relay import relay
from pastune.search.chains.worth import new_guide
from pastune.search.loop import BATCH
from pastune.search.state import Search
from pastune.search.tables import PAIR_COSTS

# The defaults are the best elite in tuning/anneal-elites.json.
_OWN_COOLING = {
    "temperature": 8.0,
    "final_temperature": 0.1,
    "barrier": 240.0117,
    "final_barrier": 3.8075,
}
_PARAMETERS = [
    *COOLING,
    Real("relay", 0.1, 0.7, default=0.3765, least=0, most=0.99, help="its share of the budget"),
    Real("quench", 0.03, 1, default=0.27439, log=True, least=1e-6, help="cooling after the relay"),
    Real("exchange", 0.02, 0.6, default=0.02, least=0, most=0.9, help="share of Kempe chains"),
    Real("climb", 0, 0.5, default=0.0, least=0, most=1, help="chance of aiming a level dearer"),
    Real("screen", 0, 2, default=2.0, help="temperatures that a first step may lose"),
    Real("patience", 0.5, 8, default=2.5, least=0, help="temperatures that a chain may lose"),
    Integer("credit", 0, 100, default=70, least=0, help="tenths that a chain may hope to win back"),
    Integer("refills", 0, 8, default=3, least=0, help="most patients drawn into emptied beds"),
    Integer("chain_length", 2, 40, default=16, least=1, tuned=False, help="most patients evicted"),
    Real("relocations", 0, 0.2, default=0.02, least=0, most=1, tuned=False, help="their share"),
    Integer("founders", -1, 49, default=-1, least=-1, tuned=False, help="-1 is as time allows"),
    Integer("choosy", 0, 1, default=1, least=0, most=1, tuned=False, help="0 evicts at random"),
]
# The parameters stand as given at this many proposals for each piece and member, and for a start
# of this cost in tenths, in all and for each patient-night.
_USUAL_EFFORT, _USUAL_COST, _USUAL_NIGHT_COST = 30, 7000, 2.7
# Patient-nights rounded for each second of the budget, which takes about a tenth of it.
_FOUNDED_NIGHTS = 3000
# In a crowded hospital the founders do the relay's work, and a hot walk would waste their slack.
_AFTER_FOUNDERS = {"relay": 0.13, "temperature": 0.4, "barrier": 2.7}  # factors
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
    "relay": 0.0,
    "relocations": 0.08,
    "choosy": 0,
}


def _memory(search: Search, params: Struct) -> dict[str, Any]:
    """A dearer hospital has more slack to keep back, and more to win back in a chain."""
    cooling = cooling_memory(search, params)
    cost = int(search.schedule_cost[0]) if params.relay else 0
    size = max(cost / _USUAL_COST, 1) ** 0.5
    dearness = max(cost / len(search.piece_of) / _USUAL_NIGHT_COST, 1) ** 0.5
    own = {"size": size, "dearness": dearness, "credit": params.credit * dearness, "batch": -1}
    has_founders = len(search.founders) > 1
    lives_on_founders = has_founders and is_crowded(search.schedule_cost[0], len(search.piece_of))
    for name, factor in _AFTER_FOUNDERS.items():
        own[f"own_{name}"] = float(getattr(params, name)) * (factor if lives_on_founders else 1)
    return new_guide(search, cooling["bit_value"]) | cooling | own


def _founders(search: Search, params: Struct) -> int:
    """They cost time but no proposals, so only a budget in time alone has them unasked."""
    if params.relay == 0 and params.founders > 0:
        raise InputError("founders enter by the relay; set relay above 0, or founders to 0")
    if search.is_continued and params.founders > 0:
        raise InputError("founders enter by the relay, which a continued run skips; set founders=0")
    if params.founders >= 0 or params.relay == 0:
        return max(params.founders, 0)
    if min(search.max_proposals, search.max_evaluations) < UNLIMITED:
        return 0
    if search.is_continued or hasattr(search, PAIR_COSTS):  # rounding cannot see room-mates
        return 0
    if is_crowded(search.schedule_cost[0], len(search.piece_of)):
        return 2 * search.population  # some will pass the limit
    affordable = int(_FOUNDED_NIGHTS * search.max_seconds / len(search.piece_of))
    return min(affordable, search.population // 2) if affordable >= 3 else 0


@kernel
def _cool(search: Search, params: Struct, memory: Struct) -> None:
    """Constant during the relay. A longer run can afford to be hotter."""
    memory.cooled_at, reach = search.proposals + 1, 1.0  # so that the rule's own is never due
    if search.progress > 0:
        effort = search.proposals / search.progress / (search.population * search.pieces)
        reach = min(max(effort / _USUAL_EFFORT, 1.0), 40.0) ** 0.4
    memory.temperature = memory.own_temperature * reach * memory.dearness
    memory.barrier = memory.own_barrier * memory.size
    relay_share = 0.0 if search.is_continued else memory.own_relay
    if search.progress >= relay_share:
        done = (search.progress - relay_share) / (1 - relay_share)
        first_barrier = memory.barrier * params.quench**0.5
        memory.temperature = (memory.temperature * params.quench) ** (1 - done)
        memory.temperature *= params.final_temperature**done
        memory.barrier = first_barrier ** (1 - done) * (params.final_barrier * memory.size) ** done


# A streak of proposals on one parent keeps that schedule in the processor's nearest cache.
@operator(
    _PARAMETERS,
    memory=_memory,
    accept=metropolis,
    founders=_founders,
    defaults={"": _OWN_COOLING, "room-mates": _FOR_ROOM_MATES},
    streak=BATCH,
    proposals_per_evaluation=1000,
)
def anneal(search: Search, params: Struct, memory: Struct) -> bool:
    """Chain moves between two rooms, with priced cost and annealed acceptance.

    This is pastune's own operator, and the strongest.

    Args:
        search: The running search.
        params: The caller's parameters, to which pastune adds those of this operator.
        memory: The caller's memory, to which pastune adds that of this operator.

    Returns:
        Whether it made an offspring.

    Raises:
        ValueError: If the caller has already moved somebody in this proposal.
    """
    if search.touched_count:
        raise ValueError("the operator must call anneal before it moves anyone")
    if params.relay == 0:
        cool(search, params, memory)
    elif search.proposals // BATCH != memory.batch:  # a plug-in may call it only now and then
        memory.batch = search.proposals // BATCH
        _cool(search, params, memory)
    relay(search, memory, memory.own_relay)
    memory.price = memory.barrier / soft_slack(search)  # the barrier's slope
    return propose_chain_move(search, params, memory)
