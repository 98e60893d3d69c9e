"""Floats as the user meant them: short decimals, and the most that rounding can move a sum."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

#: The places of a number that is no short decimal.
ENDLESS = 10
#: A few units in the last place, which is what writing 0.29 * 100 costs.
_NOISE = 2.0**-50
#: Past this, so much noise would make any number look whole.
_LARGEST_DECIMAL = 2.0**47


def decimal_places(values: Floats) -> Ints:
    """The fewest places that write each number, or `ENDLESS`."""
    places = np.zeros(len(values), np.int64)
    waiting = np.flatnonzero(values != np.round(values))
    for count in range(ENDLESS):
        scaled = np.abs(values[waiting]) * 10.0**count
        is_whole = np.abs(scaled - np.round(scaled)) <= _NOISE * scaled
        waiting = waiting[~(is_whole & (scaled < _LARGEST_DECIMAL))]
        places[waiting] += 1
    return places


def as_written(values: Floats) -> list[Any]:
    """Exact numbers: integers, short decimals as fractions, and any other float as it is."""
    return [
        round(value) if places == 0
        else Fraction(value) if places == ENDLESS
        else Fraction(round(value * 10**places), 10**places)
        for value, places in zip(values.tolist(), decimal_places(values).tolist())
    ]  # fmt: skip


def rounding_margin(terms: Any, magnitude: Any) -> Any:
    """More than the error in any float sum of `terms` products of total size `magnitude`."""
    return 2.0**-51 * (terms + 4) * magnitude
