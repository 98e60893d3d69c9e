"""The Lagrangian bound of a node, and steps of the multipliers that lower it.

Give each link a multiplier y, positive against its upper side and negative against its lower.
A feasible point is then worth at most  y.sides + the best packing of each block  at the prices
profit - y.links. That holds for any y, so the steps only decide how good the bound is.

The steps work in floats. Their multipliers are cut to a fine grid, and the bound is then worked
out in integers, so it needs no margin.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.compiling import inlined, pasted, step
from pyomo_ssal.search.lagrangian.knapsack import find_losses, pack
from pyomo_ssal.search.lagrangian.records import FREE, Model, Pace, Scratch

#: The grid is the finest on which all terms of a bound add up to less than this. A few such sums
#: then fit an int64.
LARGEST_SUM = 2**59
#: The weight of the latest solution in the average that guides branching.
_FRESHNESS = 0.05
#: Steps end after this much work, in rough nanoseconds, so that the clock is seen.
_MOST_WORK = 600_000_000


@step
def relax(
    model: Model, values: Ints, multipliers: Floats, scratch: Scratch, with_losses: bool
) -> float:
    """Solve every block. Rounding the bound to a float cannot take it below a whole profit."""
    node, relaxed, links, blocks = scratch.node, scratch.relaxed, model.links, model.blocks
    top = len(blocks.capacity) - 1
    places = node.first[top + 1]
    bound = _put_on_grid(model, multipliers, scratch)
    scale = relaxed.scale[0]
    for place in range(places):
        variable = np.uint64(node.variable[place])
        priced = scale * model.profit[variable]
        for entry in range(links.start[variable], links.start[variable + np.uint64(1)]):
            priced -= relaxed.multiplier[links.row[entry]] * links.value[entry]
        relaxed.price[place] = priced
    scratch.work[0] += 8 * places + 10 * len(multipliers) + 30 * top

    # Switches are in the order of their blocks, at the start of the top.
    indicator_place, value = node.first[top], 0
    for block in range(top + 1):
        span = slice(node.first[block], node.first[block + 1])
        price, weight, taken = relaxed.price[span], node.weight[span], relaxed.taken[span]
        if with_losses or block == top or not _copy_last_block(scratch, block):
            value = pack(price, weight, node.room[block], taken, scratch.table, scratch.work)
        if with_losses:
            find_losses(
                price, weight, node.room[block], taken, value, relaxed.loss[span],
                scratch.table, scratch.work,
            )  # fmt: skip
        bound += value
        relaxed.indicator_place[block] = -1
        if blocks.indicator[block] >= 0 and values[blocks.indicator[block]] == FREE:
            relaxed.indicator_place[block] = indicator_place
            relaxed.price[indicator_place] += -value if blocks.closed_at[block] else value
            bound -= 0 if blocks.closed_at[block] else value
            indicator_place += 1
    _close_blocks(model, scratch, with_losses)
    relaxed.bound[0] = bound
    return bound / scale


@inlined
def _put_on_grid(model: Model, multipliers: Floats, scratch: Scratch) -> int:
    """Sets the scale and the whole multipliers. Returns the fixed profit plus y.sides."""
    node, relaxed = scratch.node, scratch.relaxed
    magnitude = 1.0 + model.total_profit
    for row in range(len(multipliers)):
        side = node.upper[row] if multipliers[row] > 0 else node.lower[row]
        size = abs(multipliers[row]) * model.links.size[row]
        # One that is nonsense, or stands against an infinite side, is set to zero.
        if abs(side) < np.inf and magnitude + size < LARGEST_SUM:
            magnitude += size
        else:
            multipliers[row] = 0.0
    scale = relaxed.scale[0] = 1 << math.frexp(LARGEST_SUM / magnitude)[1] - 1
    total = scale * node.profit[0]
    for row in range(len(multipliers)):
        multiplier = relaxed.multiplier[row] = np.int64(scale * multipliers[row])
        if multiplier:
            total += multiplier * np.int64(node.upper[row] if multiplier > 0 else node.lower[row])
    return total


@inlined
def _copy_last_block(scratch: Scratch, block: int) -> bool:
    """Take over the packing of the block before, if that is the same knapsack."""
    node, relaxed = scratch.node, scratch.relaxed
    first, count = node.first[block], node.first[block + 1] - node.first[block]
    if (
        block == 0
        or node.room[block] != node.room[block - 1]
        or first - count != node.first[block - 1]
    ):
        return False
    for place in range(first, first + count):
        twin = place - count
        if relaxed.price[place] != relaxed.price[twin] or node.weight[place] != node.weight[twin]:
            return False
        relaxed.taken[place] = relaxed.taken[twin]
    return True


@inlined
def _close_blocks(model: Model, scratch: Scratch, with_losses: bool) -> None:
    """An item can also leave with its whole block, and cannot enter a closed one for nothing."""
    node, relaxed = scratch.node, scratch.relaxed
    for block in range(len(model.blocks.capacity) - 1):
        indicator = relaxed.indicator_place[block]
        if indicator < 0:
            continue
        is_closed = relaxed.taken[indicator] == model.blocks.closed_at[block]
        for place in range(node.first[block], node.first[block + 1]):
            if with_losses and is_closed:
                inside = 0 if relaxed.taken[place] else relaxed.loss[place]
                relaxed.loss[place] = inside + relaxed.loss[indicator]
            elif with_losses and relaxed.taken[place]:
                relaxed.loss[place] = min(relaxed.loss[place], relaxed.loss[indicator])
            if is_closed:
                relaxed.taken[place] = 0


@step
def violation(model: Model, scratch: Scratch) -> float:
    """Sets the activity of each link in the relaxed solution. Zero if they all hold."""
    node, relaxed, links = scratch.node, scratch.relaxed, model.links
    relaxed.activity[:] = 0.0
    for place in range(node.first[len(node.first) - 1]):
        if relaxed.taken[place]:
            variable = node.variable[place]
            for entry in range(links.start[variable], links.start[variable + 1]):
                relaxed.activity[links.row[entry]] += links.value[entry]
    total = 0.0
    for row, activity in enumerate(relaxed.activity):
        total += max(0.0, activity - node.upper[row], node.lower[row] - activity)
    return total


@pasted
def lower_bound(
    model: Model, values: Ints, multipliers: Floats, scratch: Scratch,
    cutoff: float, pace: Pace, reach: float,
) -> float:  # fmt: skip
    """Deflected subgradient steps, until the bound is below `cutoff`. Keeps the best multipliers."""
    relaxed, links = scratch.relaxed, model.links
    trial, direction = relaxed.trial, relaxed.direction
    for row in range(len(trial)):
        trial[row], direction[row] = multipliers[row], 0.0
    best, idle, until = np.inf, 0, scratch.work[0] + _MOST_WORK
    for count in range(pace.steps):
        bound = relax(model, values, trial, scratch, False)
        share = max(1.0 / (count + 1), _FRESHNESS)
        for place in range(scratch.node.first[len(scratch.node.first) - 1]):
            relaxed.average[place] += share * (relaxed.taken[place] - relaxed.average[place])
        length, along = _deflect(model, scratch, pace.deflection)
        idle += 1
        if bound < best or length == 0:
            best, idle, reach = bound, 0, reach * pace.grow
            for row in range(len(trial)):
                multipliers[row] = trial[row]
        if best < cutoff or length == 0 or scratch.work[0] > until:
            break
        if idle >= pace.patience:
            reach, idle = reach * pace.shrink, 0
        stride = (bound - best + reach) / length
        for row in range(len(trial)):
            trial[row] += stride * (links.scale[row] * direction[row] + along * links.trend[row])
    return best


@inlined
def _deflect(model: Model, scratch: Scratch, deflection: float) -> tuple[float, float]:
    """Turn the direction towards the subgradient. Returns its squared length, and its trend."""
    node, relaxed, links = scratch.node, scratch.relaxed, model.links
    violation(model, scratch)
    length, along, slope_length, slope_along = 0.0, 0.0, 0.0, 0.0
    for row, multiplier in enumerate(relaxed.trial):
        above, below = (
            relaxed.activity[row] - node.upper[row],
            relaxed.activity[row] - node.lower[row],
        )
        slope = above if multiplier > 0 else below
        if multiplier == 0:
            slope = max(above, 0.0) + min(below, 0.0)
        direction = slope + deflection * relaxed.direction[row]
        if multiplier == 0 and abs(above if direction > 0 else below) == np.inf:
            direction = 0.0
        relaxed.direction[row] = direction
        length, along = (
            length + links.scale[row] * direction**2,
            along + links.trend[row] * direction,
        )
        slope_length += links.scale[row] * slope**2
        slope_along += links.trend[row] * slope
    if slope_length == 0:
        return 0.0, 0.0
    return max(length + along**2, slope_length + slope_along**2), along
