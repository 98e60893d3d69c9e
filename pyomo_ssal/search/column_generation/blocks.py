"""Finding demands, and blocks of a few kinds, from the rows alone.

Rows that are neither a demand nor within one block are left out, such as those that order bins.
That can only add points, so a bound stays valid. A point must be checked against them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask, Matrix, positions_by_label
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.presolve.capacities import disjoint_rows

NO_DEMAND = NO_BLOCK = -1
#: Each kind is priced in every round. Blocks that mostly differ are the Lagrangian branch and bound's.
_MOST_KINDS, _LEAST_BLOCKS_PER_KIND = 12, 2
_MOST_DEMANDS, _WIDEST_SPAN = 1500, 500
#: Of one variable, and the number of variables in a block.
_MOST_COST, _LARGEST_BLOCK = 2**19, 2000


@dataclass(frozen=True)
class Kind:
    """Blocks whose rows, spans, costs and demands are exactly the same."""

    rows: Knapsacks
    cost: Ints
    #: The demand that each variable counts towards. No two have the same.
    demand_of: Ints
    #: A row for each block, with its variables' columns.
    columns: Ints

    @property
    def count(self) -> int:
        return len(self.columns)


@dataclass(frozen=True)
class Packing:
    kinds: list[Kind]
    #: The least that each demand's variables add up to. All of those are in blocks.
    need: Ints


def find_packing(knapsacks: Knapsacks, cost: Ints) -> Packing | None:
    """For costs that are not negative. Every kind of block may stay empty."""
    demand_of, need = _demands(knapsacks)
    is_item = demand_of != NO_DEMAND
    if not 2 <= len(need) <= _MOST_DEMANDS or cost.max() > _MOST_COST:
        return None
    # A quick look, which turns an assignment away before any work on its rows.
    if len(np.unique(cost[is_item] * len(need) + demand_of[is_item])) > _MOST_KINDS * len(need):
        return None
    block_of = _blocks(knapsacks.weights, demand_of)
    if np.any(block_of[is_item] == NO_BLOCK):
        return None
    kinds = _kinds(knapsacks, cost, demand_of, block_of)
    return Packing(kinds, need) if kinds and all(map(_can_be_priced, kinds)) else None


def _can_be_priced(kind: Kind) -> bool:
    rows = kind.rows
    is_small = rows.width <= _LARGEST_BLOCK and rows.upper.max() <= _WIDEST_SPAN
    return bool(is_small and np.all(rows.capacity >= 0))


def _demands(knapsacks: Knapsacks) -> tuple[Ints, Ints]:
    """Disjoint rows that say: at least so many of these. Those of the commonest length go first."""
    weights = knapsacks.weights
    each = weights.row_minima(weights.value)
    is_uniform = weights.row_sums(weights.value != each[weights.row]) == 0
    rows: Ints = np.flatnonzero(is_uniform & (each < 0) & (knapsacks.capacity < 0))
    lengths = weights.lengths[rows]
    entries_by_length = np.bincount(lengths, lengths, minlength=1)
    # A much shorter one is rather a block's own, such as "choose one size".
    order = np.argsort(-entries_by_length[lengths], kind="stable")
    rows = disjoint_rows(weights, rows[order][2 * lengths[order] > entries_by_length.argmax()])
    members = weights.take_rows(rows)
    demand_of = np.full(knapsacks.width, NO_DEMAND)
    demand_of[members.column] = members.row
    need = -(knapsacks.capacity[rows].astype(np.int64) // -each[rows].astype(np.int64))
    return demand_of, need


def _blocks(weights: Matrix, demand_of: Ints) -> Ints:
    """Rows join their variables, the longest first, unless two of one demand would come together.

    A row without any such variable only orders blocks, or lies within one.
    """
    is_item = demand_of[weights.column] != NO_DEMAND
    pairs = np.unique((weights.row * weights.width + demand_of[weights.column])[is_item])
    demands_met = np.bincount(pairs // weights.width, minlength=weights.height)
    may_join = (demands_met > 0) & (demands_met == weights.row_sums(is_item))
    label = np.arange(weights.width)
    members = {column: [column] for column in range(weights.width)}
    length_class = np.frexp(weights.lengths)[1]
    for each_class in np.unique(length_class[may_join])[::-1]:
        is_split = _splits(weights, label)
        for row in np.flatnonzero(may_join & is_split & (length_class == each_class)).tolist():
            labels = set(label[weights.entries(row)[0]].tolist())
            joined = [column for each in labels for column in members[each]]
            demands = demand_of[joined]
            if len(labels) > 1 and np.bincount(demands[demands != NO_DEMAND]).max() == 1:
                label[joined], members[min(labels)] = min(labels), joined
    return np.where(np.bincount(label)[label] > 1, label, NO_BLOCK)


def _splits(weights: Matrix, label: Ints) -> Mask:
    """Whether each row has variables of several labels."""
    first = label[weights.column[weights.start[weights.row]]]
    return weights.row_sums(label[weights.column] != first) > 0


def _kinds(knapsacks: Knapsacks, cost: Ints, demand_of: Ints, block_of: Ints) -> list[Kind] | None:
    """Each block is written down in a standard order, and compared number for number."""
    weights = knapsacks.weights
    inner = np.flatnonzero(~_splits(weights, block_of) & (weights.lengths > 0))
    rows_of = positions_by_label(block_of[weights.column[weights.start[inner]]])
    columns_of = positions_by_label(block_of)
    columns_of.pop(NO_BLOCK, None)
    own = weights.take_rows(inner)
    order = np.lexsort((own.column_sums(own.value), cost, demand_of, block_of))
    place = np.empty(knapsacks.width, np.int64)
    place[order] = np.arange(len(order)) - np.searchsorted(block_of[order], block_of[order])

    alike: dict[bytes, tuple[Knapsacks, list[Ints]]] = {}
    for block, columns in columns_of.items():
        columns = columns[np.argsort(place[columns])]
        rows = _in_standard_order(knapsacks.take_rows(inner[rows_of[block]]), place, columns)
        matrix = rows.weights
        numbers: list[Any] = [
            [matrix.height, matrix.width],
            matrix.start,
            matrix.column,
            matrix.value,
        ]
        numbers += [rows.capacity, rows.upper, cost[columns], demand_of[columns]]
        key = (np.concatenate(numbers) + 0.0).tobytes()
        alike.setdefault(key, (rows, []))[1].append(columns)
        if len(alike) > min(_MOST_KINDS, len(columns_of) // _LEAST_BLOCKS_PER_KIND):
            return None
    return [
        Kind(rows, cost[blocks[0]], demand_of[blocks[0]], np.array(blocks))
        for rows, blocks in alike.values()
    ]


def _in_standard_order(rows: Knapsacks, place: Ints, columns: Ints) -> Knapsacks:
    """Entries by place, and rows by a weighting that tells nearly all of them apart."""
    weights = rows.weights
    by_place = np.lexsort((place[weights.column], weights.row))
    weights = Matrix(
        weights.start, place[weights.column][by_place], weights.value[by_place], len(columns)
    )
    mark = weights.times(np.sqrt(np.arange(2.0, len(columns) + 2) + 1 / np.pi))
    order = np.lexsort((rows.capacity, mark))
    return Knapsacks(weights, rows.capacity, rows.upper[columns]).take_rows(order)
