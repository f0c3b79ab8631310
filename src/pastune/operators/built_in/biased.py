from pastune.compiled.struct import Struct
from pastune.operators.built_in.change import (
    TUNING_CAP,
    Y,
    adaptation,
    adaptation_memory,
    adapted_x,
    gamma,
)
from pastune.operators.interface import operator
from pastune.search.draw_patients import draw_common_patients
from pastune.search.reassign import reassign
from pastune.search.state import Search


@operator(
    [gamma(47), *adaptation(x_max=14, k=1, u=200), Y],
    memory=adaptation_memory,
    record=["x"],
    tuning_cap=TUNING_CAP,
)
def biased(search: Search, params: Struct, memory: Struct) -> bool:
    """Like adaptive, preferring patients who have the same room in many schedules.

    This is the paper's biased change mutation.

    Args:
        search: The running search.
        params: The caller's parameters, to which pastune adds those of this operator.
        memory: The caller's memory, to which pastune adds that of this operator.

    Returns:
        Whether it made an offspring.

    Raises:
        ValueError: If the caller has already moved somebody in this proposal.
    """
    patients = draw_common_patients(search, adapted_x(search, params, memory))
    return reassign(search, patients, params.gamma, params.y)
