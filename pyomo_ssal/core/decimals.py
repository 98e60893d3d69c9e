"""Recovers the short decimals that floats stand for, and bounds the rounding error of sums.

A short decimal has fewer than ten places, as 0.29 does. It is taken to be what the user meant,
although its float is slightly off.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

#: What `decimal_places` gives for a number that is not a short decimal.
NOT_DECIMAL = 10
#: The relative error that any float may have: a few units in the last place, as in 0.29 * 100.
NOISE = 2.0**-50
#: Beyond this size, any number would lie within `NOISE` of an integer.
_LARGEST_DECIMAL = 2.0**47


def decimal_places(values: Floats) -> Ints:
    """Return the fewest decimal places that write each number, or `NOT_DECIMAL`."""
    places = np.zeros(len(values), np.int64)
    undecided = np.flatnonzero(values != np.round(values))
    for count in range(NOT_DECIMAL):
        if not len(undecided):
            break
        scaled = np.abs(values[undecided]) * 10.0**count
        is_integral = np.abs(scaled - np.round(scaled)) <= NOISE * scaled
        undecided = undecided[~(is_integral & (scaled < _LARGEST_DECIMAL))]
        places[undecided] += 1
    return places


def as_written(values: Floats) -> list[Any]:
    """Return the values as exact numbers, in the form that the user is likely to have written.

    An integer becomes an int, a short decimal its own Fraction, and any other float the Fraction of
    its binary value.
    """
    exact: list[Any] = []
    for value, places in zip(values.tolist(), decimal_places(values).tolist()):
        if places == 0:
            exact.append(round(value))
        elif places == NOT_DECIMAL:
            exact.append(Fraction(value))
        else:
            exact.append(Fraction(round(value * 10**places), 10**places))
    return exact


def rounding_margin(terms: Any, magnitude: Any) -> Any:
    """Return a bound on the rounding error in a float sum of `terms` products.

    `magnitude` is the sum of the products' absolute values.
    """
    return 2.0**-51 * (terms + 4) * magnitude


def error_of_sum(terms: Sequence[float]) -> float:
    """Return the most by which the float sum of the terms can miss the sum that was meant.

    Integers add up exactly while their total size is at most 2**53.
    """
    sizes = [abs(term) for term in terms if term]
    is_exact = sum(sizes) <= 2**53 and not any(size % 1 for size in sizes)
    if is_exact or len(sizes) < 2:
        return 0.0
    return 2.0**-53 * (len(sizes) + 2) * sum(sizes)


def nearest_decimal(number: float, error: float) -> tuple[float, float]:
    """Return the shortest decimal within `error` of the number, and that decimal's own error.

    So 0.1 + 0.2 - 0.3 is zero, and a difference of two large sums in cents is in cents. If no short
    decimal is that near, the arguments are returned unchanged.
    """
    if not error:
        return number, error
    for places in range(NOT_DECIMAL):
        if (distance := abs(round(number, places) - number)) <= error:
            return round(number, places), error + distance
    return number, error
