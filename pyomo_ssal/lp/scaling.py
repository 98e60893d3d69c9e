"""Powers of two that bring an LP's numbers near 1, and so change no digit.

GLPK calls wrong answers optimal when coefficients are large. HiGHS drops such rows, and drops
the entries of a row that are tiny beside its largest.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Matrix, power_of_two_above
from pyomo_ssal.core.problem import LinearSystem

#: Solvers cope by themselves with sizes within this many powers of two.
_HARMLESS = 10
_LONGEST_CHAIN = 8
#: Sides beyond this stand for infinity.
_LARGEST_SIDE = 1e19


def column_scales(system: LinearSystem) -> Floats:
    """The likely size of each variable: a sum of money is as large as the rest of its rows."""
    matrix, reach = system.matrix, np.maximum(np.abs(system.lower), np.abs(system.upper))
    size = np.where(reach <= 2**_HARMLESS, 1.0, 0.0)
    sides = np.abs([system.row_lower, system.row_upper])
    side = np.where(sides < _LARGEST_SIDE, sides, 0.0).max(axis=0)
    for _ in range(_LONGEST_CHAIN):
        if size.all():
            break
        rest = np.maximum(side, matrix.row_maxima(np.abs(matrix.value) * size[matrix.column]))
        tells = (size[matrix.column] == 0) & (rest[matrix.row] > 0)
        if not tells.any():
            break
        exponent = np.log2(np.where(tells, rest[matrix.row] / np.abs(matrix.value), 1.0))
        votes = matrix.column_sums(tells)
        guess = 2 ** np.round(matrix.column_sums(exponent) / np.maximum(votes, 1))
        size = np.where(votes > 0, np.minimum(guess, reach), size)
    is_harmless = (size == 0) | ((size >= 2.0**-_HARMLESS) & (size <= 2**_HARMLESS))
    return np.where(is_harmless, 1.0, power_of_two_above(size))


def row_scales(matrix: Matrix, column_scale: Floats) -> Floats:
    return power_of_two_above(matrix.row_maxima(np.abs(matrix.value) * column_scale[matrix.column]))


def profit_scales(profit: Floats) -> list[float]:
    """To try in turn: one that keeps small profits above dual tolerances, and a cautious one."""
    size = np.abs(profit[profit != 0])
    cautious = float(power_of_two_above(size.max(initial=0.0))) / 2**10
    smallest = float(power_of_two_above(size.min())) if len(size) else cautious
    bold = max(2**4 * smallest, cautious / 2**16)
    return [bold, cautious] if bold < cautious else [cautious]
