"""Variables that others imply: a product, a cover, an overrun.

Some rows push such a variable one way, and it goes no further than they make it. So local search
never decides it, but lets it follow. A wrong guess here only makes the search worse.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix

NO_FOLLOWER = -1


class Followers(NamedTuple):
    #: For each variable: 1 if rows push it up, -1 if they push it down, and 0 if it is no follower.
    push: Ints
    #: For each row, the one follower that it pushes.
    of_row: Ints


def find_followers(rows: Matrix, profit: Floats, integer: Mask, may_follow: Mask) -> Followers:
    """In `a <= b` either may follow. It is rather the one that earns nothing, such as an element of
    a union, unless the others are many more, as products are.
    """
    idle_first, paying_first = (
        _by_priority(rows, profit, integer, may_follow, first)
        for first in (profit == 0, profit != 0)
    )
    is_many_more = np.count_nonzero(paying_first.push) > 2 * np.count_nonzero(idle_first.push)
    return paying_first if is_many_more else idle_first


def _by_priority(
    rows: Matrix, profit: Floats, integer: Mask, may_follow: Mask, first: Mask
) -> Followers:
    """Kind by kind. A variable takes its rows only if no other of its kind wants one of them."""
    push, of_row = np.zeros(rows.width, np.int64), np.full(rows.height, NO_FOLLOWER)
    sizes = np.abs(rows.value)
    # A big switch would follow only once all of its load was gone, and no single move does that.
    is_coarse = integer[rows.column] & (sizes > 1.001 * rows.row_minima(sizes)[rows.row])
    for way in np.where(profit > 0, -1, 1), np.where(profit == 0, -1, 0):
        pushes = rows.value * way[rows.column] < 0
        has_one_row = rows.column_sums(pushes) == 1
        for kind in ~integer, first & has_one_row, first, has_one_row, integer:
            wants = pushes & (may_follow & kind & (push == 0))[rows.column]
            is_contested = (rows.row_sums(wants) > 1) | (of_row != NO_FOLLOWER)
            objections = rows.column_sums(wants & (is_coarse | is_contested[rows.row]))
            gets = wants & (objections == 0)[rows.column]
            of_row[rows.row[gets]] = rows.column[gets]
            push[rows.column[gets]] = way[rows.column[gets]]
    return Followers(push, of_row)
