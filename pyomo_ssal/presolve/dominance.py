"""A variable that earns nothing need be no larger than its rows need. Only claims may use that.

Take any feasible point, and lower such a variable until its own bound or some row stops it. The
point stays feasible, and is worth no less. So some optimum has all of them that low, which gives

- an upper bound to an integer that states none: the most that any row can need; and
- whole values to a continuous overrun, in the last decimal place of its lower bound and of the rows
  that can need it, if all else in those rows is integer.

The points that this drops are feasible, so no cut may rest on it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Mask
from pyomo_ssal.core.decimals import decimal_places
from pyomo_ssal.core.problem import STRICT_TOLERANCE, LinearSystem, Problem, tolerance_scales

_MOST_PLACES = 6
#: A chain of rows, such as those that order bins, takes a pass for each link.
_MOST_ENTRIES_IN_ALL_PASSES = 20_000_000


class Whole(NamedTuple):
    problem: Problem
    #: Each of its variables counts this many for one of the original's.
    per_unit: Floats


def with_dominance_bounds(problem: Problem) -> Whole:
    """A problem with the same optimum. Fixed variables are taken to stay fixed."""
    system = problem.relaxation
    may_fall = (problem.profit <= 0) & (system.lower < system.upper) & np.isfinite(system.lower)
    per_unit = steps_per_unit(problem) * (may_fall & ~problem.integer)
    is_made_whole, per_unit = per_unit > 0, np.maximum(per_unit, 1.0)
    matrix, integer = system.matrix, problem.integer | is_made_whole
    # A lower bound is whole in these steps. Rounding an upper one down loses no whole value, nor
    # one that misses it by a tolerance.
    lower = np.where(is_made_whole, np.round(system.lower * per_unit), system.lower)
    upper = np.where(is_made_whole, np.floor(system.upper * per_unit + 0.1), system.upper)
    matrix = matrix.with_values(matrix.value / per_unit[matrix.column])
    system = replace(system, matrix=matrix, lower=lower, upper=upper)
    system = _with_needs_as_bounds(system, may_fall & integer)
    whole = replace(
        problem,
        system=system,
        profit=problem.profit / per_unit,
        integer=integer,
        binary=integer & (system.lower >= 0) & (system.upper <= 1),
        fixed_value=np.full(problem.width, np.nan),
    )
    return Whole(whole, per_unit)


def steps_per_unit(problem: Problem) -> Floats:
    """For each continuous variable: a power of ten that makes each of its stops whole, or 0.

    A variable that is lowered stops at what some row needs, or at its own lower bound.
    """
    system = problem.relaxation
    matrix, limit, source, _ = system.sides
    is_continuous = ~problem.integer[matrix.column]
    is_needed = is_continuous & (matrix.value < 0)
    size = matrix.row_sums(-matrix.value * is_needed)
    is_plain = (matrix.row_sums(is_continuous) == 1) & (size > 0) & (system.error[source] == 0)
    size[~is_plain] = 1.0
    places = np.maximum(
        matrix.row_maxima(decimal_places(matrix.value / size[matrix.row]).astype(float)),
        decimal_places(limit / size),
    )
    places[~is_plain] = np.inf
    most = decimal_places(np.where(np.isfinite(system.lower), system.lower, 0.0)).astype(float)
    np.maximum.at(most, matrix.column[is_needed], places[matrix.row[is_needed]])
    return np.where(most <= _MOST_PLACES, 10.0 ** np.minimum(most, _MOST_PLACES), 0.0)


def _with_needs_as_bounds(system: LinearSystem, wanted: Mask) -> LinearSystem:
    """For integers. Passes go on while they give some variable its first upper bound."""
    matrix, limit, _, _ = system.sides
    # A row may be missed by what our own check allows, or noise would round a need of 1 up to 2.
    limit = limit + STRICT_TOLERANCE * tolerance_scales(matrix)
    needs = np.flatnonzero(wanted[matrix.column] & (matrix.value < 0))
    row, column, size = matrix.row[needs], matrix.column[needs], -matrix.value[needs]
    lower, upper = system.lower, system.upper
    for _ in range(1 + _MOST_ENTRIES_IN_ALL_PASSES // (1 + len(matrix.value))):
        heaviest = np.where(matrix.value > 0, upper[matrix.column], lower[matrix.column])
        shortfall = matrix.row_sums(matrix.value * heaviest) - limit
        enough = lower.copy()
        np.maximum.at(enough, column, lower[column] + np.ceil(shortfall[row] / size))
        before, upper = upper, np.where(wanted, np.minimum(upper, enough), upper)
        if np.array_equal(np.isinf(before), np.isinf(upper)):
            break
    return replace(system, upper=upper)
