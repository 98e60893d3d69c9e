"""The compiled search completes each set of head items that can still fit from the table."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.search.lookup_table.building import Table
from pyomo_ssal.search.lookup_table.lookup import (
    Query,
    next_fit,
    none_negative,
    prepare_query,
    slot_after,
    slot_before,
)
from pyomo_ssal.search.lookup_table.recording import record_solution
from pyomo_ssal.search.lookup_table.records import Moves, Stack
from pyomo_ssal.search.lookup_table.tree import ascend, descend, is_unvisited
from pyomo_ssal.search.meet_in_the_middle.records import Pruning
from pyomo_ssal.search.optima import NOTHING
from pyomo_ssal.search.tally import CUTOFF, Tally


@kernel
def search_for_optima(
    pruning: Pruning, head: Moves, table: Table, stack: Stack, query: Query, tally: Tally,
    depth: int, root_depth: int, work: int,
) -> tuple[int, int]:  # fmt: skip
    """Search until `work` is spent. Return the depth reached and the number of nodes visited."""
    nodes = 0
    while depth >= root_depth and query.work[0] < work:
        slack, profit = stack.slack[depth], stack.profit[depth]
        if is_unvisited(stack.path, depth):
            nodes += 1
            # This table has only band 0 and section 0. A slot of -1 means that no entry is left.
            slot = 0 if prepare_query(query, table, 0, slack) else -1
            ceiling = np.int64(0)
            while slot >= 0:
                needed = tally.score[CUTOFF] - profit
                slot, ceiling = _next_completion(
                    pruning, table, query, slack, 0, needed, slot, ceiling
                )
                if slot >= 0:
                    record_solution(tally, stack, depth, head, table, slot)
                    slot += 1
        depth = _next_node(pruning, head, stack, query, depth, root_depth, tally.score[CUTOFF])
    return depth, nodes


@kernel
def search_for_counts(
    pruning: Pruning, head: Moves, table: Table, stack: Stack, query: Query, most: Ints,
    depth: int, work: int,
) -> int:  # fmt: skip
    """Raise most[k] to the best profit of the solutions of cardinality k, for every k.

    It searches until `work` is spent, and returns the depth reached.
    """
    while depth >= 0 and query.work[0] < work:
        slack, profit = stack.slack[depth], stack.profit[depth]
        if prepare_query(query, table, 0, slack):
            for section in range(table.cardinalities):
                section_start = table.first_slot[section * table.buckets]
                section_end = table.first_slot[(section + 1) * table.buckets]
                if section_start == section_end:
                    continue
                cardinality = stack.cardinality[depth] + section
                slot = ceiling = np.int64(0)
                while slot >= 0:
                    needed = most[cardinality] + 1 - profit
                    slot, ceiling = _next_completion(
                        pruning, table, query, slack, section, needed, slot, ceiling
                    )
                    if slot >= 0:
                        most[cardinality] = profit + table.profit[table.entry_in_slot[slot]]
            query.work[0] += 5 * table.cardinalities
        depth = _next_node(pruning, head, stack, query, depth, 0, NOTHING)
    return depth


@inlined
def _next_node(
    pruning: Pruning,
    head: Moves,
    stack: Stack,
    query: Query,
    depth: int,
    root_depth: int,
    cutoff: int,
) -> int:
    """Go to the next node that later items could make fit and reach `cutoff`. Return its depth."""
    while depth >= root_depth:
        move = stack.path[depth]
        if move == len(head.profit) or stack.profit[depth] + pruning.gain[move] < cutoff:
            depth = ascend(stack, depth)
            continue
        slack, weight = stack.slack[depth], head.weight[move]
        freeable = pruning.freeable[move + 1]
        query.work[0] += 5 + len(slack) // 2
        overfull = False
        for row in range(len(slack)):  # No branch, so that the loop is vectorised.
            overfull |= weight[row] > slack[row] + freeable[row]
        if not overfull:
            return descend(stack, head, depth)
        stack.path[depth] += 1
    return depth


@inlined
def _next_completion(
    pruning: Pruning, table: Table, query: Query, slack: Floats,
    section: int, needed: int, slot: int, ceiling: int,
) -> tuple[int, int]:  # fmt: skip
    """Return the next slot whose entry fits and is worth `needed`, or -1, and the new ceiling.

    The scan starts at `slot`, and ends at the entries that are worth more than the ceiling. Every
    subset of an entry fits the indexed rows if the entry does, and removing one item lowers its
    profit by at most `largest_profit`. So an entry above the ceiling that fitted would have a
    subset that fits, and is within `largest_profit` of the ceiling. The scan comes to that subset
    first, and raises the ceiling.
    """
    ceiling = max(ceiling, max(needed, 0) + pruning.largest_profit - 1)
    slot = max(slot, slot_before(table, section, needed))
    while True:
        stop = slot_after(table, section, ceiling)
        slot = next_fit(query, table, slack, slot, stop)
        if slot >= stop:
            return -1, ceiling
        profit = table.profit[table.entry_in_slot[slot]]
        ceiling = max(ceiling, profit + pruning.largest_profit)
        if profit >= needed and none_negative(query.slack_after):
            return slot, ceiling
        slot += 1
