"""What the paper's three change mutations share: their parameters, and the adaptation of x."""

from typing import Any

from pastune.compiled.jit import kernel
from pastune.compiled.struct import Struct
from pastune.operators.parameters import Categorical, Integer, Parameter, Real
from pastune.problem.limits import UNLIMITED
from pastune.search.state import Search

# Under --evaluations alone rejected proposals are free, so an uncapped race goes to the
# largest x, which is 10 to 40 times slower. The paper's elites need about 2 proposals each.
TUNING_CAP = 3

Y = Integer("y", 0, 100, default=0, least=0, tuned=False, help="best rooms considered; 0 is all")


def gamma(default: int) -> Parameter:
    return Integer("gamma", 15, 50, default=default, least=0, help="preference for cheap rooms")


def adaptation(x_max: int, k: float, u: int) -> list[Parameter]:
    return [
        Integer("x_max", 10, 30, default=x_max, least=1, help="most patients moved"),
        Categorical(
            "k",
            [0.25, 0.5, 1, 2, 4, 8, 16],
            default=k,
            least=0.001,
            help="failed intervals that undo one success",
        ),
        Categorical(
            "u", [10, 50, 100, 200, 1000], default=u, least=1, help="offspring in an interval"
        ),
        Integer("x_min", 1, 10, default=2, least=1, tuned=False, help="fewest patients moved"),
        Real("F", 1.1, 4, default=2, least=1, tuned=False, help="what a success multiplies x by"),
    ]


def adaptation_memory(search: Search, params: Struct) -> dict[str, Any]:
    return {"x": float(min(params.x_min, params.x_max)), "since": 0, "diversity": search.diversity}


@kernel
def adapted_x(search: Search, params: Struct, memory: Struct) -> int:
    """After each interval of u, in the budget's unit, x grows if the diversity has, or shrinks."""
    spent = search.proposals if search.max_evaluations == UNLIMITED else search.evaluations
    if spent - memory.since >= params.u:
        factor = params.F if search.diversity > memory.diversity else params.F ** (-1 / params.k)
        memory.x = min(max(memory.x * factor, params.x_min), params.x_max)
        memory.since, memory.diversity = spent, search.diversity
    return int(memory.x + 0.5)
