"""One block: its best packing at given prices, and what flipping each item would lose.

A dynamic programme over capacity. Where the capacities are too many, weights and room are
divided and rounded down. Every packing then still fits, so values can only be too high, and
losses too low. Prices are integers, so nothing else is rounded.
"""

from __future__ import annotations

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import step
from pyomo_ssal.search.lagrangian.records import MOST_CAPACITIES, MOST_CELLS, Table

#: With less room than this, the programme is quicker than narrowing its items first.
_WIDE = 100


@step
def pack(price: Ints, weight: Ints, room: int, taken: Ints, table: Table, work: Ints) -> int:
    """Fill in `taken` and return its value. Each item fits by itself."""
    count, load, value = 0, 0, 0
    for item in range(len(price)):
        pays = price[item] > 0
        taken[item] = pays
        value += max(price[item], 0)
        load += weight[item] * pays
        table.item[count] = item
        count += pays & (weight[item] > 0)
    if load <= room:
        return value
    if room >= _WIDE:
        work[0] += 30 * count
        count, dropped, room = _narrow(price, weight, room, taken, table, count)
        value -= dropped
    room //= _choose_sizes(weight, room, table, count)
    work[0] += count * (20 + room // 4)
    _fill(price, room, table, count, True)
    stride = room + 1
    for row in range(count - 1, -1, -1):
        if table.cells[(row + 1) * stride + room] > table.cells[row * stride + room]:
            room -= table.size[row]
        else:
            taken[table.item[row]] = 0
            value -= price[table.item[row]]
    return value


@step
def _narrow(
    price: Ints, weight: Ints, room: int, taken: Ints, table: Table, count: int
) -> tuple[int, int, int]:
    """Settle the items that every best packing takes, or leaves.

    At any rate >= 0, a packing is worth at most  rate * room + the positive reduced costs,  less
    the size of each reduced cost that it goes against. If that size exceeds the gap between this
    bound and some packing, no best packing goes against it. The order of the items, which comes
    from floats, only chooses the rate and that packing.

    Returns how many stay listed, the price of those left out, and the room left by those kept.
    """
    first_out = _partition(price, weight, room, table, count)
    rate = price[table.item[first_out]] // weight[table.item[first_out]]
    bound, greedy, spare = rate * room, 0, room
    for row in range(count):
        item = table.item[row]
        bound += max(price[item] - rate * weight[item], 0)
        if weight[item] <= spare:
            greedy, spare = greedy + price[item], spare - weight[item]
    kept, dropped = 0, 0
    for row in range(count):
        item = table.item[row]
        reduced_cost = price[item] - rate * weight[item]
        if abs(reduced_cost) <= bound - greedy:
            table.item[kept] = item
            kept += 1
        elif reduced_cost > 0:
            room -= weight[item]
        else:
            taken[item] = 0
            dropped += price[item]
    return kept, dropped, room


@step
def _partition(price: Ints, weight: Ints, room: int, table: Table, count: int) -> int:
    """Quickselect by price per weight. Returns the place of the first item that does not fit."""
    item, ratio = table.item, table.ratio
    for row in range(count):
        ratio[row] = price[item[row]] / weight[item[row]]
    low, high = 0, count - 1
    while True:
        middle = (low + high) // 2
        item[middle], item[high] = item[high], item[middle]
        ratio[middle], ratio[high] = ratio[high], ratio[middle]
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
        if load > room:
            high = split - 1
        elif load + weight[item[split]] > room:
            return split
        else:
            room, low = room - load - weight[item[split]], split + 1


@step
def _choose_sizes(weight: Ints, room: int, table: Table, count: int) -> int:
    """Returns the weight that one cell stands for."""
    unit = 1 + room // min(MOST_CAPACITIES, 1 + MOST_CELLS // (count + 1))
    for row in range(count):
        own = weight[table.item[row]]
        table.size[row] = own if unit == 1 else own // unit
    return unit


@step
def _fill(price: Ints, room: int, table: Table, count: int, for_whole_room: bool) -> None:
    """Cell c of row k is the most that the first k listed items give within c."""
    stride, later = room + 1, 0
    for row in range(count):
        later += table.size[row]
    table.cells[:stride] = 0
    for row in range(count):
        size, gain = min(table.size[row], stride), price[table.item[row]]
        later -= table.size[row]
        low = max(0, room - later) if for_whole_room else 0
        fits = max(low, size)
        above, below = table.cells[row * stride :], table.cells[(row + 1) * stride :]
        source, target = above[low:fits], below[low:fits]
        for cell in range(len(target)):
            target[cell] = source[cell]
        without, within, target = above[fits:stride], above[fits - size :], below[fits:stride]
        for cell in range(len(target)):
            target[cell] = max(without[cell], within[cell] + gain)


@step
def find_losses(
    price: Ints, weight: Ints, room: int, taken: Ints, value: int, loss: Ints,
    table: Table, work: Ints,
) -> None:  # fmt: skip
    """For a packing from `pack`. A forward and a backward pass give the best without each item."""
    count, load, weightless = 0, 0, 0
    for item in range(len(price)):
        loss[item] = abs(price[item])
        if price[item] > 0 and weight[item] > 0:
            table.item[count] = item
            count, load = count + 1, load + weight[item]
        elif price[item] > 0:
            weightless += price[item]
    value -= weightless
    unit = _choose_sizes(weight, room, table, count)
    room //= unit
    stride, after = room + 1, table.after
    work[0] += 2 * count * (20 + room) + 5 * len(price)
    _fill(price, room, table, count, False)
    for item in range(len(price)):
        if price[item] <= 0 and weight[item] > 0:
            loss[item] = (
                value - price[item] - table.cells[count * stride + room - weight[item] // unit]
            )

    # after[c] is the most that the later items give if c of the room is used.
    after[:stride] = 0
    for row in range(count - 1, -1, -1):
        item, size = table.item[row], table.size[row]
        before, shifted = table.cells[row * stride :], after[0 if taken[item] else size : stride]
        best = 0
        for cell in range(len(shifted)):
            best = max(best, before[cell] + shifted[cell])
        loss[item] = value - best - (0 if taken[item] else price[item])
        shifted = after[size:stride]
        for cell in range(len(shifted)):
            after[cell] = max(after[cell], shifted[cell] + price[item])
    for item in range(len(price)):
        loss[item] = max(loss[item], 0)
