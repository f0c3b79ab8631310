"""Random numbers from a Struct's `random_state`: a Weyl sequence, scrambled by a wide product."""

import numpy as np

from pastune.compiled.bits import wide_product
from pastune.compiled.jit import kernel, signed
from pastune.compiled.struct import Struct

# The constants of the wyrand generator, as signed words.
_STEP = 0xA0761D6478BD642F - 2**64
_MIX = 0xE7037ED1A0B428DB - 2**64


@kernel
def random_bits(search: Struct) -> int:
    # Unsigned, because LLVM may assume that a signed sum never wraps around.
    state = signed(np.uint64(search.random_state) + np.uint64(_STEP))
    search.random_state = state
    high, low = wide_product(state, state ^ _MIX)
    return high ^ low


@kernel
def random_int(search: Struct, bound: int) -> int:
    """Draws a whole number uniformly, from the run's own seeded generator.

    Args:
        search: The running search.
        bound: How many numbers there are to draw from; at least 1.

    Returns:
        A number from 0 to bound - 1.
    """
    return wide_product(random_bits(search), bound)[0] & 0x7FFF_FFFF_FFFF_FFFF


@kernel
def random_float(search: Struct) -> float:
    """Draws a real number uniformly, from the run's own seeded generator.

    Args:
        search: The running search.

    Returns:
        A number that is at least 0 and below 1.
    """
    return (random_bits(search) & (2**53 - 1)) * 2.0**-53
