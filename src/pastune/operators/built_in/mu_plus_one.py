import math

from pastune.compiled.struct import Struct
from pastune.operators.interface import selection
from pastune.search.members import diversity_gain
from pastune.search.state import Search


@selection()
def mu_plus_one(search: Search, params: Struct, memory: Struct) -> int:
    """(mu + 1): drops the member that contributes least, unless the offspring contributes less."""
    least, best_gain = 0, -math.inf
    for member in range(search.population):
        gain = diversity_gain(search, member)
        if gain > best_gain:
            least, best_gain = member, gain
    return least  # the acceptance rule weighs the offspring against it
