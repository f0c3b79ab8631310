from pastune.compiled.jit import kernel, rare_kernel
from pastune.compiled.random import random_int
from pastune.compiled.struct import Struct
from pastune.operators.interface import operator
from pastune.search.patients import is_free, most_refund, place, remove, room_of, slack, stay_cost
from pastune.search.state import Search


@operator(proposals_per_evaluation=1000)
def swap(search: Search, params: Struct, memory: Struct) -> bool:
    """Two random patients exchange rooms.

    This is the paper's standard operator. It has no parameters.

    Args:
        search: The running search.
        params: The caller's parameters, to which pastune adds those of this operator.
        memory: The caller's memory, to which pastune adds that of this operator.

    Returns:
        Whether it made an offspring.
    """
    if search.patients < 2:
        return False
    one, other = random_int(search, search.patients), random_int(search, search.patients - 1)
    other += other >= one
    one_room, other_room = room_of(search, one), room_of(search, other)
    # Most swaps cost too much whoever else is in the rooms, and need not be carried out.
    cost = stay_cost(search, one, other_room) + stay_cost(search, other, one_room)
    if cost - most_refund(search, one) - most_refund(search, other) > slack(search):
        return False
    return _exchange(search, one, other, one_room, other_room)


@rare_kernel
def _exchange(search: Search, one: int, other: int, one_room: int, other_room: int) -> bool:
    remove(search, one)
    remove(search, other)
    return _try_place(search, one, other_room) and _try_place(search, other, one_room)


@kernel
def _try_place(search: Search, patient: int, room: int) -> bool:
    free = is_free(search, patient, room)
    if free:
        place(search, patient, room)
    return free
