"""The compiled branch and bound takes or drops one item at a time, depth first.

The package's docstring derives the clique cover bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.bits import clear_bit, has_bit, next_bit, set_bit
from pyomo_ssal.jit.compiling import inlined, kernel, step
from pyomo_ssal.search.conflict_graph.graph import Graph
from pyomo_ssal.search.conflict_graph.records import Nodes
from pyomo_ssal.search.tally import CUTOFF, Tally, count_solution

#: A node tries one subgradient step on its multiplier. The step aims at this multiple of the fall
#: in the bound that would prune the node.
_OVERSHOOT = 1.5
#: The longest step, as a share of the root's multiplier.
_LONGEST_STEP = 0.4
#: The work of handling one item in a clique cover, in rough nanoseconds.
_WORK_PER_ITEM = 10


class Scratch(NamedTuple):
    """Holds the working arrays of a clique cover, since a kernel cannot allocate."""

    #: Each item's Lagrangian profit that no share covers yet, and its derivative by the multiplier.
    residual: Floats
    residual_slope: Floats
    #: Bit sets of the items with a positive residual, and of those that could join the clique.
    uncovered: Ints
    joinable: Ints
    #: The items of the clique that is being grown.
    clique: Ints
    #: One number: the work done so far, in rough nanoseconds.
    work: Ints

    @classmethod
    def for_graph(cls, graph: Graph) -> Scratch:
        items, words = graph.neighbours.shape
        return cls(
            residual=np.zeros(items),
            residual_slope=np.zeros(items),
            uncovered=np.zeros(words, np.uint64),
            joinable=np.zeros(words, np.uint64),
            clique=np.zeros(items, np.int64),
            work=np.zeros(1, np.int64),
        )


class CliqueCover(NamedTuple):
    """Holds a node's bound at one multiplier."""

    multiplier: float
    #: The most that the node's candidates can add to its profit.
    gain: float
    #: The derivative of the gain by the multiplier.
    slope: float
    #: The item that was covered last, or -1. Dropping it saves the last clique.
    last: int


@kernel
def branch_and_bound(
    graph: Graph, stack: Nodes, depth: int, scratch: Scratch, tally: Tally, work: int
) -> int:
    """Search below the first `depth` nodes until `work` is spent. Return how many are left open."""
    while depth and scratch.work[0] < work:
        node = depth - 1
        needed = float(tally.score[CUTOFF] - stack.profit[node])
        cover = _tighter_cover(graph, stack, node, scratch, needed)
        stack.multiplier[node] = cover.multiplier
        if cover.gain < needed:
            depth -= 1
            continue
        item = _item_to_branch_on(graph, stack, node, cover, needed)
        if item >= 0:
            _branch(graph, stack, node, item)
            depth += 1
        else:
            _copy(stack.taken[node], tally.solution)
            count_solution(tally, stack.profit[node])
            depth -= 1
    return depth


@inlined
def _tighter_cover(
    graph: Graph, stack: Nodes, node: int, scratch: Scratch, needed: float
) -> CliqueCover:
    """Return the tighter of the covers at the node's multiplier and one subgradient step away."""
    candidates, slack = stack.candidates[node], stack.slack[node]
    first = _cover(graph, candidates, slack, stack.multiplier[node], scratch)
    if first.gain < needed or first.slope == 0 or (first.multiplier == 0 and first.slope > 0):
        return first
    change = _OVERSHOOT * (first.gain - needed + 1) / abs(first.slope)
    multiplier = first.multiplier - np.sign(first.slope) * min(
        change, _LONGEST_STEP * graph.multiplier
    )
    second = _cover(graph, candidates, slack, max(multiplier, 0.0), scratch)
    return second if second.gain < first.gain else first


@step
def _cover(
    graph: Graph, candidates: Ints, slack: float, multiplier: float, scratch: Scratch
) -> CliqueCover:
    """Cover the candidates' positive Lagrangian profits greedily with cliques.

    Each clique's share is the least residual among its items, so it covers at least one for good.
    """
    residual, residual_slope = scratch.residual, scratch.residual_slope
    uncovered = scratch.uncovered
    _copy(candidates, uncovered)
    items_handled = 1
    item = next_bit(candidates, 0)
    while item >= 0:
        residual[item] = graph.profit[item] - multiplier * graph.weight[item]
        residual_slope[item] = -graph.weight[item]
        if residual[item] <= 0:
            clear_bit(uncovered, item)
        items_handled += 1
        item = next_bit(candidates, item + 1)

    gain = multiplier * slack + graph.relative_error * (graph.magnitude + multiplier * slack)
    slope = slack
    last = -1
    seed = next_bit(uncovered, 0)
    while seed >= 0:
        size, lowest = _grow_clique(graph, seed, scratch)
        share, share_slope = residual[lowest], residual_slope[lowest]
        gain += share
        slope += share_slope
        items_handled += size
        for member in scratch.clique[:size]:
            residual[member] -= share
            residual_slope[member] -= share_slope
            if residual[member] <= 0:
                clear_bit(uncovered, member)
                last = member
        seed = next_bit(uncovered, seed)
    scratch.work[0] += _WORK_PER_ITEM * items_handled
    return CliqueCover(multiplier, gain, slope, last)


@inlined
def _grow_clique(graph: Graph, seed: int, scratch: Scratch) -> tuple[int, int]:
    """Grow a clique of uncovered items greedily. Return its size and its item of least residual."""
    joinable = scratch.joinable
    _copy(scratch.uncovered, joinable)
    size = 0
    item = lowest = seed
    while item >= 0:
        scratch.clique[size] = item
        size += 1
        if scratch.residual[item] < scratch.residual[lowest]:
            lowest = item
        for word in range(item >> 6, len(joinable)):
            joinable[word] &= graph.neighbours[item, word]
        item = next_bit(joinable, item + 1)
    return size, lowest


@inlined
def _item_to_branch_on(
    graph: Graph, stack: Nodes, node: int, cover: CliqueCover, needed: float
) -> int:
    """Drop candidates by reduced-cost fixing. Return one to branch on, or -1 if none is left.

    The cover leaves out negative Lagrangian profits, so taking such an item lowers the bound by
    that much. The item is dropped if the node could then no longer gain what is `needed`.
    """
    candidates = stack.candidates[node]
    best = -1
    item = next_bit(candidates, 0)
    while item >= 0:
        if cover.gain + graph.profit[item] - cover.multiplier * graph.weight[item] < needed:
            clear_bit(candidates, item)
        else:
            best = item
        item = next_bit(candidates, item + 1)
    return cover.last if cover.last >= 0 and has_bit(candidates, cover.last) else best


@inlined
def _branch(graph: Graph, stack: Nodes, node: int, item: int) -> None:
    """Push a child that takes the item, and leave the node as the branch without the item.

    The child loses the candidates that conflict with the item, or that no longer fit.
    """
    child = node + 1
    clear_bit(stack.candidates[node], item)
    _copy(stack.taken[node], stack.taken[child])
    set_bit(stack.taken[child], graph.column[item])
    stack.slack[child] = stack.slack[node] - graph.weight[item]
    stack.profit[child] = stack.profit[node] + graph.profit[item]
    stack.multiplier[child] = stack.multiplier[node]
    candidates = stack.candidates[child]
    for word in range(len(candidates)):
        candidates[word] = stack.candidates[node, word] & ~graph.neighbours[item, word]
    other = next_bit(candidates, 0)
    while other >= 0:
        if graph.weight[other] > stack.slack[child]:
            clear_bit(candidates, other)
        other = next_bit(candidates, other + 1)


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for word in range(len(source)):
        target[word] = source[word]
