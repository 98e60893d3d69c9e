"""Turns the rows that are dualised into ranges, and stores them as the kernels read them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.lagrangian.records import LinkingRows

#: The length of `LinkingRows.trend`, which sets how much faster the multipliers move along it.
_TREND_LENGTH = 8


class Ranges(NamedTuple):
    """Holds the rows  lower <= rows x <= upper."""

    rows: Matrix
    lower: Floats
    upper: Floats
    #: A positive multiplier belongs to the upper side, and a negative one to the lower.
    multipliers: Floats


def as_ranges(knapsacks: Knapsacks, duals: Floats) -> Ranges:
    """Return the same rows, with each equation as one range and each demand in positive numbers."""
    return _with_positive_demands(_with_equations_joined(knapsacks, duals))


def _with_equations_joined(knapsacks: Knapsacks, duals: Floats) -> Ranges:
    """Join each pair  a.x <= b, -a.x <= -b  into  b <= a.x <= b,  and subtract their duals."""
    mirror = knapsacks.opposite_rows
    # These are the later row of each pair, and the rows whose mirror is -1 because they have none.
    kept = np.flatnonzero(mirror < np.arange(len(mirror)))
    is_equation = mirror[kept] >= 0
    upper = knapsacks.capacity[kept]
    return Ranges(
        rows=knapsacks.weights.take_rows(kept),
        lower=np.where(is_equation, upper, -np.inf),
        upper=upper,
        multipliers=duals[kept] - np.where(is_equation, duals[mirror[kept]], 0.0),
    )


def _with_positive_demands(ranges: Ranges) -> Ranges:
    """Multiply each row without a positive entry by -1, so that a cover reads  sum(x) >= 1."""
    rows, lower, upper, multipliers = ranges
    is_demand = rows.row_sums(rows.value > 0) == 0
    return Ranges(
        rows=rows.with_values(np.where(is_demand[rows.row], -rows.value, rows.value)),
        lower=np.where(is_demand, -upper, lower),
        upper=np.where(is_demand, -lower, upper),
        multipliers=np.where(is_demand, -multipliers, multipliers),
    )


def as_linking_rows(
    ranges: Ranges, block_of: Ints, trend_weight: Floats, column: Ints
) -> LinkingRows:
    """Return the ranges stored by variable, for the variables in the order `column`.

    The trend of a choice row is in proportion to the least `trend_weight` of its variables.
    """
    rows = ranges.rows
    is_choice = _is_choice_row(ranges, block_of)
    trend = np.where(is_choice, rows.row_minima(trend_weight[rows.column]), 0.0)
    by_variable = rows.transposed().take_rows(column)
    return LinkingRows(
        start=by_variable.start.astype(np.uint64),
        row=by_variable.column.astype(np.uint32),
        value=by_variable.value.astype(np.int64),
        lower=ranges.lower,
        upper=ranges.upper,
        magnitude=2 * rows.row_sums(np.abs(rows.value)),
        step_scale=1 / np.maximum(rows.row_maxima(np.abs(rows.value)), 1) ** 2,
        is_choice=is_choice.astype(np.int64),
        trend=_TREND_LENGTH * trend / max(float(np.linalg.norm(trend)), 1.0),
    )


def _is_choice_row(ranges: Ranges, block_of: Ints) -> Mask:
    """Whether each row allows at most one of its variables, which all lie in different blocks."""
    rows = ranges.rows
    is_at_most_one: Mask = (rows.row_sums(rows.value != 1) == 0) & (ranges.upper == 1)
    base = len(block_of) + 1
    row_and_block = np.unique(rows.row * base + block_of[rows.column])
    blocks_in_row = np.bincount(row_and_block // base, minlength=rows.height)
    return is_at_most_one & (blocks_in_row == rows.lengths)
