"""The rows that are priced, as ranges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.lagrangian.records import Links

#: How much faster the multipliers move along their trend than across it.
_TREND = 8


class Ranges(NamedTuple):
    """lower <= rows x <= upper, with a multiplier for each that is positive against `upper`."""

    rows: Matrix
    lower: Floats
    upper: Floats
    multipliers: Floats


def as_ranges(knapsacks: Knapsacks, duals: Floats) -> Ranges:
    """The same rows. An equation becomes one range, and a demand gets positive numbers."""
    mirror = knapsacks.mirrors
    kept = np.flatnonzero(mirror < np.arange(len(mirror)))
    rows, upper, multipliers = (
        knapsacks.weights.take_rows(kept),
        knapsacks.capacity[kept],
        duals[kept],
    )
    is_equation = mirror[kept] >= 0
    lower = np.where(is_equation, upper, -np.inf)
    multipliers[is_equation] -= duals[mirror[kept][is_equation]]

    is_demand = rows.row_sums(rows.value > 0) == 0
    return Ranges(
        rows=rows.with_values(np.where(is_demand[rows.row], -rows.value, rows.value)),
        lower=np.where(is_demand, -upper, lower),
        upper=np.where(is_demand, -lower, upper),
        multipliers=np.where(is_demand, -multipliers, multipliers),
    )


def as_links(ranges: Ranges, block_of: Ints, trend_weight: Floats, column: Ints) -> Links:
    """By variable, in the order `column`. A choice's trend is its least `trend_weight`."""
    rows = ranges.rows
    labels = len(block_of) + 1
    meetings = np.unique(rows.row * labels + block_of[rows.column])
    blocks_met = np.bincount(meetings // labels, minlength=rows.height)
    is_at_most_one: Mask = (rows.row_sums(rows.value != 1) == 0) & (ranges.upper == 1)
    is_choice = is_at_most_one & (blocks_met == rows.lengths)
    trend = np.where(is_choice, rows.row_minima(trend_weight[rows.column]), 0.0)
    by_variable = rows.transposed().take_rows(column)
    return Links(
        start=by_variable.start.astype(np.uint64),
        row=by_variable.column.astype(np.uint32),
        value=by_variable.value.astype(np.int64),
        lower=ranges.lower,
        upper=ranges.upper,
        size=2 * rows.row_sums(np.abs(rows.value)),
        scale=1 / np.maximum(rows.row_maxima(np.abs(rows.value)), 1) ** 2,
        is_choice=is_choice.astype(np.int64),
        trend=_TREND * trend / max(float(np.linalg.norm(trend)), 1.0),
    )
