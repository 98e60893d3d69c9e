"""Draws seeded random numbers in kernels. The generator's state is an array of one uint64."""

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined


@inlined
def random_below(state: Ints, limit: int) -> int:
    """Return an integer from 0 to limit - 1, for a limit under 2**31.

    This is Knuth's 64-bit linear congruential generator, of which only the high bits are used.
    """
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    high_bits = np.int64(state[0] >> np.uint64(32))
    return int((high_bits * limit) >> 32)


@inlined
def with_probability(state: Ints, probability: float) -> bool:
    return random_below(state, 1 << 30) < probability * (1 << 30)
