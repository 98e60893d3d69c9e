"""The objective cut (ours; it applies the simultaneous lifting of the thesis's section 2.3.4).

Let z be the exact maximum of an integer profit c over the knapsacks, x* a maximiser, F the
variables on which all maximisers agree, and H(x) the number of those on which x differs from
x*. If every other point is worth at most z - lead, then for L <= lead / |F|

    c.x + L H(x) <= z

holds at every feasible point: a maximiser has H = 0, and any other point has L H <= lead.
Nothing in that asks c to be the user's objective. When it is, LP optima agree with x* on F.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from pyomo_ssal.arrays import Floats, Ints, power_of_two_above
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.search.optima import Optima

_LARGEST_PROFIT = 2**30
_MOST_OPEN, _WIDE_GAP = 32, 2
#: Solvers go wrong on large coefficients, and lose L among their tolerances on small ones.
_LARGEST_COEFFICIENT = 1024


def integer_profits(profit: Floats) -> Ints:
    """A multiple of the profits: exact for short decimals, else rounded to 30 bits."""
    largest = np.abs(profit).max()
    for decimals in range(10):
        scaled = profit * 10.0**decimals
        if largest * 10.0**decimals > _LARGEST_PROFIT:
            break
        if np.allclose(scaled, np.round(scaled), rtol=1e-12, atol=0):
            whole = np.round(scaled).astype(np.int64)
            return whole // max(1, np.gcd.reduce(whole))
    return np.round(profit / power_of_two_above(largest) * _LARGEST_PROFIT).astype(np.int64)


def wanted_margin(profit: Ints) -> int:
    """How far below z to search, so that L is not lost beside the largest profit."""
    return int(np.abs(profit).max()) >> 12


def objective_cut(
    columns: Ints, profit: Ints, optima: Optima, held_columns: Ints, held_values: Floats
) -> Inequality | None:
    """The cut from a search in which `held_columns` stood at `held_values`.

    Those variables are lifted too, by enough to make the cut slack as soon as one of them
    moves, so it survives their being unfixed.
    """
    settled, at_one = optima.settled(len(columns)), optima.point(len(columns))
    # The row is multiplied by a power of two >= |F|, which makes L = lead and all else integer.
    multiple = 1 << max(0, int(settled.sum()) - 1).bit_length()
    values = multiple * profit + optima.lead * settled * np.where(at_one, -1, 1)
    rhs = multiple * optima.best - optima.lead * int((settled & at_one).sum())
    if not values.any():
        return None
    unit = power_of_two_above(float(np.abs(values).max())) / _LARGEST_COEFFICIENT

    release = 1 << max(0, int(np.maximum(values, 0).sum()) - rhs).bit_length()
    values = np.concatenate((values, np.where(held_values > 0, release, -release)))
    rhs += release * int((held_values > 0).sum())
    used = np.concatenate((columns, held_columns))[values != 0]
    return Inequality(used, values[values != 0] / unit, _round_up(rhs) / unit, "objective")


def would_help(optima: Optima, width: int, lp_profit: float) -> bool:
    """With many ties, finding a maximiser is left to the solver, and the cut's row hinders that.

    It then pays only if the bound is what the solver lacks.
    """
    return (~optima.settled(width)).sum() <= _MOST_OPEN or lp_profit >= optima.best + _WIDE_GAP


def merge(cuts: list[Inequality]) -> Inequality:
    """The sum of cuts, with the right side raised by as much as the left was rounded."""
    total: dict[int, Fraction] = {}
    for cut in cuts:
        for column, value in zip(cut.columns.tolist(), cut.values.tolist()):
            total[column] = total.get(column, 0) + Fraction(value)
    rounding = sum(max(Fraction(0), Fraction(float(value)) - value) for value in total.values())
    rhs = _round_up(sum(Fraction(cut.rhs) for cut in cuts) + Fraction(rounding))
    return Inequality(
        np.array(list(total)), np.array(list(total.values()), float), rhs, "objective"
    )


def _round_up(number: int | Fraction) -> float:
    nearest = float(number)
    return nearest if nearest >= number else math.nextafter(nearest, math.inf)
