"""Finding the budget and the conflicts in the rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix, pack_bits
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.knapsacks import Knapsacks

#: The graph is held as a dense matrix.
_MOST_ITEMS = 2000
#: With fewer rows of conflicts for each item, or a lower share of pairs in conflict, the LP's
#: bound is about as good as the cliques', and a solver does better than this search.
LEAST_ROWS_PER_ITEM, LEAST_DENSITY = 3, 0.04


class Graph(NamedTuple):
    """The items that fit alone, in rising order of profit for their weight."""

    #: Each one's variable in the part.
    column: Ints
    profit: Ints
    weight: Floats
    capacity: float
    #: For each item, as bits, those that it excludes.
    rivals: Ints
    #: The price of weight in the LP of the budget alone.
    price: float
    #: A bound is off by less than `noise` times the sum of `magnitude` and the priced room.
    noise: float
    magnitude: float


def find_graph(knapsacks: Knapsacks, profit: Ints) -> Graph | None:
    """If no row gives room, and all but one hold no two of their items."""
    weights, capacity = knapsacks.weights, knapsacks.capacity
    if knapsacks.width > _MOST_ITEMS or np.any(weights.value < 0) or np.any(capacity < 0):
        return None
    holds_two = _two_lightest(weights) <= capacity
    if holds_two.sum() != 1:
        return None
    cliques = weights.take_rows(np.flatnonzero(~holds_two))
    if len(cliques.value) < LEAST_ROWS_PER_ITEM * knapsacks.width:
        return None
    conflicts = _conflicts(cliques)
    if conflicts.mean() < LEAST_DENSITY:
        return None

    budget = knapsacks.take_rows(np.flatnonzero(holds_two))
    weight, room = budget.weights.dense()[0], float(budget.capacity[0])
    ratio = profit / np.maximum(weight, 0.5)
    fits_alone = weights.column_sums(weights.value > capacity[weights.row]) == 0
    column = np.argsort(ratio, kind="stable")
    column = column[fits_alone[column]]
    left_out = column[::-1][np.cumsum(weight[column[::-1]]) > room]
    item, rival = np.nonzero(conflicts[np.ix_(column, column)])
    return Graph(
        column,
        profit[column].astype(np.int64),
        weight[column],
        room,
        pack_bits(item, rival, len(column), len(column)),
        float(ratio[left_out].max(initial=0.0)),
        rounding_margin(len(column), 1.0),
        float(np.abs(profit).sum()),
    )


def _two_lightest(weights: Matrix) -> Floats:
    """Their weight together in each row, or infinity in a row of one item."""
    rising = weights.value[np.lexsort((weights.value, weights.row))]
    rows = np.flatnonzero(weights.lengths > 1)
    together = np.full(weights.height, np.inf)
    together[rows] = rising[weights.start[rows]] + rising[weights.start[rows] + 1]
    return together


def _conflicts(cliques: Matrix) -> Mask:
    conflicts = np.zeros((cliques.width, cliques.width), dtype=bool)
    for length in np.unique(cliques.lengths).tolist():
        members = cliques.column[
            cliques.start[:-1][cliques.lengths == length, None] + np.arange(length)
        ]
        conflicts[members[:, :, None], members[:, None, :]] = True
    np.fill_diagonal(conflicts, False)
    return conflicts
