"""Small whole profits that have the same maximisers as the user's.

Searches count in integers, and a cut's row must stay clear of solvers' tolerances. So decimals
are scaled, multiples of equations are taken off, and what dwarfs the rest becomes a first level
of a lexicographic goal. The work is done in Python's own integers, which are exact at any size.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.decimals import ENDLESS, as_written, decimal_places
from pyomo_ssal.core.knapsacks import Knapsacks

#: The most that the absolute profits add up to, so that searches can sum them in floats.
_LARGEST_TOTAL = 2**48
#: Profits are changed only where that makes them this many times smaller.
_WORTHWHILE = 16
_LARGEST_DENOMINATOR = 2**22


@dataclass(frozen=True)
class IntegerObjective:
    profit: Ints
    #: Profits that every maximiser maximises too, each at a higher level than the next.
    levels: list[Ints]
    #: What one unit of `profit` is worth to the user, at least.
    unit: float
    #: The most by which rounding can have changed the difference of two points, in those units.
    error: float
    #: How far below the best point a search should look for the second best, so that the
    #: cut's lift is not lost beside the profits.
    margin: int
    #: Whether it is just the user's profit in that unit, also at points that are not feasible.
    is_proportional: bool


def integer_objective(profit: Floats, knapsacks: Knapsacks) -> IntegerObjective:
    whole, unit, error = _as_integers(profit)
    span = int(knapsacks.upper.max())
    most = _LARGEST_TOTAL // span
    scaled, whole, levels = whole, _without_equations(whole, knapsacks), []
    is_whole_profit = np.array_equal(scaled, whole)
    while span == 1 and (level := _top_level(whole)):
        levels.append(level[0])
        whole = level[1]
    divisor = math.gcd(*whole) or 1
    whole, unit, error = whole // divisor, unit * divisor, error / divisor

    # Each level multiplies the total by about its own.
    room = max(2**20, most // math.prod(_total(level) + 1 for level in levels))
    whole, unit, error = _rounded(whole, unit, error, room)
    sizes = np.abs(whole[whole != 0]).astype(float)
    margin = int(min(sizes.max(), 4 * np.median(sizes))) >> 12 if len(sizes) else 0
    weighed: list[Any] = []
    for level in reversed(levels):
        whole = whole + (_total(whole) + 1) * level
        weighed = [level] + [lower + (_total(lower) + 1) * level for lower in weighed]
    if _total(whole) > 2 * most:
        whole, unit, error = _rounded(*_as_integers(profit), most)
        weighed, margin = [], int(np.abs(whole).max()) >> 12
    levels = [level.astype(np.int64) for level in weighed]
    return IntegerObjective(
        whole.astype(np.int64),
        levels,
        float(unit),
        float(error * span),
        margin,
        is_whole_profit and not levels,
    )


def _as_integers(profit: Floats) -> tuple[Any, Fraction, Fraction]:
    """Integers, their unit, and their total error in that unit."""
    exact = as_written(profit)
    unit = Fraction(1, math.lcm(*{number.denominator for number in exact}))
    if decimal_places(profit).max() == ENDLESS and (common := _common_unit(profit)):
        whole = [round(number / common) for number in exact]
        error = sum(abs(number / common - near) for number, near in zip(exact, whole))
        return np.array(whole, dtype=object), common, Fraction(error)
    whole = [number.numerator * (unit.denominator // number.denominator) for number in exact]
    return np.array(whole, dtype=object), unit, Fraction(0)


def _common_unit(profit: Floats) -> Fraction | None:
    """For whole numbers that were all multiplied by one rate, which would else split their ties."""
    largest, steps = float(np.abs(profit).max()), 1
    while True:
        scaled = profit / largest * steps
        off = np.abs(scaled - np.round(scaled))
        if off.max() <= 2.0**-50 * steps:
            return Fraction(largest) / steps
        more = Fraction(scaled[off.argmax()]).limit_denominator(_LARGEST_DENOMINATOR // steps)
        if more.denominator == 1:
            return None
        steps *= more.denominator


def _without_equations(whole: Any, knapsacks: Knapsacks) -> Any:
    """An equation's left side is the same at every feasible point, so it may be taken off."""
    if np.abs(whole).max() < 2**12:
        return whole
    whole = whole.copy()
    for row in np.flatnonzero(knapsacks.mirrors > np.arange(len(knapsacks))).tolist():
        columns, values = knapsacks.weights.entries(row)
        weights = values.astype(np.int64).astype(object)
        multiple = sorted(whole[columns] // weights)[len(columns) // 2]
        smaller = whole[columns] - multiple * weights
        if _WORTHWHILE * _total(smaller) < _total(whole[columns]):
            whole[columns] = smaller
    return whole


def _top_level(whole: Any) -> tuple[Any, Any] | None:
    """Small q and r with whole = g q + r, where one step of q outweighs all of r."""
    sizes = np.abs(whole)
    if sizes.max() < 2**12:
        return None
    large = sizes[sizes > sizes.max() >> 10]
    for step in math.gcd(*large), large.min():
        level = (whole + step // 2) // step
        rest = whole - step * level
        if 0 < _WORTHWHILE * _total(rest) < step and np.abs(level).max() < 2**12:
            return level, rest
    return None


def _rounded(whole: Any, unit: Fraction, error: Fraction, most: int) -> tuple[Any, Fraction, Any]:
    step = 1 << (_total(whole) // most).bit_length()
    near = (whole + step // 2) // step
    return near, unit * step, (error + _total(whole - step * near)) / step


def _total(whole: Any) -> int:
    return int(np.abs(whole).sum())
