"""The direction in which a point lies furthest outside the hull of one knapsack.

Weights are not negative, and at most one item of a group is taken. This only suggests
coefficients; `lifting` proves them.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

_EPSILON = 1e-7
_MOST_NODES = 20_000


def deepest_direction(weight: Floats, value: Floats, group: Ints, room: float) -> Floats:
    """The a >= 0 that maximises a.value while a.x <= 1 for every packing x; zero if none cuts.

    The simplex method on the dual, which covers `value` with the fewest packings and prices
    in the packing that `a` overrates most. Each item must fit by itself.
    """
    size = len(weight)
    inverse, amount, is_packing = np.eye(size), value.copy(), np.ones(size)
    prices, entering, change = np.zeros(size), np.zeros(size), np.zeros(size)
    for _ in range(30 * size):
        covered = 0.0
        prices[:] = 0.0
        for row in range(size):
            covered += is_packing[row] * amount[row]
            for item in range(size):
                prices[item] += is_packing[row] * inverse[row, item]
        if covered <= 1 + 1e-5:
            return np.zeros(size)
        cheapest = prices.argmin()
        enters_packing = prices[cheapest] >= -_EPSILON
        if not enters_packing:
            entering[:] = 0.0
            entering[cheapest] = -1.0
        elif not _overrated_packing(prices, weight, group, room, entering):
            break
        leaving = -1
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
    return prices


def _pivot(inverse: Floats, amount: Floats, change: Floats, leaving: int) -> None:
    amount[leaving] /= change[leaving]
    for item in range(len(amount)):
        inverse[leaving, item] /= change[leaving]
    for row in range(len(amount)):
        if row != leaving:
            amount[row] -= change[row] * amount[leaving]
            for item in range(len(amount)):
                inverse[row, item] -= change[row] * inverse[leaving, item]


def _overrated_packing(
    price: Floats, weight: Floats, group: Ints, room: float, packing: Floats
) -> bool:
    """Branch and bound for the dearest packing. False if none costs more than 1."""
    size = len(price)
    order = np.arange(size)
    for placed in range(1, size):  # By price per weight. Numba's argsort is slow to compile.
        while placed and (
            price[order[placed]] * (weight[order[placed - 1]] + 1e-9)
            > price[order[placed - 1]] * (weight[order[placed]] + 1e-9)
        ):
            order[placed], order[placed - 1] = order[placed - 1], order[placed]
            placed -= 1
    chosen, group_is_taken = np.arange(size), np.zeros(size)
    best, total, depth, position = 1 + _EPSILON, 0.0, 0, 0
    for _ in range(_MOST_NODES):
        if (
            position < size
            and total + _fractional_fill(price, weight, order, position, room) > best
        ):
            item = order[position]
            if weight[item] <= room and not group_is_taken[group[item]]:
                chosen[depth], group_is_taken[group[item]] = position, 1.0
                room, total, depth = room - weight[item], total + price[item], depth + 1
                if total > best:
                    best = total
                    packing[:] = 0.0
                    for level in range(depth):
                        packing[order[chosen[level]]] = 1.0
        elif depth:
            depth -= 1
            position = chosen[depth]
            item = order[position]
            room, total, group_is_taken[group[item]] = room + weight[item], total - price[item], 0.0
        else:
            break
        position += 1
    return best > 1 + _EPSILON


def _fractional_fill(price: Floats, weight: Floats, order: Ints, start: int, room: float) -> float:
    total = 0.0
    for position in range(start, len(order)):
        item = order[position]
        if weight[item] > room:
            return total + price[item] * room / weight[item]
        room, total = room - weight[item], total + price[item]
    return total
