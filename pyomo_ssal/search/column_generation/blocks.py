"""Detects the decomposition from the rows alone: demands, and blocks of a few kinds.

Rows that are neither a demand nor within one block are left out, such as those that order bins.
That is a relaxation, so a bound stays valid. A solution must be checked against them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask, Matrix, positions_by_label
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.presolve.capacities import disjoint_rows

NO_DEMAND = NO_BLOCK = -1
#: Each kind is priced in every round, so there must be few. Blocks that mostly differ are left to
#: the Lagrangian branch and bound.
_MOST_KINDS, _LEAST_BLOCKS_PER_KIND = 12, 2
_MOST_DEMANDS = 1500
#: Limits on one variable's cost and upper bound, and on the number of variables in a block.
#: Together they keep the value of a pattern within an int64.
_MOST_COST, _WIDEST_SPAN, _LARGEST_BLOCK = 2**19, 500, 2000


@dataclass(frozen=True)
class Kind:
    """Holds blocks whose rows, bounds, costs and demands are exactly the same."""

    #: The rows and costs of one block, over its own variables.
    rows: Knapsacks
    cost: Ints
    #: The demand that each variable counts towards, or `NO_DEMAND`. No two share a demand.
    demand_of: Ints
    #: columns[b, v] is the problem's column for variable v of block b.
    columns: Ints

    @property
    def count(self) -> int:
        return len(self.columns)


@dataclass(frozen=True)
class Packing:
    """Holds a problem as blocks and demands. An *item* is a variable that is in a demand."""

    kinds: list[Kind]
    #: The least that each demand's items add up to. Every item is in a block.
    demand: Ints


def find_packing(knapsacks: Knapsacks, cost: Ints) -> Packing | None:
    """Return the decomposition, or None if there is none that suits. No cost may be negative."""
    demand_of, demand = _find_demands(knapsacks)
    is_item = demand_of != NO_DEMAND
    if not 2 <= len(demand) <= _MOST_DEMANDS or cost.max() > _MOST_COST:
        return None
    # A demand has one cost in each kind. This quick test turns an assignment problem away before
    # any work on its rows.
    cost_and_demand = np.unique(cost[is_item] * len(demand) + demand_of[is_item])
    if len(cost_and_demand) > _MOST_KINDS * len(demand):
        return None
    block_of = _find_blocks(knapsacks.weights, demand_of)
    if np.any(block_of[is_item] == NO_BLOCK):
        return None
    kinds = _group_into_kinds(knapsacks, cost, demand_of, block_of)
    return Packing(kinds, demand) if kinds and all(map(_can_be_priced, kinds)) else None


def _can_be_priced(kind: Kind) -> bool:
    """Whether the block is small enough, and may stay empty."""
    rows = kind.rows
    is_small = rows.width <= _LARGEST_BLOCK and rows.upper.max() <= _WIDEST_SPAN
    return bool(is_small and np.all(rows.capacity >= 0))


def _find_demands(knapsacks: Knapsacks) -> tuple[Ints, Ints]:
    """Choose disjoint rows  sum(x) >= d,  and return each variable's demand and each demand's d.

    Such a row is stored as  -a sum(x) <= -b,  and over integers d is b / a rounded up. Rows of the
    commonest length, counted by their entries, are chosen first.
    """
    weights = knapsacks.weights
    coefficient = weights.row_minima(weights.value)
    is_uniform = weights.row_sums(weights.value != coefficient[weights.row]) == 0
    rows: Ints = np.flatnonzero(is_uniform & (coefficient < 0) & (knapsacks.capacity < 0))
    entries_by_length = np.bincount(weights.lengths[rows], weights.lengths[rows], minlength=1)
    rows = rows[np.argsort(-entries_by_length[weights.lengths[rows]], kind="stable")]
    # A much shorter row is more likely a block's own, such as "choose one size".
    rows = disjoint_rows(weights, rows[2 * weights.lengths[rows] > entries_by_length.argmax()])
    items = weights.take_rows(rows)
    demand_of = np.full(knapsacks.width, NO_DEMAND)
    demand_of[items.column] = items.row
    a, b = -coefficient[rows].astype(np.int64), -knapsacks.capacity[rows].astype(np.int64)
    return demand_of, (b + a - 1) // a


def _find_blocks(weights: Matrix, demand_of: Ints) -> Ints:
    """Return a label for each variable's block, or `NO_BLOCK`.

    Each row, the longest first, merges the blocks of its variables, unless two items of one demand
    would come together. A row without an item merges nothing: it orders blocks, or lies within one.
    """
    is_item = demand_of[weights.column] != NO_DEMAND
    row_and_demand = np.unique((weights.row * weights.width + demand_of[weights.column])[is_item])
    demands_in_row = np.bincount(row_and_demand // weights.width, minlength=weights.height)
    may_merge = (demands_in_row > 0) & (demands_in_row == weights.row_sums(is_item))
    label = np.arange(weights.width)
    members = {column: [column] for column in range(weights.width)}
    length_class = np.frexp(weights.lengths)[1]
    for each_class in np.unique(length_class[may_merge])[::-1]:
        is_due = may_merge & _spans_labels(weights, label) & (length_class == each_class)
        for row in np.flatnonzero(is_due).tolist():
            labels = set(label[weights.entries(row)[0]].tolist())
            merged = [column for each in labels for column in members[each]]
            demands = demand_of[merged]
            if len(labels) > 1 and np.bincount(demands[demands != NO_DEMAND]).max() == 1:
                label[merged] = min(labels)
                members[min(labels)] = merged
    return np.where(np.bincount(label)[label] > 1, label, NO_BLOCK)


def _spans_labels(weights: Matrix, label: Ints) -> Mask:
    """Whether each row has variables of several labels."""
    first = label[weights.column[weights.start[weights.row]]]
    return weights.row_sums(label[weights.column] != first) > 0


def _group_into_kinds(
    knapsacks: Knapsacks, cost: Ints, demand_of: Ints, block_of: Ints
) -> list[Kind] | None:
    """Group the blocks that are equal, or return None if there would be too many kinds.

    Each block is written down in a canonical order, and compared number for number. So the order
    can at worst keep equal blocks apart, and never joins unequal ones.
    """
    weights = knapsacks.weights
    inner = np.flatnonzero(~_spans_labels(weights, block_of) & (weights.lengths > 0))
    rows_of = positions_by_label(block_of[weights.column[weights.start[inner]]])
    columns_of = positions_by_label(block_of)
    columns_of.pop(NO_BLOCK, None)
    # A block's variables are ranked by demand, then by cost, then by the sum of their weights.
    inner_weights = weights.take_rows(inner)
    order = np.lexsort((inner_weights.column_sums(inner_weights.value), cost, demand_of, block_of))
    rank = np.empty(knapsacks.width, np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(block_of[order], block_of[order])

    kinds: dict[bytes, tuple[Knapsacks, list[Ints]]] = {}
    for block, columns in columns_of.items():
        columns = columns[np.argsort(rank[columns])]
        rows = _in_canonical_order(knapsacks.take_rows(inner[rows_of[block]]), rank, columns)
        matrix = rows.weights
        shape = [matrix.height, matrix.width]
        numbers: list[Any] = [shape, matrix.start, matrix.column, matrix.value]
        numbers += [rows.capacity, rows.upper, cost[columns], demand_of[columns]]
        key = (np.concatenate(numbers) + 0.0).tobytes()  # Adding 0.0 turns -0.0 into 0.0.
        _, blocks = kinds.setdefault(key, (rows, []))
        blocks.append(columns)
        if len(kinds) > min(_MOST_KINDS, len(columns_of) // _LEAST_BLOCKS_PER_KIND):
            return None
    return [
        Kind(rows, cost[blocks[0]], demand_of[blocks[0]], np.array(blocks))
        for rows, blocks in kinds.values()
    ]


def _in_canonical_order(rows: Knapsacks, rank: Ints, columns: Ints) -> Knapsacks:
    """Return a block's rows over its own variables, numbered by rank.

    The rows are sorted by a hash that tells nearly all of them apart.
    """
    weights = rows.weights
    by_rank = np.lexsort((rank[weights.column], weights.row))
    weights = Matrix(
        weights.start, rank[weights.column][by_rank], weights.value[by_rank], len(columns)
    )
    row_hash = weights.times(np.sqrt(np.arange(2.0, len(columns) + 2) + 1 / np.pi))
    order = np.lexsort((rows.capacity, row_hash))
    return Knapsacks(weights, rows.capacity, rows.upper[columns]).take_rows(order)
