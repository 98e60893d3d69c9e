"""Fixes the variables that a node's rows force, and lists the free ones. All sums are exact."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.lagrangian.records import FREE, Model, Node, Scratch


@inlined
def propagate(model: Model, values: Ints, scratch: Scratch) -> bool:
    """Fix forced variables until none is left, and describe the node in `scratch.node`.

    Return False if the node is infeasible.
    """
    node = scratch.node
    while True:
        if not _build_subproblem(model, values, node):
            return False
        free_count = node.first[len(node.first) - 1]
        scratch.work[0] += len(values) + 12 * free_count + 8 * len(node.lower)
        for row in range(len(node.lower)):
            if node.min_activity[row] > node.upper[row] or node.max_activity[row] < node.lower[row]:
                return False
        if not _fix_forced(model, values, node):
            break
    # A side that no point of the node can violate is dropped, and so gets no multiplier.
    for row in range(len(node.lower)):
        if node.max_activity[row] <= node.upper[row]:
            node.upper[row] = np.inf
        if node.min_activity[row] >= node.lower[row]:
            node.lower[row] = -np.inf
    return True


@inlined
def _build_subproblem(model: Model, values: Ints, node: Node) -> bool:
    """Fill in `node` from the fixings, and return False if they violate a block.

    This also enforces the indicators: a closed block's items are fixed at 0, and an item at 1 fixes
    its block open. The top block comes last, so it sees those fixings.
    """
    blocks, linking = model.blocks, model.linking
    for row in range(len(linking.lower)):
        node.lower[row], node.upper[row] = linking.lower[row], linking.upper[row]
        node.min_activity[row] = node.max_activity[row] = 0.0
    position, profit = 0, model.constant
    for block in range(len(blocks.capacity)):
        node.first[block] = position
        residual, indicator = blocks.capacity[block], blocks.indicator[block]
        is_closed = indicator >= 0 and values[indicator] == blocks.closed_at[block]
        for variable in range(blocks.start[block], blocks.start[block + 1]):
            if values[variable] == 0:
                continue
            if is_closed and values[variable] == 1:
                return False
            if is_closed:
                values[variable] = 0
            elif values[variable] == 1:
                residual -= blocks.weight[variable]
                profit += model.profit[variable]
                if indicator >= 0:
                    values[indicator] = 1 - blocks.closed_at[block]
                for entry in range(linking.start[variable], linking.start[variable + 1]):
                    node.lower[linking.row[entry]] -= linking.value[entry]
                    node.upper[linking.row[entry]] -= linking.value[entry]
            else:
                node.variable[position], node.weight[position] = variable, blocks.weight[variable]
                position += 1
                for entry in range(linking.start[variable], linking.start[variable + 1]):
                    node.min_activity[linking.row[entry]] += min(linking.value[entry], 0)
                    node.max_activity[linking.row[entry]] += max(linking.value[entry], 0)
        if residual < 0:
            return False
        node.residual_capacity[block] = residual
    node.first[len(blocks.capacity)] = position
    node.fixed_profit[0] = profit
    return True


@inlined
def _fix_forced(model: Model, values: Ints, node: Node) -> bool:
    """Fix each variable whose other value would violate a row, and return whether there was one.

    A variable that is forced both ways gets either value, and the next round finds the conflict.
    """
    linking, has_fixed = model.linking, False
    for block in range(len(model.blocks.capacity)):
        for position in range(node.first[block], node.first[block + 1]):
            variable = node.variable[position]
            if node.weight[position] > node.residual_capacity[block]:
                values[variable] = 0
            for entry in range(linking.start[variable], linking.start[variable + 1]):
                row, value = linking.row[entry], linking.value[entry]
                if node.min_activity[row] + abs(value) > node.upper[row]:
                    values[variable] = 1 if value < 0 else 0
                elif node.max_activity[row] - abs(value) < node.lower[row]:
                    values[variable] = 1 if value > 0 else 0
            has_fixed |= values[variable] != FREE
    return has_fixed
