"""Finds small integer profits that have the same maximisers as the user's.

Searches count in integers, and a cut's row must stay clear of solvers' tolerances. So decimals are
scaled, multiples of equations are taken off, and profits that dwarf the rest become the first level
of a lexicographic objective. What is still too large is rounded, and the error is recorded. The
work is done in Python's own integers, which are exact at any size.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.decimals import NOT_DECIMAL, as_written, decimal_places
from pyomo_ssal.core.knapsacks import Knapsacks

#: The most that the absolute profits add up to, so that searches can sum them in floats.
_LARGEST_TOTAL = 2**48
#: Profits are changed only where that makes them this many times smaller.
_LEAST_SHRINKAGE = 16
#: The most units that `_common_unit` lets the largest profit have.
_LARGEST_DENOMINATOR = 2**22
#: Profits below this size are small enough as they are.
_SMALL = 2**12


@dataclass(frozen=True)
class IntegerObjective:
    """Holds the integer profits for a search, and how they relate to the user's."""

    profit: Ints
    #: Coarser profits that every maximiser maximises too: the top level of a lexicographic
    #: objective, then the top two combined, and so on.
    levels: list[Ints]
    #: What one unit of `profit` is worth to the user, at least.
    unit: float
    #: The most by which rounding can have changed the difference of two points, in those units.
    error: float
    #: How far below the best profit a search should look for the second best, so that the
    #: cut's lift is not lost beside the profits.
    margin: int
    #: Whether `profit` is just the user's profit in that unit, also at infeasible points.
    is_proportional: bool


def integer_objective(profit: Floats, knapsacks: Knapsacks) -> IntegerObjective:
    """Return integer profits with the same maximisers over the knapsacks, up to their `error`."""
    integers, unit, error = _as_integers(profit)
    span = int(knapsacks.upper.max())
    most = _LARGEST_TOTAL // span
    reduced = _without_equations(integers, knapsacks)
    has_all_terms = np.array_equal(reduced, integers)
    integers = reduced

    levels = []
    while span == 1 and (split := _top_level(integers)):
        level, integers = split
        levels.append(level)
    divisor = math.gcd(*integers) or 1
    integers = integers // divisor
    unit *= divisor
    error /= divisor

    # Each level multiplies the total by about its own.
    most_for_rest = max(2**20, most // math.prod(_total(level) + 1 for level in levels))
    integers, unit, error = _rounded(integers, unit, error, most_for_rest)
    sizes = np.abs(integers[integers != 0]).astype(float)
    margin = int(min(sizes.max(), 4 * np.median(sizes))) >> 12 if len(sizes) else 0

    # The levels go back on, lowest first, each with the least weight that outweighs all below it.
    combined: list[Any] = []
    for level in reversed(levels):
        integers = integers + (_total(integers) + 1) * level
        combined = [level] + [lower + (_total(lower) + 1) * level for lower in combined]
    if _total(integers) > 2 * most:  # The levels do not fit, so the plain profits are rounded.
        integers, unit, error = _rounded(*_as_integers(profit), most)
        combined = []
        margin = int(np.abs(integers).max()) >> 12
    levels = [level.astype(np.int64) for level in combined]
    return IntegerObjective(
        integers.astype(np.int64),
        levels,
        float(unit),
        float(error * span),
        margin,
        has_all_terms and not levels,
    )


def _as_integers(profit: Floats) -> tuple[Any, Fraction, Fraction]:
    """Return the profits as integers, the unit of those, and their total error in that unit."""
    exact = as_written(profit)
    unit = Fraction(1, math.lcm(*{number.denominator for number in exact}))
    if decimal_places(profit).max() == NOT_DECIMAL and (common := _common_unit(profit)):
        integers = [round(number / common) for number in exact]
        error = sum(abs(number / common - nearest) for number, nearest in zip(exact, integers))
        return np.array(integers, dtype=object), common, Fraction(error)
    integers = [number.numerator * (unit.denominator // number.denominator) for number in exact]
    return np.array(integers, dtype=object), unit, Fraction(0)


def _common_unit(profit: Floats) -> Fraction | None:
    """Return a unit of which all profits are multiples but for rounding, or None.

    This recovers integers that were all multiplied by one rate, whose rounding would otherwise
    split their ties.
    """
    largest = float(np.abs(profit).max())
    steps = 1
    while True:
        scaled = profit / largest * steps
        off = np.abs(scaled - np.round(scaled))
        if off.max() <= 2.0**-50 * steps:
            return Fraction(largest) / steps
        more = Fraction(scaled[off.argmax()]).limit_denominator(_LARGEST_DENOMINATOR // steps)
        if more.denominator == 1:
            return None
        steps *= more.denominator


def _without_equations(integers: Any, knapsacks: Knapsacks) -> Any:
    """Subtract a multiple of each equation from the profits, where that makes them much smaller.

    An equation's left side is the same at every feasible point, so the maximisers do not change.
    """
    if np.abs(integers).max() < _SMALL:
        return integers
    integers = integers.copy()
    for row in np.flatnonzero(knapsacks.opposite_rows > np.arange(len(knapsacks))).tolist():
        columns, values = knapsacks.weights.entries(row)
        weights = values.astype(np.int64).astype(object)
        multiple = sorted(integers[columns] // weights)[len(columns) // 2]  # The median ratio.
        smaller = integers[columns] - multiple * weights
        if _LEAST_SHRINKAGE * _total(smaller) < _total(integers[columns]):
            integers[columns] = smaller
    return integers


def _top_level(integers: Any) -> tuple[Any, Any] | None:
    """Split the profits of binaries into a top level q and a rest r, or return None.

    The profits equal g q + r, where q is small and g exceeds the total size of r. One step of q
    then outweighs all of r, so a maximiser maximises q first and r second.
    """
    sizes = np.abs(integers)
    if sizes.max() < _SMALL:
        return None
    large = sizes[sizes > sizes.max() >> 10]
    for step in math.gcd(*large), large.min():
        level = (integers + step // 2) // step
        rest = integers - step * level
        if 0 < _LEAST_SHRINKAGE * _total(rest) < step and np.abs(level).max() < _SMALL:
            return level, rest
    return None


def _rounded(
    integers: Any, unit: Fraction, error: Fraction, most: int
) -> tuple[Any, Fraction, Any]:
    """Divide the profits by a power of two so that they total about `most` or less, and round.

    Returns them with their new unit and error.
    """
    step = 1 << (_total(integers) // most).bit_length()
    nearest = (integers + step // 2) // step
    return nearest, unit * step, (error + _total(integers - step * nearest)) / step


def _total(integers: Any) -> int:
    return int(np.abs(integers).sum())
