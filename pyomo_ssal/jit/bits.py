"""Gives kernels bit sets: item i is bit i % 64 of word i // 64 in an array of uint64."""

from typing import Any

import numpy as np
from llvmlite import ir

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined, numba


@inlined
def has_bit(words: Ints, item: int) -> bool:
    return words[item >> 6] & _mask(item) != 0


@inlined
def set_bit(words: Ints, item: int) -> None:
    words[item >> 6] |= _mask(item)


@inlined
def clear_bit(words: Ints, item: int) -> None:
    words[item >> 6] &= ~_mask(item)


@inlined
def next_bit(words: Ints, start: int) -> int:
    """Return the set's first item from `start` on, or -1 if there is none."""
    wanted = ~(_mask(start) - np.uint64(1))
    for word in range(start >> 6, len(words)):
        if words[word] & wanted:
            return 64 * word + _trailing_zeros(words[word] & wanted)
        wanted = ~np.uint64(0)
    return -1


@inlined
def _mask(item: int) -> np.uint64:
    """Return the word in which only this item's bit is set."""
    return np.uint64(1) << np.uint64(item & 63)


@numba.extending.intrinsic
def _trailing_zeros(context: Any, word: Any) -> Any:
    """Return the index of the lowest set bit of a word, which must not be zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_never_zero = ir.IntType(1)(1)
        return builder.cttz(arguments[0], is_never_zero)

    return numba.int64(numba.uint64), generate
