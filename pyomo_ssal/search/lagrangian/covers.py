"""A dominance reduction that turns covering rows  sum(x) >= 1  into equations  sum(x) == 1.

It drops feasible points, but none that the search has to find. The equation is a *choice row*,
which the tree's fixing by penalties and the surrogate bound both need.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix


def covers_that_need_only_one(
    linking: Matrix, lower: Floats, upper: Floats, profit: Ints, is_indicator: Mask, margin: int
) -> Mask:
    """Mark covering rows in which no solution within `margin` of the optimum takes two variables.

    The problem is the blocks and  lower <= linking x <= upper.  A row *down-locks* a variable if
    lowering the variable can violate it. Blocks have no negative weight, so a block down-locks at
    most its indicator. Call a variable *removable* if it is no indicator, exactly one linking row
    down-locks it, and its profit is below -margin. A covering row is marked if at most one of its
    variables is not removable.

    Suppose that a feasible point takes two variables of a marked row.

    1. One of the two is removable, and its one down-lock is this row.
    2. Set that variable to zero. This row still holds by the other, and no other row can break.
    3. The profit rises by more than the margin, so the point was not within it of the optimum.

    With the margin `ONE_OPTIMUM`, which is -1, step 3 shows only that the profit does not fall.
    That is enough: repeating step 2 turns any optimum into one that satisfies all the equations.
    """
    has_lower, has_upper = lower[linking.row] > -np.inf, upper[linking.row] < np.inf
    down_locks = linking.column_sums(np.where(linking.value > 0, has_lower, has_upper))
    is_removable = ~is_indicator & (down_locks == 1) & (profit < -margin)
    is_cover = (linking.row_sums(linking.value != 1) == 0) & (lower == 1) & (upper == np.inf)
    return is_cover & (linking.row_sums(~is_removable[linking.column]) <= 1)
