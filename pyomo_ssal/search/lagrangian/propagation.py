"""Fixing what a node's rows force, and listing what is left. All sums here are exact."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.lagrangian.records import FREE, Model, Node, Scratch


@inlined
def propagate(model: Model, values: Ints, scratch: Scratch) -> bool:
    """False if no point is left. Otherwise `scratch.node` describes the node."""
    node, links = scratch.node, model.links
    while True:
        if not _gather(model, values, node):
            return False
        places = node.first[len(node.first) - 1]
        scratch.work[0] += len(values) + 12 * places + 8 * len(node.lower)
        for row in range(len(node.lower)):
            if node.least[row] > node.upper[row] or node.most[row] < node.lower[row]:
                return False
        if not _fix_forced(model, values, node):
            break
    for row in range(len(links.lower)):
        if node.most[row] <= node.upper[row]:
            node.upper[row] = np.inf
        if node.least[row] >= node.lower[row]:
            node.lower[row] = -np.inf
    return True


@inlined
def _gather(model: Model, values: Ints, node: Node) -> bool:
    blocks, links = model.blocks, model.links
    for row in range(len(links.lower)):
        node.lower[row], node.upper[row] = links.lower[row], links.upper[row]
        node.least[row] = node.most[row] = 0.0
    place, profit = 0, model.constant
    for block in range(len(blocks.capacity)):
        node.first[block], room, indicator = place, blocks.capacity[block], blocks.indicator[block]
        is_closed = indicator >= 0 and values[indicator] == blocks.closed_at[block]
        for variable in range(blocks.start[block], blocks.start[block + 1]):
            if values[variable] == 0:
                continue
            if is_closed and values[variable] == 1:
                return False
            if is_closed:
                values[variable] = 0
            elif values[variable] == 1:
                room, profit = room - blocks.weight[variable], profit + model.profit[variable]
                if indicator >= 0:
                    values[indicator] = 1 - blocks.closed_at[block]
                for entry in range(links.start[variable], links.start[variable + 1]):
                    node.lower[links.row[entry]] -= links.value[entry]
                    node.upper[links.row[entry]] -= links.value[entry]
            else:
                node.variable[place], node.weight[place] = variable, blocks.weight[variable]
                place += 1
                for entry in range(links.start[variable], links.start[variable + 1]):
                    node.least[links.row[entry]] += min(links.value[entry], 0)
                    node.most[links.row[entry]] += max(links.value[entry], 0)
        if room < 0:
            return False
        node.room[block] = room
    node.first[len(blocks.capacity)], node.profit[0] = place, profit
    return True


@inlined
def _fix_forced(model: Model, values: Ints, node: Node) -> bool:
    """Whether anything was fixed. A variable forced both ways is caught by the next pass."""
    links, has_fixed = model.links, False
    for block in range(len(model.blocks.capacity)):
        for place in range(node.first[block], node.first[block + 1]):
            variable = node.variable[place]
            if node.weight[place] > node.room[block]:
                values[variable] = 0
            for entry in range(links.start[variable], links.start[variable + 1]):
                row, value = links.row[entry], links.value[entry]
                if node.least[row] + abs(value) > node.upper[row]:
                    values[variable] = value < 0
                elif node.most[row] - abs(value) < node.lower[row]:
                    values[variable] = value > 0
            has_fixed |= values[variable] != FREE
    return has_fixed
