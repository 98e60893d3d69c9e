"""Chooses factors that bring an LP's numbers near 1. As powers of two, they round nothing.

GLPK calls wrong answers optimal when coefficients are large. HiGHS drops such rows, and drops
the entries of a row that are tiny beside its largest.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Matrix, power_of_two_above
from pyomo_ssal.core.problem import LinearSystem

#: Solvers cope by themselves with sizes within this many powers of two.
_HARMLESS = 10
#: Each pass carries the estimates of size one row further.
_MOST_PASSES = 8
#: Sides beyond this stand for infinity.
_LARGEST_SIDE = 1e19


def column_scales(system: LinearSystem) -> Floats:
    """Return the likely size of each variable, or 1 where that is harmless or unknown.

    A variable with wide bounds, such as a sum of money, is taken to be as large as the rest of its
    rows.
    """
    matrix = system.matrix
    reach = np.maximum(np.abs(system.lower), np.abs(system.upper))
    size = np.where(reach <= 2**_HARMLESS, 1.0, 0.0)  # Zero stands for unknown.
    sides = np.abs([system.row_lower, system.row_upper])
    side = np.where(sides < _LARGEST_SIDE, sides, 0.0).max(axis=0)
    for _ in range(_MOST_PASSES):
        if size.all():
            break
        rest = np.maximum(side, matrix.row_maxima(np.abs(matrix.value) * size[matrix.column]))
        is_informative = (size[matrix.column] == 0) & (rest[matrix.row] > 0)
        if not is_informative.any():
            break
        exponent = np.log2(np.where(is_informative, rest[matrix.row] / np.abs(matrix.value), 1.0))
        estimates = matrix.column_sums(is_informative)
        geometric_mean = 2 ** np.round(matrix.column_sums(exponent) / np.maximum(estimates, 1))
        size = np.where(estimates > 0, np.minimum(geometric_mean, reach), size)
    is_harmless = (size == 0) | ((size >= 2.0**-_HARMLESS) & (size <= 2**_HARMLESS))
    return np.where(is_harmless, 1.0, power_of_two_above(size))


def row_scales(matrix: Matrix, column_scale: Floats) -> Floats:
    """Return the divisor that brings each row's largest scaled coefficient just under 1."""
    return power_of_two_above(matrix.row_maxima(np.abs(matrix.value) * column_scale[matrix.column]))


def profit_scales(profit: Floats) -> list[float]:
    """Return divisors of the objective, to be tried in turn.

    The first keeps small profits above the dual tolerance. The last keeps large profits harmless.
    """
    size = np.abs(profit[profit != 0])
    safe = float(power_of_two_above(size.max(initial=0.0))) / 2**10
    smallest = float(power_of_two_above(size.min())) if len(size) else safe
    fine = max(2**4 * smallest, safe / 2**16)
    return [fine, safe] if fine < safe else [safe]
