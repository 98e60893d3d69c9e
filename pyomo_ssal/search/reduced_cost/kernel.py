"""The reduced-cost search: every cheap enough set of head moves, completed from the table."""

from __future__ import annotations

from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.search.lookup_table.building import Table
from pyomo_ssal.search.lookup_table.lookup import Query, aim, next_fit, slot_after, slot_before
from pyomo_ssal.search.lookup_table.recording import record
from pyomo_ssal.search.lookup_table.records import Moves, Stack
from pyomo_ssal.search.lookup_table.tree import ascend, descend, is_unvisited
from pyomo_ssal.search.reduced_cost.layers import Limits
from pyomo_ssal.search.tally import CUTOFF, Tally


@kernel
def walk_for_optima(
    limits: Limits, head: Moves, table: Table, stack: Stack, query: Query, tally: Tally,
    depth: int, kept: int, work: int,
) -> tuple[int, int]:  # fmt: skip
    """Walk until `work` is spent. Returns the depth reached and the nodes visited.

    A point is worth at most `limits.bound` less the cost of its moves, so the moves of a point
    worth the floor cost at most the bound less the floor.
    """
    nodes = 0
    while depth >= kept and query.work[0] < work:
        allowance = min(limits.reach, limits.bound - tally.score[CUTOFF])
        if is_unvisited(stack.path, depth):
            nodes += 1
            _complete(limits, head, table, stack, query, tally, depth, allowance)
        depth = _next_node(head, stack, depth, kept, allowance)
    return depth, nodes


@inlined
def _complete(
    limits: Limits, head: Moves, table: Table, stack: Stack, query: Query, tally: Tally,
    depth: int, allowance: float,
) -> None:  # fmt: skip
    room, profit, spent = stack.room[depth], stack.profit[depth], stack.cost[depth]
    query.work[0] += 10
    section = limits.size - stack.size[depth] - table.least_count
    if not 0 <= section < table.counts:
        return
    for limit in table.tier_limit:
        section += table.counts * (limit <= allowance - spent)
    slot = slot_before(table, section, tally.score[CUTOFF] - profit)
    stop = slot_after(table, section, int(limits.bound - spent) - profit)
    if slot < stop and aim(query, table, section, room):
        while slot < stop:
            slot = next_fit(query, table, room, slot, stop)
            if slot < stop:
                record(tally, stack, depth, head, table, slot)
            slot += 1


@inlined
def _next_node(head: Moves, stack: Stack, depth: int, kept: int, allowance: float) -> int:
    """Moves ascend in cost, so the first that is too dear ends a node."""
    while depth >= kept:
        move = stack.path[depth]
        if move == len(head.cost) or stack.cost[depth] + head.cost[move] > allowance:
            depth = ascend(stack, depth)
            continue
        group_is_taken = False
        for level in range(depth):
            group_is_taken |= head.group[stack.path[level]] == head.group[move]
        if not group_is_taken:
            return descend(stack, head, depth)
        stack.path[depth] += 1
    return depth
