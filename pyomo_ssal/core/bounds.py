"""Bounds that the rows imply, rounded outwards."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem

_MOST_PASSES = 40


class Tightened(NamedTuple):
    system: LinearSystem
    #: The rows that gave a bound.
    rows: Ints


def tighten(system: LinearSystem, wanted: Mask, integer: Mask) -> Tightened:
    """A term is at most its row's side less the least that the other terms can be.

    Passes go on while they halve some range. Bounds that cross mean that no point is feasible.
    """
    sides = system.sides
    matrix, lower, upper = sides.matrix, system.lower, system.upper
    used = np.zeros(len(sides.limit), dtype=bool)
    entries = np.flatnonzero(wanted[matrix.column])
    row, column, value = matrix.row[entries], matrix.column[entries], matrix.value[entries]
    for _ in range(_MOST_PASSES if len(entries) else 0):
        least = matrix.value * np.where(
            matrix.value > 0, lower[matrix.column], upper[matrix.column]
        )
        endless = np.isinf(least)
        least[endless] = 0.0
        magnitude = np.abs(sides.limit) + matrix.row_sums(np.abs(least))
        margin = rounding_margin(matrix.lengths, magnitude)[row]
        margin += integer[column] * FEASIBILITY_TOLERANCE * np.maximum(1.0, magnitude)[row]
        # The bound of the variable, or of its negative.
        most = ((sides.limit - matrix.row_sums(least))[row] + least[entries] + margin) / abs(value)
        most = np.where(integer[column], np.floor(most), most)
        most[matrix.row_sums(endless)[row] > endless[entries]] = np.inf

        improves = most < np.where(value > 0, upper[column], -lower[column])
        used[row[improves]] = True
        new_upper, negated_lower = upper.copy(), -lower
        np.minimum.at(new_upper, column[improves & (value > 0)], most[improves & (value > 0)])
        np.minimum.at(negated_lower, column[improves & (value < 0)], most[improves & (value < 0)])
        is_worth_more = np.any(
            (new_upper + negated_lower < 0.5 * (upper - lower))
            | (np.isinf(upper) != np.isinf(new_upper))
            | (np.isinf(lower) != np.isinf(negated_lower))
        )
        lower, upper = 0.0 - negated_lower, new_upper
        if not is_worth_more or np.any(lower > upper):
            break
    return Tightened(replace(system, lower=lower, upper=upper), np.unique(sides.source[used]))
