"""Finding the budgets and capacities of a problem. This only chooses which questions are asked."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask, Matrix
from pyomo_ssal.core.problem import Problem

#: A limit on a plain count of integers is a capacity from this size, where a tenth is one item.
_LEAST_COUNT = 10


def find_budgets(problem: Problem) -> tuple[Ints, Ints]:
    """Return the rows, and the columns whose upper bounds, put a positive limit on spending.

    Such a row adds up several variables, as in `costs.x - overrun <= budget`, or limits a spending
    variable. Logical rows such as `x + y <= 1`, and big-M rows, are left out.
    """
    system = problem.system
    matrix, limit, source, _ = system.sides
    is_spending = _spending_variables(matrix, problem)
    positive = matrix.row_sums(matrix.value > 0)
    negative = matrix.row_sums(matrix.value < 0)
    is_load = (positive >= 2) & (positive > 2 * negative)
    limits_spending = matrix.row_sums((matrix.value > 0) & is_spending[matrix.column]) > 0

    sizes = np.abs(matrix.value)
    largest = matrix.row_maxima(sizes)
    is_all_integer = matrix.row_sums(~problem.integer[matrix.column]) == 0
    is_count = is_all_integer & (matrix.row_sums(sizes < largest[matrix.row]) == 0)
    is_logical = is_count & (limit < _LEAST_COUNT * largest)
    # An equation is a demand or a balance, unless it adds a continuous slack to integers.
    has_slack = ~is_all_integer & (matrix.row_sums(problem.integer[matrix.column]) >= 2)
    is_equation = (system.row_lower == system.row_upper)[source]
    is_demand = is_equation & ~has_slack & ~limits_spending

    is_budget = (is_load | limits_spending) & (limit > system.error[source])
    rows = np.unique(source[is_budget & ~is_logical & ~is_demand])
    has_bound = (system.upper > 0) & np.isfinite(system.upper)
    return rows, np.flatnonzero(is_spending & has_bound)


def _spending_variables(matrix: Matrix, problem: Problem) -> Mask:
    """Return the variables that pay for a sum, as `spent` does in `costs.x <= spent`.

    The sum may be one of other spending variables. The rows are one-sided.
    """
    is_positive, is_negative = matrix.value > 0, matrix.value < 0
    may_spend = ~problem.binary & (problem.system.lower < problem.system.upper)
    has_one_payer = matrix.row_sums(is_negative) == 1
    is_sum = matrix.row_sums(is_positive & problem.integer[matrix.column]) >= 2
    is_spending = np.zeros(problem.width, dtype=bool)
    while True:
        pays = is_negative & (is_sum & has_one_payer)[matrix.row]
        found = may_spend & (matrix.column_sums(pays) > 0)
        if np.array_equal(found, is_spending):
            return is_spending
        is_spending = found
        is_sum |= matrix.row_sums(is_positive & is_spending[matrix.column]) > 0
