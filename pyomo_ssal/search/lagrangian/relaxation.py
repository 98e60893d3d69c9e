"""Computes the Lagrangian bound of a node, and lowers it by subgradient steps.

Give each linking row a multiplier u, positive for its upper side and negative for its lower. A
feasible point is then worth at most  u.sides + the best packing of each block  at the reduced
profits  p - u A.  That holds for any u, so the steps only decide how good the bound is.

The steps work in floats. Their multipliers are cut to a fine grid, and the bound is then worked
out in integers, so it needs no margin.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.compiling import inlined, inlined_early, step
from pyomo_ssal.search.lagrangian.knapsack import find_penalties, solve_knapsack
from pyomo_ssal.search.lagrangian.records import FREE, Model, Scratch, Settings

#: The grid is the finest on which all terms of a bound add up to less than this. A few such sums
#: then fit an int64.
LARGEST_SUM = 2**59
#: The least weight of the latest relaxed solution in the average that guides branching.
_AVERAGING_WEIGHT = 0.05
#: A node's steps end after this much work, in rough nanoseconds, so that the clock gets checked.
_MOST_WORK = 600_000_000


@step
def relax(
    model: Model, values: Ints, multipliers: Floats, scratch: Scratch, with_penalties: bool
) -> float:
    """Solve the relaxation of the node in `scratch` at these multipliers, and return its bound.

    A block with a free indicator y is solved as if it were open. It then adds its value v if it is
    open and nothing if not: that is  v y  if it is closed at 0, and  v - v y  if it is closed at 1.
    So v goes into y's reduced profit, and the top block, which is solved last, decides y.

    Rounding the bound to a float cannot take it below an integer profit that it was not below.
    """
    node, relaxation = scratch.node, scratch.relaxation
    linking, blocks = model.linking, model.blocks
    top = len(blocks.capacity) - 1
    free_count = node.first[top + 1]
    bound = _put_on_grid(model, multipliers, scratch)
    scale = relaxation.scale[0]
    for position in range(free_count):
        variable = np.uint64(node.variable[position])
        reduced = scale * model.profit[variable]
        for entry in range(linking.start[variable], linking.start[variable + np.uint64(1)]):
            reduced -= relaxation.multiplier[linking.row[entry]] * linking.value[entry]
        relaxation.reduced_profit[position] = reduced
    scratch.work[0] += 8 * free_count + 10 * len(multipliers) + 30 * top

    # The free indicators are at the start of the top block, in the order of their blocks.
    indicator_position = node.first[top]
    value = 0
    for block in range(top + 1):
        span = slice(node.first[block], node.first[block + 1])
        profit, weight = relaxation.reduced_profit[span], node.weight[span]
        taken, capacity = relaxation.taken[span], node.residual_capacity[block]
        # A block that copies the previous block's packing also keeps its `value`.
        if with_penalties or block == top or not _copy_previous_block(scratch, block):
            value = solve_knapsack(profit, weight, capacity, taken, scratch.table, scratch.work)
        if with_penalties:
            find_penalties(
                profit, weight, capacity, taken, value, relaxation.penalty[span],
                scratch.table, scratch.work,
            )  # fmt: skip
        if blocks.indicator[block] >= 0 and values[blocks.indicator[block]] == FREE:
            if blocks.closed_at[block] == 0:
                relaxation.reduced_profit[indicator_position] += value
            else:
                relaxation.reduced_profit[indicator_position] -= value
                bound += value
            relaxation.indicator_position[block] = indicator_position
            indicator_position += 1
        else:
            relaxation.indicator_position[block] = -1
            bound += value
    _apply_indicators(model, scratch, with_penalties)
    relaxation.bound[0] = bound
    return bound / scale


@inlined
def _put_on_grid(model: Model, multipliers: Floats, scratch: Scratch) -> int:
    """Set the scale and the integer multipliers u. Return the scaled fixed profit plus u.sides."""
    node, relaxation = scratch.node, scratch.relaxation
    magnitude = 1.0 + model.total_profit
    for row in range(len(multipliers)):
        side = node.upper[row] if multipliers[row] > 0 else node.lower[row]
        added = abs(multipliers[row]) * model.linking.magnitude[row]
        # A multiplier that is huge or NaN, or belongs to an infinite side, is set to zero.
        if abs(side) < np.inf and magnitude + added < LARGEST_SUM:
            magnitude += added
        else:
            multipliers[row] = 0.0
    # The largest power of two with  scale * magnitude <= LARGEST_SUM.
    scale = relaxation.scale[0] = 1 << (math.frexp(LARGEST_SUM / magnitude)[1] - 1)
    total = scale * node.fixed_profit[0]
    for row in range(len(multipliers)):
        multiplier = relaxation.multiplier[row] = np.int64(scale * multipliers[row])
        if multiplier:
            total += multiplier * np.int64(node.upper[row] if multiplier > 0 else node.lower[row])
    return total


@inlined
def _copy_previous_block(scratch: Scratch, block: int) -> bool:
    """Copy the previous block's packing if that is the same knapsack, and return whether it is."""
    node, relaxation = scratch.node, scratch.relaxation
    profit, capacity = relaxation.reduced_profit, node.residual_capacity
    first, count = node.first[block], node.first[block + 1] - node.first[block]
    if (
        block == 0
        or capacity[block] != capacity[block - 1]
        or first - count != node.first[block - 1]
    ):
        return False
    for position in range(first, first + count):
        previous = position - count
        if profit[position] != profit[previous] or node.weight[position] != node.weight[previous]:
            return False
        relaxation.taken[position] = relaxation.taken[previous]
    return True


@inlined
def _apply_indicators(model: Model, scratch: Scratch, with_penalties: bool) -> None:
    """Empty the blocks that the top block has closed, and correct the penalties of their items.

    So far an item's penalty assumes that its block is open. If the block is closed, the item can
    enter only if the block opens, so the indicator's penalty is added. If the block is open, a
    taken item can also leave by the block's closing, so the lesser of the two penalties counts.
    """
    node, relaxation = scratch.node, scratch.relaxation
    taken, penalty = relaxation.taken, relaxation.penalty
    for block in range(len(model.blocks.capacity) - 1):
        indicator = relaxation.indicator_position[block]
        if indicator < 0:
            continue
        is_closed = taken[indicator] == model.blocks.closed_at[block]
        for position in range(node.first[block], node.first[block + 1]):
            if with_penalties and is_closed:
                once_open = 0 if taken[position] else penalty[position]
                penalty[position] = once_open + penalty[indicator]
            elif with_penalties and taken[position]:
                penalty[position] = min(penalty[position], penalty[indicator])
            if is_closed:
                taken[position] = 0


@step
def violation(model: Model, scratch: Scratch) -> float:
    """Set the linking rows' activities at the relaxed solution. Return their total violation."""
    node, relaxation, linking = scratch.node, scratch.relaxation, model.linking
    relaxation.activity[:] = 0.0
    for position in range(node.first[len(node.first) - 1]):
        if relaxation.taken[position]:
            variable = node.variable[position]
            for entry in range(linking.start[variable], linking.start[variable + 1]):
                relaxation.activity[linking.row[entry]] += linking.value[entry]
    total = 0.0
    for row, activity in enumerate(relaxation.activity):
        total += max(0.0, activity - node.upper[row], node.lower[row] - activity)
    return total


@inlined_early
def minimise_bound(
    model: Model, values: Ints, multipliers: Floats, scratch: Scratch,
    cutoff: float, settings: Settings, target_gap: float,
) -> float:  # fmt: skip
    """Take deflected subgradient steps, and return the best bound. Stop once it is below `cutoff`.

    Each step has Polyak's length for a target that lies `target_gap` below the best bound. The best
    multipliers are left in `multipliers`.
    """
    relaxation, linking = scratch.relaxation, model.linking
    trial, direction, average = relaxation.trial, relaxation.direction, relaxation.average
    for row in range(len(trial)):
        trial[row] = multipliers[row]
        direction[row] = 0.0
    best, stalled_steps = np.inf, 0
    work_limit = scratch.work[0] + _MOST_WORK
    for count in range(settings.steps):
        bound = relax(model, values, trial, scratch, with_penalties=np.bool_(False))
        share = max(1.0 / (count + 1), _AVERAGING_WEIGHT)
        for position in range(scratch.node.first[len(scratch.node.first) - 1]):
            average[position] += share * (relaxation.taken[position] - average[position])
        squared_norm, along_trend = _update_direction(model, scratch, settings.deflection)
        stalled_steps += 1
        if bound < best or squared_norm == 0:
            best, stalled_steps = bound, 0
            target_gap *= settings.grow
            for row in range(len(trial)):
                multipliers[row] = trial[row]
        if best < cutoff or squared_norm == 0 or scratch.work[0] > work_limit:
            break
        if stalled_steps >= settings.patience:
            target_gap *= settings.shrink
            stalled_steps = 0
        length = (bound - best + target_gap) / squared_norm
        for row in range(len(trial)):
            move = linking.step_scale[row] * direction[row] + along_trend * linking.trend[row]
            trial[row] += length * move
    return best


@inlined
def _update_direction(model: Model, scratch: Scratch, deflection: float) -> tuple[float, float]:
    """Turn the direction towards the rows' violations, which are the negative of a subgradient.

    Return the direction's squared norm, or the subgradient's if that is larger, and the direction's
    product with the trend. A norm of zero means that the multipliers are optimal.
    """
    node, relaxation, linking = scratch.node, scratch.relaxation, model.linking
    violation(model, scratch)
    squared_norm, along_trend = 0.0, 0.0
    slope_squared_norm, slope_along_trend = 0.0, 0.0
    for row, multiplier in enumerate(relaxation.trial):
        over_upper = relaxation.activity[row] - node.upper[row]
        over_lower = relaxation.activity[row] - node.lower[row]
        slope = over_upper if multiplier > 0 else over_lower
        if multiplier == 0:
            slope = max(over_upper, 0.0) + min(over_lower, 0.0)
        direction = slope + deflection * relaxation.direction[row]
        # A multiplier must not move from zero towards an infinite side.
        if multiplier == 0 and abs(over_upper if direction > 0 else over_lower) == np.inf:
            direction = 0.0
        relaxation.direction[row] = direction
        squared_norm += linking.step_scale[row] * direction**2
        along_trend += linking.trend[row] * direction
        slope_squared_norm += linking.step_scale[row] * slope**2
        slope_along_trend += linking.trend[row] * slope
    if slope_squared_norm == 0:
        return 0.0, 0.0
    larger = max(squared_norm + along_trend**2, slope_squared_norm + slope_along_trend**2)
    return larger, along_trend
