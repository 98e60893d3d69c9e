"""Proves and lifts an inequality of one knapsack, by dynamic programming over its left side.

Weights are not negative, at most one item of a group is taken, and a group's items are adjacent.
`lightest[p]` is the least weight at which the items so far give a left side of exactly p, for p up
to `top`. So the largest left side within any capacity can be read from the table, exactly. For sets
of items with equal coefficients, this is what Bolton's points say.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

#: A cut whose left side could exceed this is abandoned, since solvers handle it badly.
_LARGEST_SIDE = 20_000
#: The most by which a direction is multiplied before it is rounded.
_LARGEST_SCALE = 1000
#: A cut is also abandoned after this many steps: the table's length times the items added.
_MOST_STEPS = 3_000_000
#: Fewer sets are enough if their cut is at least this share as deep as the deepest.
_DEEP_ENOUGH = 0.95


def round_direction(
    direction: Floats, weight: Floats, value: Floats, group: Ints, residual: float
) -> Ints:
    """Return the smallest integer coefficients whose cut is about as deep as the direction's.

    Small coefficients have few distinct values, and so give the fewest sets.
    """
    size = len(weight)
    lightest = np.empty(_LARGEST_SIDE + 1)
    coefficient, best = np.zeros(size, np.int64), np.zeros(size, np.int64)
    excess = -1.0
    squared_norm = 1e-12
    for item in range(size):
        excess += direction[item] * value[item]
        squared_norm += direction[item] ** 2
    wanted = _DEEP_ENOUGH * excess / squared_norm**0.5
    deepest = 0.0
    scale = 1
    while scale <= _LARGEST_SCALE and deepest < wanted:
        left = 0.0
        squared_norm = 1e-12
        for item in range(size):
            coefficient[item] = int(min(max(direction[item], 0.0), 1.0) * scale + 0.5)
            left += coefficient[item] * value[item]
            squared_norm += coefficient[item] ** 2
        rhs = _tabulate(lightest, coefficient, weight, group, residual, -1)
        depth = (left - rhs) / squared_norm**0.5
        if depth > deepest:
            deepest = depth
            for item in range(size):
                best[item] = coefficient[item]
        scale += 1 + scale // 24
    return best


def lift(
    coefficient: Ints, weight: Floats, group: Ints, capacity: float, ones: Ints, zeros: Ints
) -> int:
    """Lift the `ones` down and then the `zeros` up, and return the right-hand side, or -1.

    `coefficient` must be zero on those items, and is completed in place. -1 means that the cut was
    abandoned.

    Invariant: the inequality holds at every packing in which the items not yet lifted stand at 1
    (`ones`) or at 0. Each step frees items and gives them the coefficients that keep that true.
    """
    residual = capacity
    for item in ones:
        residual -= weight[item]
    lightest = np.empty(_LARGEST_SIDE + 1)
    top = _tabulate(lightest, coefficient, weight, group, capacity, -1)
    rhs = _largest_that_fits(lightest, top, residual)
    if rhs < 0:
        return -1

    steps = 0
    for item in ones:
        # With the item out, the others have its capacity, and can reach this much more.
        residual += weight[item]
        coefficient[item] = max(0, _largest_that_fits(lightest, top, residual) - rhs)
        rhs += coefficient[item]
        top = _add_group(lightest, top, coefficient, weight, item, item + 1, capacity)
        steps += top
        if top < 0 or steps > _MOST_STEPS:
            return -1

    waiting = np.zeros(len(weight), np.int64)
    for item in zeros:
        waiting[item] = 1
    for item in zeros:
        if not waiting[item]:
            continue
        first, end = _group_around(group, item)
        # The table must not hold any member of the group while the others are lifted.
        for member in range(first, end):
            if coefficient[member]:
                top = _tabulate(lightest, coefficient, weight, group, capacity, group[item])
                steps += len(weight) + top * (len(weight) - len(zeros))
                break
        for member in range(first, end):
            # With the member in, its group is out and the others have less capacity.
            if waiting[member]:
                others = _largest_that_fits(lightest, top, capacity - weight[member])
                coefficient[member] = max(0, rhs - others)
                waiting[member] = 0
        top = _add_group(lightest, top, coefficient, weight, first, end, capacity)
        steps += top
        if top < 0 or steps > _MOST_STEPS:
            return -1
    return rhs


def _tabulate(
    lightest: Floats, coefficient: Ints, weight: Floats, group: Ints, capacity: float, without: int
) -> int:
    """Fill the table from every group but `without`. Returns its top, or -1 if it is too large."""
    lightest[0] = 0.0
    top = 0
    first = 0
    while first < len(weight):
        end = _group_around(group, first)[1]
        if group[first] != without:
            top = _add_group(lightest, top, coefficient, weight, first, end, capacity)
        first = end
    return top


def _add_group(
    lightest: Floats, top: int, coefficient: Ints, weight: Floats,
    first: int, end: int, capacity: float,
) -> int:  # fmt: skip
    """Add the group of items from `first` up to `end` to the table. Returns its top, or -1."""
    largest = 0
    for item in range(first, end):
        largest = max(largest, coefficient[item])
    if top < 0 or top + largest > _LARGEST_SIDE:
        return -1
    if not largest:
        return top
    lightest[top + 1 : top + largest + 1] = np.inf
    # Downwards, so that each source is read before an item of this group has changed it.
    for source in range(top, -1, -1):
        for item in range(first, end):
            target = source + coefficient[item]
            lightest[target] = min(lightest[target], lightest[source] + weight[item])
    return _largest_that_fits(lightest, top + largest, capacity)


def _largest_that_fits(lightest: Floats, top: int, residual: float) -> int:
    """Return the largest left side that fits the residual capacity, or -1 if none does."""
    while top >= 0 and lightest[top] > residual:
        top -= 1
    return top


def _group_around(group: Ints, item: int) -> tuple[int, int]:
    """Return the first item of this item's group, and the one after its last."""
    first, end = item, item + 1
    while first > 0 and group[first - 1] == group[item]:
        first -= 1
    while end < len(group) and group[end] == group[item]:
        end += 1
    return first, end
