"""Chooses the one row over the indicators that the relaxation keeps, as the top block's knapsack.

Every feasible point satisfies the row, so it only strengthens the bound. No row of the part is
dropped for it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.search.lagrangian.blocks import Layout

#: Sums of capacities up to this are exact in floats.
_LARGEST_CAPACITY = 2**52


class TopRow(NamedTuple):
    """Holds the row  weights.x <= capacity.  Only indicators have a weight, which has any sign."""

    weights: Floats
    capacity: float

    def with_positive_weights(self) -> TopRow:
        """Return the row with each variable of negative weight replaced by x' = 1 - x.

        The term  -a x  is  a x' - a,  so the weight turns positive and the capacity grows by a.
        """
        return TopRow(np.abs(self.weights), self.capacity - np.minimum(self.weights, 0).sum())


def choose_top_row(layout: Layout, profit: Ints, duals: Floats) -> TopRow:
    """Return a row of the part that holds only indicators, or else the total capacity row."""
    opening = _change_on_opening(layout)
    row = _best_row_over_indicators(layout, opening, profit, duals)
    if row is None:
        return _total_capacity_row(layout, opening)
    weights = layout.knapsacks.weights.take_rows(np.array([row]))
    return TopRow(weights.dense()[0], layout.knapsacks.capacity[row])


def _change_on_opening(layout: Layout) -> Floats:
    """Return how each indicator changes when its block opens, 1 or -1, and 0 for the rest."""
    blocks = layout.blocks
    closed_at = blocks.closed_at[blocks.has_indicator]
    opening = np.zeros(layout.knapsacks.width)
    opening[blocks.indicator[blocks.has_indicator]] = np.where(closed_at == 0, 1, -1)
    return opening


def _best_row_over_indicators(
    layout: Layout, opening: Floats, profit: Ints, duals: Floats
) -> int | None:
    """Return the row over indicators alone that matters most, if any does.

    That is the row with the largest dual value for its scale. But if opening costs nothing, as in
    a p-median problem, it is the row that limits the opening of the most blocks.
    """
    weights = layout.knapsacks.weights
    is_opening_free = np.all(opening * profit >= 0)
    if is_opening_free:
        score = weights.row_sums(weights.value * opening[weights.column] > 0)
    else:
        score = duals * weights.row_sums(np.abs(weights.value))
    has_only_indicators = weights.row_sums(opening[weights.column] == 0) == 0
    score = np.where(has_only_indicators & (weights.lengths > 2), score, 0.0)
    return int(score.argmax()) if score.max() > 0 else None


def _total_capacity_row(layout: Layout, opening: Floats) -> TopRow:
    """Return the row "the open blocks can hold the total demand", or  0 <= 0  if there is none.

    A block's load is at most c if it is open, and 0 if not. The loads add up to at least the total
    demand, and therefore so do the capacities of the open blocks:

        (capacity that is open when all indicators are 0) + sum(c * opening * y)  >=  total demand
    """
    blocks = layout.blocks
    added_capacity = np.zeros(layout.knapsacks.width)
    if not blocks.has_indicator.any() or blocks.capacity.sum() > _LARGEST_CAPACITY:
        return TopRow(added_capacity, 0.0)
    indicators = blocks.indicator[blocks.has_indicator]
    added_capacity[indicators] = blocks.capacity[blocks.has_indicator] * opening[indicators]
    is_closed_at_zero = blocks.has_indicator & (blocks.closed_at == 0)
    open_at_zero = blocks.capacity[~is_closed_at_zero].sum()
    return TopRow(-added_capacity, open_at_zero - layout.total_demand)
