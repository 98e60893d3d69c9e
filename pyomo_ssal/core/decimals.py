"""Floats as the user meant them: short decimals, and the most that rounding can move a sum."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

#: The places of a number that is no short decimal.
ENDLESS = 10
#: A few units in the last place, which is what writing 0.29 * 100 costs.
NOISE = 2.0**-50
#: Past this, so much noise would make any number look whole.
_LARGEST_DECIMAL = 2.0**47


def decimal_places(values: Floats) -> Ints:
    """The fewest places that write each number, or `ENDLESS`."""
    places = np.zeros(len(values), np.int64)
    waiting = np.flatnonzero(values != np.round(values))
    for count in range(ENDLESS):
        if not len(waiting):
            break
        scaled = np.abs(values[waiting]) * 10.0**count
        is_whole = np.abs(scaled - np.round(scaled)) <= NOISE * scaled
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


def error_of_sum(terms: Sequence[float]) -> float:
    """The most by which their sum in floats misses the sum that was meant. Whole ones are exact."""
    sizes = [abs(term) for term in terms if term]
    is_exact = sum(sizes) <= 2**53 and not any(size % 1 for size in sizes)
    return 0.0 if is_exact or len(sizes) < 2 else 2.0**-53 * (len(sizes) + 2) * sum(sizes)


def as_meant(number: float, error: float) -> tuple[float, float]:
    """The short decimal within the error, if there is one, and the error that it then has.

    So 0.1 + 0.2 - 0.3 is zero, and a difference of two large sums in cents is in cents.
    """
    for places in range(ENDLESS if error else 0):
        if (distance := abs(round(number, places) - number)) <= error:
            return round(number, places), error + distance
    return number, error
