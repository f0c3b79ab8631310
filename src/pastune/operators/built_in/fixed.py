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
    """Moves x random patients to free rooms, preferring cheap ones."""
    return reassign(search, draw_patients(search, params.x), params.gamma, params.y)
