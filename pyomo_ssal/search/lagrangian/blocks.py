"""Brings the chosen rows into the standard form of a block, without changing the feasible set.

A block in standard form has *items* x with positive weights, and perhaps an indicator y:

    w.x <= c,   and x = 0 while y has the value `closed_at`.

A row may have weights of any sign. These are the ways in which it becomes a block:

    the row                        items         capacity  indicator
    5a + 4b + 3d - 6y <= 0         a, b, d       6         y, closed at 0
    5a + 4b + 3d - 5y <= 1         a, b, d       6         y, closed at 0, since no item fits into 1
    5a + 4b + 3d + 6y <= 6         a, b, d       6         y, closed at 1
    5a + 4b + 3d <= 6              a, b, d       6         y, closed at 0, if rows say a, b, d <= y
    5a - 4b - 3d <= -1             a, 1-b, 1-d   6         none
    5a - 4b + 3d - 6y <= -4        a, 1-b, d     6         y, closed at 0, found as 1-y closed at 1

`find_layout` takes the steps in order, and each step's function says why it is exact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.presolve.capacities import (
    NO_INDICATOR,
    Capacities,
    find_capacities,
    least_total_load,
)
from pyomo_ssal.search.lagrangian.block_rows import choose_block_rows


@dataclass(frozen=True)
class Layout:
    """Holds a part's rows, divided into blocks and linking rows.

    A point is feasible if and only if it satisfies the blocks, with their indicators, and the
    linking rows.
    """

    #: All rows. They have the part's feasible points, and no variable in them is complemented.
    knapsacks: Knapsacks
    #: Whether each row is a linking row. The others hold wherever the blocks do.
    is_linking: Mask
    #: No two blocks share an item or an indicator, and no indicator is an item.
    blocks: Capacities
    #: The items for which `blocks.loads` weighs 1 - x. Indicators are never complemented here.
    is_complemented_item: Mask
    #: A lower bound on the sum of all blocks' loads. It is 0 if no block has an indicator.
    total_demand: int


def find_layout(knapsacks: Knapsacks) -> Layout | None:
    """Return the blocks and the linking rows, or None if the rows do not have that shape."""
    rows = choose_block_rows(knapsacks)
    if rows is None:
        return None
    has_indicator_form = _has_indicator_form(knapsacks, rows)
    knapsacks = _with_capacity_on_indicator(knapsacks, has_indicator_form)
    is_complemented = _negative_variables(knapsacks, rows[~has_indicator_form[rows]])

    # Until the `Layout` is made, everything is stated in the complemented variables.
    complemented = knapsacks.complemented(is_complemented)
    system = complemented.as_system()
    capacities = find_capacities(system, np.ones(knapsacks.width, dtype=bool))
    blocks = capacities.take(np.flatnonzero(np.isin(capacities.side, rows)))
    if len(blocks.side) < 2:
        return None
    if _indicators_are_accidental(blocks):
        blocks = _without_indicators(blocks, complemented)
    else:
        blocks = _with_exclusive_indicators(blocks)
    weight = blocks.loads.column_sums(blocks.loads.value)
    total_demand = math.ceil(least_total_load(system, weight)) if blocks.has_indicator.any() else 0

    return Layout(
        knapsacks=knapsacks,
        is_linking=~_implied_by_blocks(blocks, capacities, len(knapsacks)),
        # A complemented variable that has turned out to be an indicator is complemented back.
        blocks=with_complemented_indicators(blocks, is_complemented),
        is_complemented_item=is_complemented & (weight > 0),
        total_demand=total_demand,
    )


def with_complemented_indicators(blocks: Capacities, is_complemented: Mask) -> Capacities:
    """Restate the blocks for y' = 1 - y, for each indicator y among the marked variables.

    A block that is closed at y = v is closed at y' = 1 - v. The loads do not hold y, and so stay.
    """
    changes = blocks.has_indicator & is_complemented[blocks.indicator]
    return replace(blocks, closed_at=np.where(changes, 1 - blocks.closed_at, blocks.closed_at))


def _has_indicator_form(knapsacks: Knapsacks, block_rows: Ints) -> Mask:
    """Whether each row is a block row  w.x - c y <= r  with w > 0, c > 0 and 0 <= r < min(w)."""
    weights, limit = knapsacks.weights, knapsacks.capacity
    is_block_row = np.isin(np.arange(len(knapsacks)), block_rows)
    has_one_negative = weights.row_sums(weights.value < 0) == 1
    lightest = weights.row_minima(np.where(weights.value > 0, weights.value, np.inf))
    return is_block_row & has_one_negative & (limit >= 0) & (limit < lightest)


def _with_capacity_on_indicator(knapsacks: Knapsacks, has_indicator_form: Mask) -> Knapsacks:
    """Rewrite each marked row  w.x - c y <= r  as  w.x - (c + r) y <= 0.

    The two have the same binary points. At y = 1 both say  w.x <= c + r.  At y = 0 both say x = 0,
    since no item fits into r.
    """
    weights = knapsacks.weights
    moved = np.where(has_indicator_form, knapsacks.capacity, 0.0)
    values = np.where(weights.value < 0, weights.value - moved[weights.row], weights.value)
    return Knapsacks(weights.with_values(values), knapsacks.capacity - moved)


def _negative_variables(knapsacks: Knapsacks, rows: Ints) -> Mask:
    """Mark the variables with a negative weight in these block rows, which are to be complemented.

    With x' = 1 - x, the term  -a x  is  a x' - a.  So the weight turns positive, and the capacity
    grows by a. Block rows are disjoint, so no weight of another block changes its sign.
    """
    weights = knapsacks.weights.take_rows(rows)
    return weights.column_sums(weights.value < 0) > 0


def _indicators_are_accidental(blocks: Capacities) -> bool:
    """Whether the indicators look like a few items that happen to fill their blocks.

    The y of  w.x <= c y  is never taken for one: as an item it would have a negative weight.
    """
    has_negative_weight = blocks.has_own_indicator & (blocks.closed_at == 0)
    return bool(blocks.has_indicator.mean() < 0.5 and not has_negative_weight.any())


def _without_indicators(blocks: Capacities, knapsacks: Knapsacks) -> Capacities:
    """Return the blocks as the plain rows that they came from. None may be  w.x <= c y.

    In  w.x + c y <= c,  y becomes an item of weight c, and the capacity is still c. An implied
    indicator is forgotten, and the rows that implied it will be linking rows.
    """
    return replace(
        blocks,
        loads=knapsacks.weights.take_rows(blocks.side),
        indicator=np.full(len(blocks.side), NO_INDICATOR),
        has_own_indicator=np.zeros(len(blocks.side), dtype=bool),
    )


def _with_exclusive_indicators(blocks: Capacities) -> Capacities:
    """Forget each implied indicator that is also an item, or the indicator of another block.

    The relaxation needs each indicator to be a variable of the top block that closes one block.
    Own indicators are that already, since block rows are disjoint. Forgetting an implied one loses
    nothing: it is not in the block's row, and the rows that implied it will be linking rows.
    """
    loads = blocks.loads
    is_shared = np.bincount(blocks.indicator[blocks.has_indicator], minlength=loads.width) > 1
    is_item = np.isin(np.arange(loads.width), loads.column)
    is_implied = blocks.has_indicator & ~blocks.has_own_indicator
    is_forgotten = is_implied & (is_shared | is_item)[blocks.indicator]
    return replace(blocks, indicator=np.where(is_forgotten, NO_INDICATOR, blocks.indicator))


def _implied_by_blocks(blocks: Capacities, capacities: Capacities, height: int) -> Mask:
    """Mark the rows that hold wherever the blocks do, and so need no multiplier.

    These are the block rows, and the rows like  x <= y  that say only "these variables are 0 at
    y = v", if each of the variables is an item of a block that is closed at y = v.

    Such a row may be the very one that implied the block's indicator. That is no circle: the search
    enforces each indicator in `blocks`, whatever its origin, and so enforces the row.
    """
    block_literal = np.full(blocks.loads.width, NO_INDICATOR)
    block_literal[blocks.loads.column] = blocks.closing_literal[blocks.loads.row]
    loads = capacities.loads
    literal_differs = block_literal[loads.column] != capacities.closing_literal[loads.row]
    repeats_indicator = capacities.is_variable_upper_bound & (loads.row_sums(literal_differs) == 0)
    implied = np.concatenate((blocks.side, capacities.side[repeats_indicator]))
    return np.isin(np.arange(height), implied)
