"""Builds the kernels' model from a layout.

The kernels' knapsacks allow no negative weight, and lie on consecutive variables. So the model's
variables are the part's in another order, and some are complemented:

    model variable k  =  1 - x[column[k]]  if is_complemented[k],  and otherwise  x[column[k]].

Two disjoint sets of variables are complemented: the items with a negative weight in their block's
row, and the indicators with a negative weight in the top row. Putting x = 1 - x' changes

    the objective    p x            to  p - p x',  of which p goes into `Model.constant`
    a row            a x + ... <= b to  -a x' + ... <= b - a
    an indicator     closed at v    to  closed at 1 - v

This maps the part's points one to one to the model's, and keeps their feasibility and profit. The
LP's duals serve as multipliers on both sides, since each row keeps its slack. Only `covers` then
drops points.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.presolve.capacities import NO_INDICATOR, Capacities
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.lagrangian.blocks import Layout, with_complemented_indicators
from pyomo_ssal.search.lagrangian.covers import covers_that_need_only_one
from pyomo_ssal.search.lagrangian.linking_rows import Ranges, as_linking_rows, as_ranges
from pyomo_ssal.search.lagrangian.records import Blocks, Model
from pyomo_ssal.search.lagrangian.top_row import TopRow, choose_top_row


def build_model(part: Part, layout: Layout) -> tuple[Model, Floats]:
    """Return a model with the part's best solutions, and the LP's duals for its linking rows."""
    duals = part.new_lp(layout.knapsacks.as_system()).maximise(part.profit.astype(float)).duals
    top_row = choose_top_row(layout, part.profit, duals)

    # Complement the objective and all rows. The items in `layout.blocks` are complemented already.
    is_complemented_indicator = top_row.weights < 0
    is_complemented = layout.is_complemented_item | is_complemented_indicator
    profit = np.where(is_complemented, -part.profit, part.profit)
    constant = int(part.profit[is_complemented].sum())
    blocks = with_complemented_indicators(layout.blocks, is_complemented_indicator)
    top_row = top_row.with_positive_weights()
    linking = np.flatnonzero(layout.is_linking)
    rows = layout.knapsacks.take_rows(linking).complemented(is_complemented)
    ranges = as_ranges(rows, duals[linking])

    # Above a cap all solutions tie, so one that takes a needless variable may still be optimal.
    if not part.is_capped:
        ranges = _with_covers_as_equations(ranges, blocks, profit, part.margin)

    block_of, column = _in_block_order(blocks)
    model = Model(
        column=column,
        is_complemented=is_complemented[column].astype(np.int8),
        profit=profit[column],
        constant=constant,
        total_profit=float(np.abs(profit).sum() + abs(constant)),
        blocks=_with_top_block(blocks, top_row, block_of, column),
        linking=as_linking_rows(ranges, block_of, _trend_weights(blocks, top_row), column),
    )
    return model, ranges.multipliers


def _with_covers_as_equations(
    ranges: Ranges, blocks: Capacities, profit: Ints, margin: int
) -> Ranges:
    is_indicator = np.isin(np.arange(len(profit)), blocks.indicator)
    rows, lower, upper, _ = ranges
    needs_only_one = covers_that_need_only_one(rows, lower, upper, profit, is_indicator, margin)
    return ranges._replace(upper=np.where(needs_only_one, 1.0, upper))


def _in_block_order(blocks: Capacities) -> tuple[Ints, Ints]:
    """Return the block of each of the part's columns, and the columns sorted by block.

    Whatever is no item belongs to the top block, which comes last. It starts with the indicators,
    in the order of their blocks, as `relaxation.relax` expects.
    """
    top = len(blocks.capacity)
    block_of = np.full(blocks.loads.width, top)
    block_of[blocks.loads.column] = blocks.loads.row
    rank_in_top = np.full(blocks.loads.width, top)
    rank_in_top[blocks.indicator[blocks.has_indicator]] = np.flatnonzero(blocks.has_indicator)
    return block_of, np.lexsort((rank_in_top, block_of))


def _with_top_block(blocks: Capacities, top_row: TopRow, block_of: Ints, column: Ints) -> Blocks:
    """Return the blocks and then the top block, over the model's variables."""
    variable_of = np.argsort(column)
    indicator = np.where(blocks.has_indicator, variable_of[blocks.indicator], NO_INDICATOR)
    closed_at = np.where(blocks.has_indicator, blocks.closed_at, 0)
    # Only items weigh in the blocks and only indicators in the top row, so one array holds both.
    weight = blocks.loads.column_sums(blocks.loads.value) + top_row.weights
    sizes = np.bincount(block_of, minlength=len(blocks.capacity) + 1)
    return Blocks(
        start=np.concatenate(([0], np.cumsum(sizes))),
        weight=weight[column].astype(np.int64),
        capacity=np.append(blocks.capacity, top_row.capacity).astype(np.int64),
        indicator=np.append(indicator, NO_INDICATOR),
        closed_at=np.append(closed_at, 0),
    )


def _trend_weights(blocks: Capacities, top_row: TopRow) -> Floats:
    """Return the items' weights for `LinkingRows.trend`, or zeros if the top row only counts."""
    if top_row.weights.max() > 1:
        return blocks.loads.column_sums(blocks.loads.value)
    return np.zeros(blocks.loads.width)
