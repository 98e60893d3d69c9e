"""Finds dominance bounds and implied integers. These keep an optimum, but drop feasible points.

A variable whose profit is not positive need be no larger than its rows require. Take any feasible
point, and lower such a variable until its own bound or some row stops it. The point stays feasible,
and is worth no less. So some optimum has all of them that low, which gives

- a dominance bound: an integer is at most the largest value that any row can require; and
- an implied integer: a continuous variable, such as the overrun of a capacity, is a multiple of the
  last decimal place of its lower bound and of the rows that can stop it, if all other variables in
  those rows are integer.

Only claims may rest on these reductions. No cut may, since the dropped points are feasible.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Mask
from pyomo_ssal.core.decimals import decimal_places
from pyomo_ssal.core.problem import STRICT_TOLERANCE, LinearSystem, Problem, tolerance_scales

_MOST_PLACES = 6
#: This limits the passes. A chain of rows, such as those that order bins, takes one for each row.
_MOST_ENTRIES_IN_ALL_PASSES = 20_000_000


class Reduced(NamedTuple):
    """Holds a problem with dominance bounds, in which the implied integers are integer."""

    problem: Problem
    #: A variable of `problem` is the original variable times this power of ten.
    per_unit: Floats


def with_dominance_bounds(problem: Problem) -> Reduced:
    """Return a reduced problem with the same optimum. Fixed variables are taken to stay fixed."""
    system = problem.relaxation
    may_fall = (problem.profit <= 0) & (system.lower < system.upper) & np.isfinite(system.lower)
    steps = _steps_per_unit(problem)
    is_implied_integer = may_fall & ~problem.integer & (steps > 0)
    per_unit = np.where(is_implied_integer, steps, 1.0)
    integer = problem.integer | is_implied_integer
    # A scaled lower bound is an integer already. Rounding an upper bound down loses no integer
    # value, and the 0.1 keeps one that exceeds the bound by a tolerance.
    lower = np.where(is_implied_integer, np.round(system.lower * per_unit), system.lower)
    upper = np.where(is_implied_integer, np.floor(system.upper * per_unit + 0.1), system.upper)
    matrix = system.matrix.with_values(system.matrix.value / per_unit[system.matrix.column])
    system = replace(system, matrix=matrix, lower=lower, upper=upper)
    system = _with_upper_bounds(system, may_fall & integer)
    reduced = replace(
        problem,
        system=system,
        profit=problem.profit / per_unit,
        integer=integer,
        binary=integer & (system.lower >= 0) & (system.upper <= 1),
        fixed_value=np.full(problem.width, np.nan),
    )
    return Reduced(reduced, per_unit)


def _steps_per_unit(problem: Problem) -> Floats:
    """Return the power of ten that makes each continuous variable an implied integer, or 0.

    A variable that is lowered stops at the value that some row requires, or at its own lower bound.
    The power must make each of those values an integer.
    """
    system = problem.relaxation
    matrix, limit, source, _ = system.sides
    is_continuous = ~problem.integer[matrix.column]
    # A <= row can stop a falling variable only where its coefficient is negative.
    can_stop = is_continuous & (matrix.value < 0)
    size = matrix.row_sums(np.where(can_stop, -matrix.value, 0.0))
    has_one_continuous = matrix.row_sums(is_continuous) == 1
    is_suitable = has_one_continuous & (size > 0) & (system.error[source] == 0)
    size[~is_suitable] = 1.0
    places = np.maximum(
        matrix.row_maxima(decimal_places(matrix.value / size[matrix.row]).astype(float)),
        decimal_places(limit / size),
    )
    places[~is_suitable] = np.inf
    finite_lower = np.where(np.isfinite(system.lower), system.lower, 0.0)
    most_places = decimal_places(finite_lower).astype(float)
    np.maximum.at(most_places, matrix.column[can_stop], places[matrix.row[can_stop]])
    steps = 10.0 ** np.minimum(most_places, _MOST_PLACES)
    return np.where(most_places <= _MOST_PLACES, steps, 0.0)


def _with_upper_bounds(system: LinearSystem, wanted: Mask) -> LinearSystem:
    """Bound each `wanted` integer by the largest value that any row can require of it.

    Passes go on while they give some variable its first upper bound.
    """
    matrix, limit, _, _ = system.sides
    # A row may be missed by what our own check allows, or noise would round a bound of 1 up to 2.
    limit = limit + STRICT_TOLERANCE * tolerance_scales(matrix)
    entries = np.flatnonzero(wanted[matrix.column] & (matrix.value < 0))
    row, column, size = matrix.row[entries], matrix.column[entries], -matrix.value[entries]
    lower, upper = system.lower, system.upper
    for _ in range(1 + _MOST_ENTRIES_IN_ALL_PASSES // (1 + len(matrix.value))):
        # The worst case has each negative term at its lower bound, and each other at its upper.
        heaviest = np.where(matrix.value > 0, upper[matrix.column], lower[matrix.column])
        shortfall = matrix.row_sums(matrix.value * heaviest) - limit
        enough = lower.copy()
        np.maximum.at(enough, column, lower[column] + np.ceil(shortfall[row] / size))
        before = upper
        upper = np.where(wanted, np.minimum(upper, enough), upper)
        if np.array_equal(np.isinf(before), np.isinf(upper)):
            break
    return replace(system, upper=upper)
