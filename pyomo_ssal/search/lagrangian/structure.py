"""From a layout to the kernels' model: the top block, the links, and their first multipliers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask
from pyomo_ssal.presolve.capacities import NO_INDICATOR, Capacities
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.lagrangian.blocks import Layout
from pyomo_ssal.search.lagrangian.covers import covers_that_need_only_one
from pyomo_ssal.search.lagrangian.links import as_links, as_ranges
from pyomo_ssal.search.lagrangian.records import Blocks, Model

#: Sums of capacities up to this are exact in floats.
_LARGEST_CAPACITY = 2**52


class _TopRow(NamedTuple):
    """weights.x <= capacity at every feasible point. Only switches have a weight, of any sign."""

    weights: Floats
    capacity: float


def build_model(part: Part, layout: Layout) -> tuple[Model, Floats]:
    """The model, which has the part's best points, and the LP's multipliers for its links."""
    duals = part.new_lp(layout.knapsacks.as_system()).maximise(part.profit.astype(float)).duals
    top_row = _row_over_indicators(layout, part.profit, duals)
    # From here on these variables stand for their complements, so no block has a negative weight.
    is_flipped = layout.is_negated | (top_row.weights < 0)
    profit = np.where(is_flipped, -part.profit, part.profit)
    constant = int(part.profit[is_flipped].sum())
    priced = np.flatnonzero(~layout.implied)
    ranges = as_ranges(layout.knapsacks.take_rows(priced).complemented(is_flipped), duals[priced])

    found = layout.blocks
    if not part.is_capped:
        is_indicator = np.isin(np.arange(len(profit)), found.indicator)
        rows, lower, upper, _ = ranges
        covers = covers_that_need_only_one(rows, lower, upper, profit, is_indicator, part.margin)
        ranges = ranges._replace(upper=np.where(covers, 1.0, upper))

    block_of, column = _in_block_order(found)
    weight = found.loads.column_sums(found.loads.value)
    top_weighs = np.abs(top_row.weights).max() > 1
    model = Model(
        column=column,
        is_flipped=is_flipped[column].astype(np.int8),
        profit=profit[column],
        constant=constant,
        total_profit=float(np.abs(profit).sum() + abs(constant)),
        blocks=_with_top(found, weight, top_row, block_of, column),
        links=as_links(ranges, block_of, weight * top_weighs, column),
    )
    return model, ranges.multipliers


def _row_over_indicators(layout: Layout, profit: Ints, duals: Floats) -> _TopRow:
    """The model's dearest such row. Failing that, if opening is free, a row that limits it;
    and if not, that the open blocks must hold all the demand.
    """
    weights, blocks = layout.knapsacks.weights, layout.blocks
    switched = np.flatnonzero(blocks.has_indicator)
    indicators = blocks.indicator[switched]
    opens_at_one: Mask = blocks.closed_at[switched] == 0
    #: By how much each switch changes when its block opens.
    opening = np.zeros(weights.width)
    opening[indicators] = np.where(opens_at_one, 1, -1)

    is_over_indicators = (weights.row_sums(opening[weights.column] == 0) == 0) & (
        weights.lengths > 2
    )
    if np.all(opening * profit >= 0):
        worth = is_over_indicators * weights.row_sums(weights.value * opening[weights.column] > 0)
    else:
        worth = is_over_indicators * duals * weights.row_sums(np.abs(weights.value))
    if worth.max() > 0:
        row = layout.knapsacks.take_rows(np.array([worth.argmax()]))
        return _TopRow(row.weights.dense()[0], row.capacity[0])

    opened = np.zeros(weights.width)
    if not len(switched) or blocks.capacity.sum() > _LARGEST_CAPACITY:
        return _TopRow(opened, 0.0)
    opened[indicators] = blocks.capacity[switched] * opening[indicators]
    open_at_zero = blocks.capacity.sum() - blocks.capacity[switched[opens_at_one]].sum()
    # open_at_zero + opened.x >= demand
    return _TopRow(-opened, open_at_zero - layout.demand)


def _in_block_order(found: Capacities) -> tuple[Ints, Ints]:
    """Each variable's block, and the variables by block. The top starts with the switches."""
    top = len(found.capacity)
    block_of = np.full(found.loads.width, top)
    block_of[found.loads.column] = found.loads.row
    rank_in_top = np.full(found.loads.width, top)
    rank_in_top[found.indicator[found.has_indicator]] = np.flatnonzero(found.has_indicator)
    return block_of, np.lexsort((rank_in_top, block_of))


def _with_top(
    found: Capacities, weight: Floats, top_row: _TopRow, block_of: Ints, column: Ints
) -> Blocks:
    """A switch with a negative weight in the top row is flipped to close at its other value."""
    top, switched = len(found.capacity), np.flatnonzero(found.has_indicator)
    indicators, place_of = found.indicator[switched], np.argsort(column)
    indicator, closed_at = np.full(top + 1, NO_INDICATOR), np.zeros(top + 1, np.int64)
    indicator[switched] = place_of[indicators]
    closed_at[switched] = found.closed_at[switched] ^ (top_row.weights[indicators] < 0)
    top_capacity = top_row.capacity - np.minimum(top_row.weights, 0).sum()
    return Blocks(
        start=np.concatenate(([0], np.cumsum(np.bincount(block_of, minlength=top + 1)))),
        weight=(weight + np.abs(top_row.weights))[column].astype(np.int64),
        capacity=np.append(found.capacity, top_capacity).astype(np.int64),
        indicator=indicator,
        closed_at=closed_at,
    )
