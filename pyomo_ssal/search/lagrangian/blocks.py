"""Choosing a part's blocks from its rows alone, whatever their order, sign and spelling."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.presolve.capacities import (
    NO_INDICATOR,
    Capacities,
    disjoint_rows,
    find_capacities,
    least_total_load,
)

#: Blocks must hold this share of the variables, or pricing the rest gives little more than an LP.
_LEAST_COVER = 0.5
#: Nor may many weighted rows, such as budgets, reach across blocks.
_FEW_SPANNING_ROWS = 3
_NO_BLOCK = -1


@dataclass(frozen=True)
class Layout:
    #: Rows with the same feasible points as the part's, over the same variables.
    knapsacks: Knapsacks
    #: The items that load their block when they are 0.
    is_negated: Mask
    #: With those items negated. No two share an item or a switch, and no switch is an item.
    blocks: Capacities
    #: The rows that hold wherever the blocks do.
    implied: Mask
    #: The blocks carry at least this much between them.
    demand: int


def find_layout(knapsacks: Knapsacks) -> Layout | None:
    rows = _rows_to_keep_whole(knapsacks)
    if len(rows) < 2 or _spanning_rows(knapsacks, rows) > max(_FEW_SPANNING_ROWS, len(rows) / 2):
        return None
    knapsacks, is_negated = _in_standard_form(knapsacks, rows)
    positive = knapsacks.complemented(is_negated)
    system = positive.as_system()
    found = find_capacities(system, np.ones(knapsacks.width, dtype=bool))
    blocks = found.take(np.flatnonzero(np.isin(found.side, rows)))
    if len(blocks.side) < 2:
        return None
    blocks = _with_true_indicators(blocks, positive)
    weight = blocks.loads.column_sums(blocks.loads.value)
    # Only items stay negated. A switch that was gets its own meaning back.
    has_negated_indicator = np.isin(blocks.indicator, np.flatnonzero(is_negated))
    return Layout(
        knapsacks=knapsacks,
        is_negated=is_negated & (weight > 0),
        blocks=replace(blocks, closed_at=blocks.closed_at ^ has_negated_indicator),
        implied=_implied_rows(len(knapsacks), found, blocks),
        demand=math.ceil(least_total_load(system, weight)[0]) if blocks.has_indicator.any() else 0,
    )


def _rows_to_keep_whole(knapsacks: Knapsacks) -> Ints:
    """Disjoint rows, the longest and tightest first. A row over everything would block all others,
    so the longest rows are also left out, a doubling at a time, and the best cover wins.
    """
    weights, size = knapsacks.weights, np.abs(knapsacks.weights.value)
    total, heaviest = weights.row_sums(size), weights.row_maxima(size)
    room = knapsacks.capacity - weights.row_sums(np.minimum(weights.value, 0))
    # Rows that only count, or only switch, gain nothing from being kept whole.
    weighs = (heaviest > 1) & (weights.lengths > 2) & (total - heaviest > room)
    rows = np.flatnonzero(weighs)
    length_class = np.frexp(weights.lengths[rows])[1]
    order = np.lexsort((room[rows] / total[rows], -length_class))
    best, best_cover = np.zeros(0, np.int64), 0
    for most in np.unique(length_class)[::-1]:
        chosen = disjoint_rows(weights, rows[order][length_class[order] <= most])
        lengths = weights.lengths[chosen]
        cover = lengths.sum() - lengths.max()
        if lengths.sum() >= _LEAST_COVER * knapsacks.width and cover > best_cover:
            best, best_cover = np.sort(chosen), cover
    return best


def _spanning_rows(knapsacks: Knapsacks, rows: Ints) -> int:
    """How many weighted rows have variables of several blocks."""
    weights = knapsacks.weights
    block_of_entry = _block_of_variable(weights.take_rows(rows))[weights.column]
    block_of_first = block_of_entry[weights.start[weights.row]]
    is_spanning = weights.row_sums(block_of_entry != block_of_first) > 0
    is_weighted = weights.row_sums(np.abs(weights.value) > 1) > 1
    return int(np.sum(is_spanning & is_weighted))


def _in_standard_form(knapsacks: Knapsacks, rows: Ints) -> tuple[Knapsacks, Mask]:
    """Each block as w.x <= c y, or else with no negative weight once some items are negated.

    w.x <= r + c y, where no item fits into r, has the same points as w.x <= (r + c) y.
    """
    weights, capacity = knapsacks.weights, knapsacks.capacity
    gives_room = np.isin(weights.row, rows) & (weights.value < 0)
    lightest = weights.row_minima(np.where(weights.value > 0, weights.value, np.inf))
    is_switched = (weights.row_sums(gives_room) == 1) & (capacity >= 0) & (capacity < lightest)
    useless_room = np.where(is_switched, capacity, 0.0)
    values = weights.value - gives_room * useless_room[weights.row]
    is_negated = weights.column_sums(gives_room & ~is_switched[weights.row]) > 0
    return Knapsacks(weights.with_values(values), capacity - useless_room), is_negated


def _with_true_indicators(blocks: Capacities, positive: Knapsacks) -> Capacities:
    """A block stays valid without a switch that it borrowed, or with its switch as an item."""
    needs_opening = blocks.has_own_indicator & (blocks.closed_at == 0)
    if blocks.has_indicator.mean() < 0.5 and not needs_opening.any():
        # A few items that happen to fill their blocks are no switches.
        return replace(
            blocks,
            loads=positive.weights.take_rows(blocks.side),
            indicator=np.full(len(blocks.side), NO_INDICATOR),
            has_own_indicator=np.zeros(len(blocks.side), dtype=bool),
        )
    indicators = blocks.indicator[blocks.has_indicator]
    is_shared = np.bincount(indicators, minlength=positive.width) > 1
    is_item = _block_of_variable(blocks.loads) != _NO_BLOCK
    is_unfit = np.isin(blocks.indicator, np.flatnonzero(is_shared | is_item))
    return replace(
        blocks,
        indicator=np.where(is_unfit & ~blocks.has_own_indicator, NO_INDICATOR, blocks.indicator),
    )


def _implied_rows(height: int, found: Capacities, blocks: Capacities) -> Mask:
    """The blocks' own rows, and those that only repeat a block's switch, as x <= y does."""
    closed_by = np.full(blocks.loads.width, NO_INDICATOR)
    closed_by[blocks.loads.column] = blocks.closing_literal[blocks.loads.row]
    has_the_same_indicator = closed_by[found.loads.column] == found.closing_literal[found.loads.row]
    repeats = found.only_indicators & (found.loads.row_sums(~has_the_same_indicator) == 0)
    return np.isin(np.arange(height), np.concatenate((blocks.side, found.side[repeats])))


def _block_of_variable(blocks: Matrix) -> Ints:
    block = np.full(blocks.width, _NO_BLOCK)
    block[blocks.column] = blocks.row
    return block
