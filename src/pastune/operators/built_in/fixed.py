from pastune.compiled.struct import Struct
from pastune.operators.built_in.change import TUNING_CAP, Y, gamma
from pastune.operators.interface import operator
from pastune.operators.parameters import Integer
from pastune.search.draw_patients import draw_patients
from pastune.search.reassign import reassign
from pastune.search.state import Search


@operator(
    [gamma(50), Integer("x", 10, 30, default=14, least=1, help="patients moved"), Y],
    tuning_cap=TUNING_CAP,
)
def fixed(search: Search, params: Struct, memory: Struct) -> bool:
    """Moves x random patients to free rooms, preferring cheap ones.

    This is the paper's fixed change mutation.

    Args:
        search: The running search.
        params: The caller's parameters, to which pastune adds those of this operator.
        memory: The caller's memory, to which pastune adds that of this operator.

    Returns:
        Whether it made an offspring.
    """
    return reassign(search, draw_patients(search, params.x), params.gamma, params.y)
