"""Sets of items as rows of 64-bit words, for kernels."""

from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined, numba


@inlined
def has_bit(words: Ints, item: int) -> bool:
    return words[item >> 6] & _alone(item) != 0


@inlined
def set_bit(words: Ints, item: int) -> None:
    words[item >> 6] |= _alone(item)


@inlined
def clear_bit(words: Ints, item: int) -> None:
    words[item >> 6] &= ~_alone(item)


@inlined
def next_bit(words: Ints, start: int) -> int:
    """The first item from `start` on, or -1."""
    wanted = ~(_alone(start) - np.uint64(1))
    for word in range(start >> 6, len(words)):
        if words[word] & wanted:
            return 64 * word + _trailing_zeros(words[word] & wanted)
        wanted = ~np.uint64(0)
    return -1


@inlined
def _alone(item: int) -> np.uint64:
    return np.uint64(1) << np.uint64(item & 63)


@numba.extending.intrinsic
def _trailing_zeros(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], numba.core.cgutils.true_bit)

    return numba.int64(numba.uint64), generate
