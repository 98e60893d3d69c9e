"""A tree that takes or drops one item at a time, bounded by cliques of the conflict graph.

At any price of weight, what a node can still gain is at most the price of its room, plus the
profits less the priced weights of the items added. Those priced profits are shared out among
cliques, so that the shares of an item's cliques add up to at least its own. A point holds at most
one item of each clique, so it gains at most the sum of the shares.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.bits import clear_bit, has_bit, next_bit, set_bit
from pyomo_ssal.jit.compiling import inlined, kernel, step
from pyomo_ssal.search.conflict_graph.graph import Graph
from pyomo_ssal.search.conflict_graph.records import Nodes
from pyomo_ssal.search.tally import CUTOFF, Tally, count_point

#: A node tries one other price. It aims at this multiple of the fall that would prune it, and
#: moves by at most this share of the root's price.
_OVERSHOOT, _LONGEST_STEP = 1.5, 0.4
#: In rough nanoseconds.
_WORK_PER_ITEM = 10


class Scratch(NamedTuple):
    #: Each item's priced profit that is in no share yet, and its derivative by the price.
    rest: Floats
    rest_slope: Floats
    #: As bits: the items that have some rest, and those that could join the clique.
    uncovered: Ints
    joinable: Ints
    clique: Ints
    work: Ints

    @classmethod
    def for_graph(cls, graph: Graph) -> Scratch:
        items, words = graph.rivals.shape
        rests, bits = np.zeros((2, items)), np.zeros((2, words), np.uint64)
        clique, work = np.zeros(items, np.int64), np.zeros(1, np.int64)
        return cls(rests[0], rests[1], bits[0], bits[1], clique, work)


class Cover(NamedTuple):
    price: float
    gain: float
    #: Of the gain, by the price.
    slope: float
    #: The item that was covered last, or -1. Dropping it saves the last clique.
    last: int


@kernel
def walk(graph: Graph, stack: Nodes, depth: int, scratch: Scratch, tally: Tally, work: int) -> int:
    """Walk until `work` is spent. Returns the number of nodes left on the stack."""
    while depth and scratch.work[0] < work:
        node = depth - 1
        need = float(tally.score[CUTOFF] - stack.profit[node])
        cover = _best_cover(graph, stack, node, scratch, need)
        stack.price[node] = cover.price
        if cover.gain < need:
            depth -= 1
            continue
        item = _item_to_branch_on(graph, stack, node, cover, need)
        if item >= 0:
            _branch(graph, stack, node, item)
            depth += 1
        else:
            _copy(stack.taken[node], tally.point)
            count_point(tally, stack.profit[node])
            depth -= 1
    return depth


@inlined
def _best_cover(graph: Graph, stack: Nodes, node: int, scratch: Scratch, need: float) -> Cover:
    candidates, room = stack.candidates[node], stack.room[node]
    first = _cover(graph, candidates, room, stack.price[node], scratch)
    if first.gain < need or first.slope == 0 or (first.price == 0 and first.slope > 0):
        return first
    change = _OVERSHOOT * (first.gain - need + 1) / abs(first.slope)
    price = first.price - np.sign(first.slope) * min(change, _LONGEST_STEP * graph.price)
    second = _cover(graph, candidates, room, max(price, 0.0), scratch)
    return second if second.gain < first.gain else first


@step
def _cover(graph: Graph, candidates: Ints, room: float, price: float, scratch: Scratch) -> Cover:
    rest, rest_slope, uncovered = scratch.rest, scratch.rest_slope, scratch.uncovered
    _copy(candidates, uncovered)
    item, members = next_bit(candidates, 0), 1
    while item >= 0:
        rest[item] = graph.profit[item] - price * graph.weight[item]
        rest_slope[item] = -graph.weight[item]
        if rest[item] <= 0:
            clear_bit(uncovered, item)
        item, members = next_bit(candidates, item + 1), members + 1

    gain = price * room + graph.noise * (graph.magnitude + price * room)
    slope, last, seed = room, -1, next_bit(uncovered, 0)
    while seed >= 0:
        size, poorest = _grow_clique(graph, seed, scratch)
        share, share_slope = rest[poorest], rest_slope[poorest]
        gain, slope, members = gain + share, slope + share_slope, members + size
        for member in scratch.clique[:size]:
            rest[member] -= share
            rest_slope[member] -= share_slope
            if rest[member] <= 0:
                clear_bit(uncovered, member)
                last = member
        seed = next_bit(uncovered, seed)
    scratch.work[0] += _WORK_PER_ITEM * members
    return Cover(price, gain, slope, last)


@inlined
def _grow_clique(graph: Graph, seed: int, scratch: Scratch) -> tuple[int, int]:
    """Greedily, among the uncovered items. Returns its size, and its item with the least rest."""
    joinable, size, item, poorest = scratch.joinable, 0, seed, seed
    _copy(scratch.uncovered, joinable)
    while item >= 0:
        scratch.clique[size], size = item, size + 1
        if scratch.rest[item] < scratch.rest[poorest]:
            poorest = item
        for word in range(item >> 6, len(joinable)):
            joinable[word] &= graph.rivals[item, word]
        item = next_bit(joinable, item + 1)
    return size, poorest


@inlined
def _item_to_branch_on(graph: Graph, stack: Nodes, node: int, cover: Cover, need: float) -> int:
    """First drops the items whose priced loss is more than the node can spare. -1 if none stay."""
    candidates = stack.candidates[node]
    item, best = next_bit(candidates, 0), -1
    while item >= 0:
        if cover.gain + graph.profit[item] - cover.price * graph.weight[item] < need:
            clear_bit(candidates, item)
        else:
            best = item
        item = next_bit(candidates, item + 1)
    return cover.last if cover.last >= 0 and has_bit(candidates, cover.last) else best


@inlined
def _branch(graph: Graph, stack: Nodes, node: int, item: int) -> None:
    """The node goes on without the item, and a child on top of it takes the item."""
    child = node + 1
    clear_bit(stack.candidates[node], item)
    _copy(stack.taken[node], stack.taken[child])
    set_bit(stack.taken[child], graph.column[item])
    stack.room[child] = stack.room[node] - graph.weight[item]
    stack.profit[child] = stack.profit[node] + graph.profit[item]
    stack.price[child] = stack.price[node]
    candidates = stack.candidates[child]
    for word in range(len(candidates)):
        candidates[word] = stack.candidates[node, word] & ~graph.rivals[item, word]
    other = next_bit(candidates, 0)
    while other >= 0:
        if graph.weight[other] > stack.room[child]:
            clear_bit(candidates, other)
        other = next_bit(candidates, other + 1)


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for word in range(len(source)):
        target[word] = source[word]
