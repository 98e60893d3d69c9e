"""Bounds that the rows imply, rounded outwards."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.decimals import ENDLESS, decimal_places, rounding_margin
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem

_MOST_PASSES = 40


class Tightened(NamedTuple):
    system: LinearSystem
    #: The rows that gave a bound.
    rows: Ints


def tighten(
    system: LinearSystem, wanted: Mask, integer: Mask, as_written: bool = False
) -> Tightened:
    """A term is at most its row's side less the least that the other terms can be.

    Passes go on while they halve some range. Bounds that cross mean that no point is feasible.
    If the numbers are `as_written` by the user, a bound that is a short decimal comes out exactly.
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
        room = (sides.limit - matrix.row_sums(least))[row] + least[entries]
        # The bound of the variable, or of its negative.
        most = (room + margin) / abs(value)
        if as_written:
            exact = _exact_quotients(
                room, abs(value), _places(matrix, least, sides.limit)[row], margin
            )
            most = np.where(np.isnan(exact) | integer[column], most, exact)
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


def _places(matrix: Matrix, terms: Floats, limit: Floats) -> Floats:
    """For each row, the decimal places of its limit and terms, and so of any sum of them."""
    return np.maximum(matrix.row_maxima(decimal_places(terms).astype(float)), decimal_places(limit))


def _exact_quotients(sums: Floats, divisors: Floats, places: Floats, margin: Floats) -> Floats:
    """Each quotient that is a short decimal, free of rounding error. NaN for the others.

    A sum has these decimal places, and was computed to within the margin. If the margin is far
    below the last place, rounding to that place gives the true sum.
    """
    unit = 10.0**places
    quotients = np.round(sums * unit) / unit / divisors
    own_places = decimal_places(quotients)
    is_exact = (places < ENDLESS) & (margin * unit < 1e-3) & (own_places < ENDLESS)
    return np.where(is_exact, np.round(quotients * 10.0**own_places) / 10.0**own_places, np.nan)
