"""Proving and lifting an inequality of one knapsack, by dynamic programming over its left side.

Weights are not negative, at most one item of a group is taken, and a group's items are adjacent.
`lightest[p]` is the least weight at which the items so far give a left side of exactly p, for p
up to `top`. For sets of items with equal coefficients, this is what Bolton's points say.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

#: A cut whose left side could exceed this is abandoned; solvers would not thank us for it.
_LARGEST_SIDE = 20_000
_LARGEST_SEED = 1000
#: So is one that takes more steps than this to lift: the table's length times the items added.
_MOST_STEPS = 3_000_000
#: Fewer sets are enough if their cut is at least this share as deep as the deepest.
_DEEP_ENOUGH = 0.95


def round_direction(
    direction: Floats, weight: Floats, value: Floats, group: Ints, room: float
) -> Ints:
    """The smallest integer coefficients, and so the fewest sets, that cut about as deep."""
    size = len(weight)
    lightest = np.empty(_LARGEST_SIDE + 1)
    coefficient, best = np.zeros(size, np.int64), np.zeros(size, np.int64)
    excess, square = -1.0, 1e-12
    for item in range(size):
        excess, square = excess + direction[item] * value[item], square + direction[item] ** 2
    wanted, deepest, scale = _DEEP_ENOUGH * excess / square**0.5, 0.0, 1
    while scale <= _LARGEST_SEED and deepest < wanted:
        left, square = 0.0, 1e-12
        for item in range(size):
            coefficient[item] = int(min(max(direction[item], 0.0), 1.0) * scale + 0.5)
            left, square = left + coefficient[item] * value[item], square + coefficient[item] ** 2
        depth = (left - _tabulate(lightest, coefficient, weight, group, room, -1)) / square**0.5
        if depth > deepest:
            deepest = depth
            for item in range(size):
                best[item] = coefficient[item]
        scale += 1 + scale // 24
    return best


def lift(
    coefficient: Ints, weight: Floats, group: Ints, capacity: float, ones: Ints, zeros: Ints
) -> int:
    """Complete `coefficient`, which is zero on `ones` and `zeros`. Returns the right side, or -1.

    Invariant: the inequality holds at every packing in which the items not yet lifted stand
    at 1 (`ones`) or at 0. Each step frees items and gives them what keeps that true.
    """
    room = capacity
    for item in ones:
        room -= weight[item]
    lightest = np.empty(_LARGEST_SIDE + 1)
    top = _tabulate(lightest, coefficient, weight, group, capacity, -1)
    rhs = _most(lightest, top, room)
    if rhs < 0:
        return -1

    steps = 0
    for item in ones:
        # With the item out, the others have its room, and can reach this much more.
        room += weight[item]
        coefficient[item] = max(0, _most(lightest, top, room) - rhs)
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
        first, last = _group_around(group, item)
        for member in range(first, last):
            if coefficient[member]:
                top = _tabulate(lightest, coefficient, weight, group, capacity, group[item])
                steps += len(weight) + top * (len(weight) - len(zeros))
                break
        for member in range(first, last):
            # With the member in, its group is out and the others have less room.
            if waiting[member]:
                coefficient[member] = max(0, rhs - _most(lightest, top, capacity - weight[member]))
                waiting[member] = 0
        top = _add_group(lightest, top, coefficient, weight, first, last, capacity)
        steps += top
        if top < 0 or steps > _MOST_STEPS:
            return -1
    return rhs


def _tabulate(
    lightest: Floats, coefficient: Ints, weight: Floats, group: Ints, capacity: float, without: int
) -> int:
    """Fill the table from every group but one. Returns its top, or -1 if it is too large."""
    lightest[0], top, first = 0.0, 0, 0
    while first < len(weight):
        last = _group_around(group, first)[1]
        if group[first] != without:
            top = _add_group(lightest, top, coefficient, weight, first, last, capacity)
        first = last
    return top


def _add_group(
    lightest: Floats, top: int, coefficient: Ints, weight: Floats,
    first: int, last: int, capacity: float,
) -> int:  # fmt: skip
    largest = 0
    for item in range(first, last):
        largest = max(largest, coefficient[item])
    if top < 0 or top + largest > _LARGEST_SIDE:
        return -1
    if not largest:
        return top
    lightest[top + 1 : top + largest + 1] = np.inf
    # Downwards, so that each source is read before an item of this group has changed it.
    for source in range(top, -1, -1):
        for item in range(first, last):
            target = source + coefficient[item]
            lightest[target] = min(lightest[target], lightest[source] + weight[item])
    return _most(lightest, top + largest, capacity)


def _most(lightest: Floats, top: int, room: float) -> int:
    """The largest left side that fits the room, or -1."""
    while top >= 0 and lightest[top] > room:
        top -= 1
    return top


def _group_around(group: Ints, item: int) -> tuple[int, int]:
    first, last = item, item + 1
    while first > 0 and group[first - 1] == group[item]:
        first -= 1
    while last < len(group) and group[last] == group[item]:
        last += 1
    return first, last
