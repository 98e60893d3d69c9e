"""Finds the variables whose best value the others imply, such as a product, a cover or an overrun.

In `y >= x1 + x2 - 1` with a cost on y, the row forces y up, and y should rise no further than it
must. So local search never decides y, but recomputes it after each move. A wrong guess here only
makes the search worse.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix

NO_VARIABLE = -1


class ImpliedVariables(NamedTuple):
    #: For each variable: 1 if rows force it up, -1 if they force it down, 0 if it is not implied.
    direction: Ints
    #: For each row, the one variable that the row forces, or `NO_VARIABLE`.
    of_row: Ints


def find_implied_variables(
    rows: Matrix, profit: Floats, integer: Mask, is_eligible: Mask
) -> ImpliedVariables:
    """Choose which eligible variables count as implied under `rows x <= limit`.

    In `a <= b`, either could be. The one without profit is preferred, such as an element of a
    union, unless the other choice yields many more implied variables, as it does with products.
    """
    without_profit = _assign_rows(rows, profit, integer, is_eligible, is_preferred=profit == 0)
    with_profit = _assign_rows(rows, profit, integer, is_eligible, is_preferred=profit != 0)
    if np.count_nonzero(with_profit.direction) > 2 * np.count_nonzero(without_profit.direction):
        return with_profit
    return without_profit


def _assign_rows(
    rows: Matrix, profit: Floats, integer: Mask, is_eligible: Mask, is_preferred: Mask
) -> ImpliedVariables:
    """Assign each row to at most one variable that it forces, by classes of falling priority.

    A variable becomes implied only if it gets all the rows that force it: none may be taken
    already, or force another variable of the same class.
    """
    direction = np.zeros(rows.width, np.int64)
    of_row = np.full(rows.height, NO_VARIABLE, np.int64)
    sizes = np.abs(rows.value)
    # A big-M indicator would change only once all of its load was gone, which no single move does.
    is_big_m = integer[rows.column] & (sizes > 1.001 * rows.row_minima(sizes)[rows.row])
    against_profit = np.where(profit > 0, -1, 1)
    down_if_no_profit = np.where(profit == 0, -1, 0)
    for tried in against_profit, down_if_no_profit:
        is_forcing = rows.value * tried[rows.column] < 0
        has_one_row = rows.column_sums(is_forcing) == 1
        for in_class in ~integer, is_preferred & has_one_row, is_preferred, has_one_row, integer:
            is_candidate = is_forcing & (is_eligible & in_class & (direction == 0))[rows.column]
            is_shared = (rows.row_sums(is_candidate) > 1) | (of_row != NO_VARIABLE)
            conflicts = rows.column_sums(is_candidate & (is_big_m | is_shared[rows.row]))
            is_assigned = is_candidate & (conflicts == 0)[rows.column]
            variables = rows.column[is_assigned]
            of_row[rows.row[is_assigned]] = variables
            direction[variables] = tried[variables]
    return ImpliedVariables(direction, of_row)
