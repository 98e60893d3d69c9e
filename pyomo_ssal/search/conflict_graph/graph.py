"""Finds the budget and the conflict graph in a part's rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix, pack_bits
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.knapsacks import Knapsacks

#: The limit on the number of items, since the graph is held as a dense matrix.
_MOST_ITEMS = 2000
#: With fewer rows of conflicts for each item, or a lower share of pairs in conflict, the LP's
#: bound is about as good as the clique cover's, and a solver does better than this search.
LEAST_ROWS_PER_ITEM = 3
LEAST_DENSITY = 0.04


class Graph(NamedTuple):
    """Holds the budget and the conflicts of the items that fit alone, by rising profit per weight.

    Any other item violates a row by itself, and no negative weight can make up for that.
    """

    #: Each item's variable in the part.
    column: Ints
    profit: Ints
    weight: Floats
    capacity: float
    #: For each item, a bit set of the items that conflict with it.
    neighbours: Ints
    #: The budget's dual value in the LP without conflicts: the break item's profit per weight.
    multiplier: float
    #: Rounding moves a bound by less than relative_error * (magnitude + multiplier * slack).
    relative_error: float
    magnitude: float


def find_graph(knapsacks: Knapsacks, profit: Ints) -> Graph | None:
    """Return the graph, or None unless the rows are one budget and enough conflicts."""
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
    weight = budget.weights.dense()[0]
    budget_capacity = float(budget.capacity[0])
    ratio = profit / np.maximum(weight, 0.5)  # A weight may be zero.
    fits_alone = weights.column_sums(weights.value > capacity[weights.row]) == 0
    column = np.argsort(ratio, kind="stable")
    column = column[fits_alone[column]]
    best_first = column[::-1]
    left_out = best_first[np.cumsum(weight[best_first]) > budget_capacity]
    item, neighbour = np.nonzero(conflicts[np.ix_(column, column)])
    return Graph(
        column=column,
        profit=profit[column].astype(np.int64),
        weight=weight[column],
        capacity=budget_capacity,
        neighbours=pack_bits(item, neighbour, len(column), len(column)),
        multiplier=float(ratio[left_out].max(initial=0.0)),
        relative_error=rounding_margin(len(column), 1.0),
        magnitude=float(np.abs(profit).sum()),
    )


def _two_lightest(weights: Matrix) -> Floats:
    """Return the sum of each row's two least weights, or infinity for a row of one item."""
    rising = weights.value[np.lexsort((weights.value, weights.row))]
    rows = np.flatnonzero(weights.lengths > 1)
    together = np.full(weights.height, np.inf)
    together[rows] = rising[weights.start[rows]] + rising[weights.start[rows] + 1]
    return together


def _conflicts(cliques: Matrix) -> Mask:
    """Return the adjacency matrix in which two items are neighbours if they share a row."""
    conflicts = np.zeros((cliques.width, cliques.width), dtype=bool)
    for length in np.unique(cliques.lengths).tolist():
        starts = cliques.start[:-1][cliques.lengths == length]
        members = cliques.column[starts[:, None] + np.arange(length)]
        conflicts[members[:, :, None], members[:, None, :]] = True
    np.fill_diagonal(conflicts, False)
    return conflicts
