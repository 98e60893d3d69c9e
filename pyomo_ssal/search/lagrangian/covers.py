"""A reduction that drops feasible points: `sum(x) >= 1` becomes `sum(x) == 1`.

The equation is a *choice*, on which the tree's fixing and the pooled bound rest.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix


def covers_that_need_only_one(
    links: Matrix, lower: Floats, upper: Floats, profit: Ints, is_indicator: Mask, margin: int
) -> Mask:
    """The covers in which no point within the margin of the best takes two variables.

    `links` are all rows but the blocks, which have no negative weight. So setting a variable to
    zero can break only a link that *needs* it, or the block of which it is the switch. A variable
    is *spare* if it is no switch, one link needs it, and it costs more than the margin.

    Say that a point takes two variables of a cover in which at most one is not spare. Then one of
    the two is spare, and only this cover needs it. Without it the point is still feasible, and
    better by more than the margin. With `ONE_OPTIMUM` it is no worse, which is enough.
    """
    has_lower, has_upper = lower[links.row] > -np.inf, upper[links.row] < np.inf
    link_needs_variable = np.where(links.value > 0, has_lower, has_upper)
    is_spare = ~is_indicator & (links.column_sums(link_needs_variable) == 1) & (profit < -margin)
    is_cover = (links.row_sums(links.value != 1) == 0) & (lower == 1) & (upper == np.inf)
    return is_cover & (links.row_sums(~is_spare[links.column]) <= 1)
