"""Tightens the variables' bounds from the rows' least activities (bound propagation).

In a row a.x <= b, each term is at most b less the least that the other terms can be. The bounds are
rounded outwards, so every feasible point is kept.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.decimals import NOT_DECIMAL, decimal_places, rounding_margin
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem

_MOST_PASSES = 40


class Tightened(NamedTuple):
    """Holds a system with tighter bounds, and the rows that gave a bound."""

    system: LinearSystem
    rows: Ints


def tighten(
    system: LinearSystem, wanted: Mask, integer: Mask, as_written: bool = False
) -> Tightened:
    """Tighten the bounds of the `wanted` variables. Bounds that cross prove infeasibility.

    Passes go on while they halve some range or make some bound finite. If the numbers are still
    `as_written` by the user, a bound that is a short decimal comes out exactly.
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
        is_unbounded = np.isinf(least)
        least[is_unbounded] = 0.0
        magnitude = np.abs(sides.limit) + matrix.row_sums(np.abs(least))
        margin = rounding_margin(matrix.lengths, magnitude)[row]
        # An integer's bound is rounded down, which must not lose a value that a solver accepts.
        tolerance = FEASIBILITY_TOLERANCE * np.maximum(1.0, magnitude)[row]
        margin += np.where(integer[column], tolerance, 0.0)
        largest_term = (sides.limit - matrix.row_sums(least))[row] + least[entries]
        # This is an upper bound on x where its coefficient is positive, and otherwise on -x.
        bound = (largest_term + margin) / abs(value)
        if as_written:
            places = _places(matrix, least, sides.limit)[row]
            exact = _exact_quotients(largest_term, abs(value), places, margin)
            bound = np.where(np.isnan(exact) | integer[column], bound, exact)
        bound = np.where(integer[column], np.floor(bound), bound)
        # A row gives no bound if one of its other terms can fall without limit.
        bound[matrix.row_sums(is_unbounded)[row] > is_unbounded[entries]] = np.inf

        improves = bound < np.where(value > 0, upper[column], -lower[column])
        used[row[improves]] = True
        new_upper, negated_lower = upper.copy(), -lower
        np.minimum.at(new_upper, column[improves & (value > 0)], bound[improves & (value > 0)])
        np.minimum.at(negated_lower, column[improves & (value < 0)], bound[improves & (value < 0)])
        has_gained_much = np.any(
            (new_upper + negated_lower < 0.5 * (upper - lower))
            | (np.isinf(upper) != np.isinf(new_upper))
            | (np.isinf(lower) != np.isinf(negated_lower))
        )
        lower = 0.0 - negated_lower  # Plain negation would give -0.0.
        upper = new_upper
        if not has_gained_much or np.any(lower > upper):
            break
    return Tightened(replace(system, lower=lower, upper=upper), np.unique(sides.source[used]))


def _places(matrix: Matrix, terms: Floats, limit: Floats) -> Floats:
    """Return the decimal places of each row's limit and terms, and so of any sum of them."""
    return np.maximum(matrix.row_maxima(decimal_places(terms).astype(float)), decimal_places(limit))


def _exact_quotients(sums: Floats, divisors: Floats, places: Floats, margin: Floats) -> Floats:
    """Return each quotient that is a short decimal, free of rounding error, and NaN for others.

    A sum has these decimal places, and was computed to within the margin. If the margin is far
    below the last place, rounding to that place gives the true sum.
    """
    unit = 10.0**places
    quotients = np.round(sums * unit) / unit / divisors
    own_places = decimal_places(quotients)
    is_exact = (places < NOT_DECIMAL) & (margin * unit < 1e-3) & (own_places < NOT_DECIMAL)
    return np.where(is_exact, np.round(quotients * 10.0**own_places) / 10.0**own_places, np.nan)
