"""Takes out of the objective the terms that an equation makes constant.

If each order goes into exactly one van, and costs the same in every van, its cost decides nothing.
In general: where the profits of an equation's variables are m times its coefficients, those terms
are worth m times its right-hand side at every feasible point. They can be replaced by that number.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.presolve.capacities import disjoint_rows
from pyomo_ssal.presolve.inexact import ZERO, Inexact, inexact


def constant_part(problem: Problem) -> tuple[Floats, Floats, Inexact]:
    """Return the profit without such terms, the multiple m of each row, and the terms' value.

    Only equations with integer data and integer variables count, since no tolerance lets those
    slip.
    """
    system, matrix = problem.system, problem.system.matrix
    ratio = problem.profit[matrix.column] / matrix.value
    first_ratio = ratio[matrix.start[matrix.row]]
    is_unsuitable = (
        (ratio != first_ratio)
        | (ratio == 0)
        | (matrix.value % 1 != 0)
        | ~problem.integer[matrix.column]
    )
    is_exact = (system.row_lower == system.row_upper) & (system.error == 0) & (matrix.lengths > 1)
    rows = np.flatnonzero(is_exact & (matrix.row_sums(is_unsuitable) == 0))
    profit = problem.profit.copy()
    multipliers = np.zeros(matrix.height)
    constant = ZERO
    for row in disjoint_rows(matrix, rows[system.row_upper[rows] % 1 == 0]).tolist():
        columns, values = matrix.entries(row)
        # Equal quotients of floats may still differ, so each distinct pair is compared exactly.
        weights, profits = np.unique(np.column_stack((values, profit[columns])), axis=0).T
        multiples = [
            p.times(Inexact(Fraction(1, int(w)))) for p, w in zip(inexact(profits), weights)
        ]
        if len({multiple.value for multiple in multiples}) == 1:
            constant = constant.plus(multiples[0].times(Inexact(int(system.row_upper[row]))))
            profit[columns] = 0.0
            multipliers[row] = float(multiples[0].value)
    return profit, multipliers, constant
