"""Fills the population from one long walk, in place of many short ones from the start.

What changes slowly, such as the genders of rooms, then differs between two members by all the
steps that lie between them.
"""

from pastune.compiled.jit import open_kernel, rare_kernel
from pastune.compiled.struct import Struct
from pastune.search.members import diversity_gain
from pastune.search.pieces import lift, put
from pastune.search.proposal import begin, keep_as_other, undo
from pastune.search.state import Search


@open_kernel
def relay(search: Search, memory: Struct, share: float) -> None:
    """Fills the population from one long walk. Call it first in each proposal.

    While the relay lasts, one member after another is the only parent. Each begins as a copy of the
    one before, or of the next founder. A run that continues a population has no relay, since that
    would overwrite all members but one.

    Args:
        search: The running search.
        memory: The operator's memory, which holds what `chain_memory` gave.
        share: The share of the run's budget that the relay takes, from 0 to below 1.

    Raises:
        ValueError: If the operator has already moved somebody in this proposal.
    """
    last = search.population - 1
    if memory.runner == last or share <= 0 or search.is_continued:
        return
    if search.touched_count:
        raise ValueError("the operator must call relay before it moves anyone")
    begin(search, memory.runner)
    due = share * (memory.runner + 1) / search.population
    spent = search.proposals >= due * search.max_proposals or search.time_used >= due
    if spent or search.evaluations >= due * search.max_evaluations:
        memory.runner += 1
        founder = memory.runner * len(search.founders) // search.population
        if founder > (memory.runner - 1) * len(search.founders) // search.population:
            _become(search, founder)
        gain = diversity_gain(search, memory.runner)
        search.measure_keep(search, search.measure_memory, memory.runner)
        keep_as_other(search, memory.runner, gain)
        undo(search)
        begin(search, memory.runner)


@rare_kernel
def _become(search: Search, founder: int) -> None:
    """Makes the offspring that founder."""
    for piece in range(search.pieces):
        if search.room[search.parent, piece] != search.founders[founder, piece]:
            lift(search, piece)
    for index in range(search.touched_count):
        put(search, search.touched[index], search.founders[founder, search.touched[index]])
