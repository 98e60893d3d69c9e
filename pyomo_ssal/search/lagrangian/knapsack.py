"""Solves one block's knapsack, and finds the penalty for giving each item its other value.

Both use a dynamic programme over the capacity. If that is too large for the table, the weights and
the capacity are divided by one unit and rounded down. Every feasible packing then still fits, so
values can only be too high, and penalties too low. Profits are integers, and are not rounded.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import step
from pyomo_ssal.search.lagrangian.records import MOST_CAPACITIES, MOST_CELLS, Table

#: Below this capacity, the programme over all items is quicker than reducing them to a core first.
_LEAST_CAPACITY_FOR_CORE = 100


@step
def solve_knapsack(
    profit: Ints, weight: Ints, capacity: int, taken: Ints, table: Table, work: Ints
) -> int:
    """Write the best packing into `taken`, and return its value. Each item must fit by itself."""
    # Take every profitable item, and list those that have a weight. This hot loop has no branch.
    count, load, value = np.int64(0), 0, 0
    for item in range(len(profit)):
        is_profitable = profit[item] > 0
        taken[item] = is_profitable
        value += max(profit[item], 0)
        load += weight[item] * is_profitable
        table.item[count] = item
        count += is_profitable & (weight[item] > 0)
    if load <= capacity:
        return value
    if capacity >= _LEAST_CAPACITY_FOR_CORE:
        work[0] += 30 * count
        count, dropped, capacity = _reduce_to_core(profit, weight, capacity, taken, table, count)
        value -= dropped
    capacity //= _round_weights(weight, capacity, table, count)
    work[0] += count * (20 + capacity // 4)
    _fill_table(profit, capacity, table, count, True)
    # Trace the best packing back, and drop the listed items that are not in it.
    stride = capacity + 1
    for row in range(count - 1, -1, -1):
        if table.cells[(row + 1) * stride + capacity] > table.cells[row * stride + capacity]:
            capacity -= table.size[row]
        else:
            taken[table.item[row]] = 0
            value -= profit[table.item[row]]
    return value


@step
def _reduce_to_core(
    profit: Ints, weight: Ints, capacity: int, taken: Ints, table: Table, count: int
) -> tuple[int, int, int]:
    """Fix by reduced costs the listed items that every best packing takes, or leaves.

    For any rate >= 0, an item's reduced cost is  profit - rate * weight.  A packing is worth at
    most  rate * capacity + the positive reduced costs,  less the size of each reduced cost that it
    goes against. If that size exceeds the gap between this bound and a greedy packing, no best
    packing goes against it. The order of the items, which comes from floats, only chooses the rate
    and the greedy packing.

    Return how many items stay listed, the profit of those fixed at 0, and the residual capacity.
    """
    break_item = table.item[_partition_at_break_item(profit, weight, capacity, table, count)]
    rate = profit[break_item] // weight[break_item]
    bound, greedy, residual = rate * capacity, 0, capacity
    for row in range(count):
        item = table.item[row]
        bound += max(profit[item] - rate * weight[item], 0)
        if weight[item] <= residual:
            greedy += profit[item]
            residual -= weight[item]
    kept, dropped = 0, 0
    for row in range(count):
        item = table.item[row]
        reduced_cost = profit[item] - rate * weight[item]
        if abs(reduced_cost) <= bound - greedy:
            table.item[kept] = item
            kept += 1
        elif reduced_cost > 0:
            capacity -= weight[item]
        else:
            taken[item] = 0
            dropped += profit[item]
    return kept, dropped, capacity


@step
def _partition_at_break_item(
    profit: Ints, weight: Ints, capacity: int, table: Table, count: int
) -> int:
    """Quickselect by profit per weight. Return the index of the first item that does not fit."""
    item, ratio = table.item, table.ratio
    for row in range(count):
        ratio[row] = profit[item[row]] / weight[item[row]]
    low, high = 0, count - 1
    while True:
        middle = (low + high) // 2
        item[middle], item[high] = item[high], item[middle]
        ratio[middle], ratio[high] = ratio[high], ratio[middle]
        # Move the items that are better than the pivot before `split`, without a branch.
        split, load = low, 0
        for row in range(low, high):
            # Equal ratios go to each side by turns, which keeps the halves even.
            better = (ratio[row] > ratio[high]) | ((ratio[row] == ratio[high]) & (row & 1 == 1))
            item[row], item[split] = item[split], item[row]
            ratio[row], ratio[split] = ratio[split], ratio[row]
            load += weight[item[split]] * better
            split += better
        item[split], item[high] = item[high], item[split]
        ratio[split], ratio[high] = ratio[high], ratio[split]
        if load > capacity:
            high = split - 1
        elif load + weight[item[split]] > capacity:
            return split
        else:
            capacity -= load + weight[item[split]]
            low = split + 1


@step
def _round_weights(weight: Ints, capacity: int, table: Table, count: int) -> int:
    """Set the listed items' sizes in cells, and return the weight that one cell stands for."""
    unit = 1 + capacity // min(MOST_CAPACITIES, 1 + MOST_CELLS // (count + 1))
    for row in range(count):
        exact = weight[table.item[row]]
        table.size[row] = exact if unit == 1 else exact // unit
    return unit


@step
def _fill_table(
    profit: Ints, capacity: int, table: Table, count: int, only_for_last_cell: bool
) -> None:
    """Set cell c of row k to the most profit that the first k listed items give within size c.

    With `only_for_last_cell`, cells that cannot lead to the last cell of the last row are skipped.
    """
    stride, later_sizes = capacity + 1, 0
    for row in range(count):
        later_sizes += table.size[row]
    table.cells[:stride] = 0
    for row in range(count):
        size, gain = min(table.size[row], stride), profit[table.item[row]]
        later_sizes -= table.size[row]
        low = max(0, capacity - later_sizes) if only_for_last_cell else 0
        fits = max(low, size)
        above, below = table.cells[row * stride :], table.cells[(row + 1) * stride :]
        source, target = above[low:fits], below[low:fits]
        for cell in range(len(target)):
            target[cell] = source[cell]
        without, with_item, target = above[fits:stride], above[fits - size :], below[fits:stride]
        for cell in range(len(target)):
            target[cell] = max(without[cell], with_item[cell] + gain)


@step
def find_penalties(
    profit: Ints, weight: Ints, capacity: int, taken: Ints, value: int, penalty: Ints,
    table: Table, work: Ints,
) -> None:  # fmt: skip
    """Set the penalties for the `taken` and `value` that `solve_knapsack` gave.

    No packing in which an item has its other value is worth more than `value` less its penalty.
    """
    # An item without weight affects no other, so its penalty is the size of its profit.
    count, weightless_profit = np.int64(0), 0
    for item in range(len(profit)):
        penalty[item] = abs(profit[item])
        if profit[item] > 0 and weight[item] > 0:
            table.item[count] = item
            count += 1
        elif profit[item] > 0:
            weightless_profit += profit[item]
    value -= weightless_profit
    unit = _round_weights(weight, capacity, table, count)
    capacity //= unit
    stride, backward = capacity + 1, table.backward
    work[0] += 2 * count * (20 + capacity) + 5 * len(profit)
    _fill_table(profit, capacity, table, count, False)

    # An unprofitable item that is forced in leaves less capacity for all the listed ones.
    for item in range(len(profit)):
        if profit[item] <= 0 and weight[item] > 0:
            best = table.cells[count * stride + capacity - weight[item] // unit]
            penalty[item] = value - profit[item] - best

    # For a listed item, join the best of the earlier items to the best of the later ones.
    # backward[c] is the most that the later items give if c of the capacity is used already.
    backward[:stride] = 0
    for row in range(count - 1, -1, -1):
        item, size = table.item[row], table.size[row]
        earlier, later = table.cells[row * stride :], backward[0 if taken[item] else size : stride]
        best = 0
        for cell in range(len(later)):
            best = max(best, earlier[cell] + later[cell])
        penalty[item] = value - best - (0 if taken[item] else profit[item])
        later = backward[size:stride]
        for cell in range(len(later)):
            backward[cell] = max(backward[cell], later[cell] + profit[item])
    # This table may be rounded more coarsely than the one that gave `value`.
    for item in range(len(profit)):
        penalty[item] = max(penalty[item], 0)
