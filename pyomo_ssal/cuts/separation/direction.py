"""Finds the direction in which a point lies furthest outside the hull of one knapsack.

This is exact knapsack separation, which gives a Fenchel cut. Weights are not negative, and at most
one item of a group is taken. A *packing* is a set of items that fits. The direction only suggests
coefficients, and `lifting` proves them.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

_EPSILON = 1e-7
#: Pricing stops after this many nodes. That can weaken a cut, but cannot make it invalid.
_MOST_NODES = 20_000


def deepest_direction(weight: Floats, value: Floats, group: Ints, capacity: float) -> Floats:
    """Return the a >= 0 that maximises a.value subject to a.x <= 1 for every packing x.

    Returns zeros if no such inequality cuts off `value`. Each item must fit by itself.

    It runs the revised simplex method on the dual LP, which covers `value` with the least total
    amount of packings. That LP's duals are `a`, and pricing generates the packing with the largest
    a.x.
    """
    size = len(weight)
    # The first basis has one packing for each item alone. A basic column that is no packing is the
    # surplus of an item, and costs nothing.
    inverse = np.eye(size)
    amount = value.copy()
    is_packing = np.ones(size)
    duals, entering, change = np.zeros(size), np.zeros(size), np.zeros(size)
    for _ in range(30 * size):
        covered = 0.0
        duals[:] = 0.0
        for row in range(size):
            covered += is_packing[row] * amount[row]
            for item in range(size):
                duals[item] += is_packing[row] * inverse[row, item]
        if covered <= 1 + 1e-5:  # The point is in the hull.
            return np.zeros(size)
        most_negative = duals.argmin()
        enters_packing = duals[most_negative] >= -_EPSILON
        if not enters_packing:
            entering[:] = 0.0
            entering[most_negative] = -1.0
        elif not _find_violating_packing(duals, weight, group, capacity, entering):
            break
        leaving = -1  # The ratio test chooses the leaving row.
        for row in range(size):
            change[row] = 0.0
            for item in range(size):
                change[row] += inverse[row, item] * entering[item]
            if change[row] > _EPSILON and (
                leaving < 0 or amount[row] * change[leaving] < amount[leaving] * change[row]
            ):
                leaving = row
        if leaving < 0:
            break
        _pivot(inverse, amount, change, leaving)
        is_packing[leaving] = enters_packing
    return duals


def _pivot(inverse: Floats, amount: Floats, change: Floats, leaving: int) -> None:
    """Update the basis inverse and the basic values for an entering column, given as `change`."""
    amount[leaving] /= change[leaving]
    for item in range(len(amount)):
        inverse[leaving, item] /= change[leaving]
    for row in range(len(amount)):
        if row != leaving:
            amount[row] -= change[row] * amount[leaving]
            for item in range(len(amount)):
                inverse[row, item] -= change[row] * inverse[leaving, item]


def _find_violating_packing(
    profit: Floats, weight: Floats, group: Ints, capacity: float, packing: Floats
) -> bool:
    """Find the most profitable packing by branch and bound, and store it in `packing`.

    Returns False if none was found whose profit exceeds 1.
    """
    size = len(profit)
    order = np.arange(size)
    for placed in range(1, size):  # Sort by profit per weight. Numba's argsort compiles slowly.
        while placed and (
            profit[order[placed]] * (weight[order[placed - 1]] + 1e-9)
            > profit[order[placed - 1]] * (weight[order[placed]] + 1e-9)
        ):
            order[placed], order[placed - 1] = order[placed - 1], order[placed]
            placed -= 1
    chosen = np.arange(size)  # The first `depth` entries are the positions of the items taken.
    group_is_taken = np.zeros(size)
    best = 1 + _EPSILON
    total = 0.0
    depth = 0
    position = 0
    for _ in range(_MOST_NODES):
        if (
            position < size
            and total + _dantzig_bound(profit, weight, order, position, capacity) > best
        ):
            item = order[position]
            if weight[item] <= capacity and not group_is_taken[group[item]]:
                chosen[depth] = position
                group_is_taken[group[item]] = 1.0
                capacity -= weight[item]
                total += profit[item]
                depth += 1
                if total > best:
                    best = total
                    packing[:] = 0.0
                    for level in range(depth):
                        packing[order[chosen[level]]] = 1.0
        elif depth:  # Backtrack: take the last item out, and go on without it.
            depth -= 1
            position = chosen[depth]
            item = order[position]
            group_is_taken[group[item]] = 0.0
            capacity += weight[item]
            total -= profit[item]
        else:
            break
        position += 1
    return best > 1 + _EPSILON


def _dantzig_bound(
    profit: Floats, weight: Floats, order: Ints, start: int, capacity: float
) -> float:
    """Return the LP bound on the profit of the items from `start` on, ignoring their groups."""
    total = 0.0
    for position in range(start, len(order)):
        item = order[position]
        if weight[item] > capacity:
            return total + profit[item] * capacity / weight[item]
        capacity -= weight[item]
        total += profit[item]
    return total
