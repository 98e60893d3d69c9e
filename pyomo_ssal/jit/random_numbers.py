"""Seeded random numbers for kernels. The state is an array of one word."""

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined


@inlined
def below(state: Ints, limit: int) -> int:
    """From 0 to limit - 1, for a limit under 2**31. Knuth's linear congruence."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(state[0] >> np.uint64(32)) * limit >> 32)


@inlined
def happens(state: Ints, probability: float) -> bool:
    return below(state, 1 << 30) < probability * (1 << 30)
