"""Chooses the rows that stay in the subproblem as blocks, whatever their order, sign and scale.

Any disjoint rows would be valid. The choice decides only how strong the bound is.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Ints, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.presolve.capacities import disjoint_rows

#: Blocks must hold this share of the variables, or the bound is little better than the LP's.
_LEAST_COVERAGE = 0.5
#: Weighted rows, such as budgets, may span blocks: this many, or one for every two blocks.
_FEW_SPANNING_ROWS = 3
_NO_BLOCK = -1


def choose_block_rows(knapsacks: Knapsacks) -> Ints | None:
    """Return two or more disjoint rows in ascending order, or None if the method does not suit."""
    rows = _best_disjoint_rows(knapsacks)
    if len(rows) < 2:
        return None
    if _count_spanning_rows(knapsacks.weights, rows) > max(_FEW_SPANNING_ROWS, len(rows) / 2):
        return None
    return rows


def _best_disjoint_rows(knapsacks: Knapsacks) -> Ints:
    """Return disjoint knapsack rows that hold many variables, the longest and tightest first.

    One row over all variables would shut out every other. So the choice is repeated without the
    longest rows, halving the allowed length each time. The best choice has the most variables
    outside its longest row.
    """
    weights, size = knapsacks.weights, np.abs(knapsacks.weights.value)
    total, heaviest = weights.row_sums(size), weights.row_maxima(size)
    # The capacity once the variables with a negative weight are complemented.
    capacity = knapsacks.capacity - weights.row_sums(np.minimum(weights.value, 0))
    # Cardinality rows and variable upper bounds gain nothing from being kept as blocks.
    is_knapsack = (heaviest > 1) & (weights.lengths > 2) & (total - heaviest > capacity)
    rows = np.flatnonzero(is_knapsack)
    length_class = np.frexp(weights.lengths[rows])[1]
    order = np.lexsort((capacity[rows] / total[rows], -length_class))
    best, best_coverage = np.zeros(0, np.int64), 0
    for longest_class in np.unique(length_class)[::-1]:
        chosen = disjoint_rows(weights, rows[order][length_class[order] <= longest_class])
        lengths = weights.lengths[chosen]
        coverage = lengths.sum() - lengths.max()
        if lengths.sum() >= _LEAST_COVERAGE * knapsacks.width and coverage > best_coverage:
            best, best_coverage = np.sort(chosen), coverage
    return best


def _count_spanning_rows(weights: Matrix, block_rows: Ints) -> int:
    """Return how many weighted rows have variables of several blocks."""
    blocks = weights.take_rows(block_rows)
    block_of = np.full(weights.width, _NO_BLOCK)
    block_of[blocks.column] = blocks.row
    block_of_entry = block_of[weights.column]
    block_of_first_entry = block_of_entry[weights.start[weights.row]]
    is_spanning = weights.row_sums(block_of_entry != block_of_first_entry) > 0
    is_weighted = weights.row_sums(np.abs(weights.value) > 1) > 1
    return int(np.sum(is_spanning & is_weighted))
