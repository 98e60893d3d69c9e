"""The compiled search completes each set of head moves within the gap from the table."""

from __future__ import annotations

from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.search.lookup_table.building import Table
from pyomo_ssal.search.lookup_table.lookup import (
    Query,
    next_fit,
    prepare_query,
    slot_after,
    slot_before,
)
from pyomo_ssal.search.lookup_table.recording import record_solution
from pyomo_ssal.search.lookup_table.records import Moves, Stack
from pyomo_ssal.search.lookup_table.tree import ascend, descend, is_unvisited
from pyomo_ssal.search.reduced_cost.records import Limits
from pyomo_ssal.search.tally import CUTOFF, Tally


@kernel
def search_for_optima(
    limits: Limits, head: Moves, table: Table, stack: Stack, query: Query, tally: Tally,
    depth: int, root_depth: int, work: int,
) -> tuple[int, int]:  # fmt: skip
    """Search until `work` is spent. Return the depth reached and the number of nodes visited.

    A solution is worth at most `limits.bound` less the cost of its moves. So the moves of one that
    reaches the cutoff cost at most the bound less the cutoff.
    """
    nodes = 0
    while depth >= root_depth and query.work[0] < work:
        gap = min(limits.most_cost, limits.bound - tally.score[CUTOFF])
        if is_unvisited(stack.path, depth):
            nodes += 1
            _complete(limits, head, table, stack, query, tally, depth, gap)
        depth = _next_node(head, stack, depth, root_depth, gap)
    return depth, nodes


@inlined
def _complete(
    limits: Limits, head: Moves, table: Table, stack: Stack, query: Query, tally: Tally,
    depth: int, gap: float,
) -> None:  # fmt: skip
    """Count each feasible solution that a table entry makes of the node at this depth."""
    slack, profit, spent = stack.slack[depth], stack.profit[depth], stack.cost[depth]
    query.work[0] += 10
    # The entry must bring the cardinality to exactly that of the hyperplane.
    section = limits.cardinality - stack.cardinality[depth] - table.least_cardinality
    if not 0 <= section < table.cardinalities:
        return
    # Go to the smallest tier that holds every entry that costs at most the rest of the gap.
    for limit in table.tier_limit:
        if limit <= gap - spent:
            section += table.cardinalities
    # A solution of interest reaches the cutoff, and no feasible one exceeds the node's bound.
    slot = slot_before(table, section, tally.score[CUTOFF] - profit)
    stop = slot_after(table, section, int(limits.bound - spent) - profit)
    if slot < stop and prepare_query(query, table, section, slack):
        while slot < stop:
            slot = next_fit(query, table, slack, slot, stop)
            if slot < stop:
                record_solution(tally, stack, depth, head, table, slot)
            slot += 1


@inlined
def _next_node(head: Moves, stack: Stack, depth: int, root_depth: int, gap: float) -> int:
    """Go to the next set of head moves that costs at most the gap, and return its depth.

    Moves ascend in cost, so the first that is too costly ends a node.
    """
    while depth >= root_depth:
        move = stack.path[depth]
        if move == len(head.cost) or stack.cost[depth] + head.cost[move] > gap:
            depth = ascend(stack, depth)
            continue
        group_is_taken = False
        for level in range(depth):
            group_is_taken |= head.group[stack.path[level]] == head.group[move]
        if not group_is_taken:
            return descend(stack, head, depth)
        stack.path[depth] += 1
    return depth
