"""The meet-in-the-middle search: every set of head items that can still fit, completed from the table."""

from __future__ import annotations

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.search.lookup_table.building import Table
from pyomo_ssal.search.lookup_table.lookup import (
    Query,
    aim,
    next_fit,
    none_negative,
    slot_after,
    slot_before,
)
from pyomo_ssal.search.lookup_table.recording import record
from pyomo_ssal.search.lookup_table.records import Moves, Stack
from pyomo_ssal.search.lookup_table.tree import ascend, descend, is_unvisited
from pyomo_ssal.search.meet_in_the_middle.records import Packing
from pyomo_ssal.search.optima import NOTHING
from pyomo_ssal.search.tally import CUTOFF, Tally


@kernel
def walk_for_optima(
    packing: Packing, head: Moves, table: Table, stack: Stack, query: Query, tally: Tally,
    depth: int, kept: int, work: int,
) -> tuple[int, int]:  # fmt: skip
    """Walk until `work` is spent. Returns the depth reached and the nodes visited."""
    nodes = 0
    while depth >= kept and query.work[0] < work:
        room, profit = stack.room[depth], stack.profit[depth]
        if is_unvisited(stack.path, depth):
            nodes += 1
            slot, horizon = (0 if aim(query, table, 0, room) else -1), 0
            while slot >= 0:
                need = tally.score[CUTOFF] - profit
                slot, horizon = _next_completion(
                    packing, table, query, room, 0, need, slot, horizon
                )
                if slot >= 0:
                    record(tally, stack, depth, head, table, slot)
                    slot += 1
        depth = _next_node(packing, head, stack, query, depth, kept, tally.score[CUTOFF])
    return depth, nodes


@kernel
def walk_for_counts(
    packing: Packing, head: Moves, table: Table, stack: Stack, query: Query, most: Ints,
    depth: int, work: int,
) -> int:  # fmt: skip
    """Raise most[count] to the best profit of each count. Returns the depth reached."""
    while depth >= 0 and query.work[0] < work:
        room, profit = stack.room[depth], stack.profit[depth]
        if aim(query, table, 0, room):
            for section in range(table.counts):
                if table.first_slot[section * table.buckets] == slot_after(
                    table, section, -NOTHING
                ):
                    continue
                count, slot, horizon = stack.size[depth] + section, 0, 0
                while slot >= 0:
                    need = most[count] + 1 - profit
                    slot, horizon = _next_completion(
                        packing, table, query, room, section, need, slot, horizon
                    )
                    if slot >= 0:
                        most[count] = profit + table.profit[table.entry_in_slot[slot]]
            query.work[0] += 5 * table.counts
        depth = _next_node(packing, head, stack, query, depth, 0, NOTHING)
    return depth


@inlined
def _next_node(
    packing: Packing, head: Moves, stack: Stack, query: Query, depth: int, kept: int, cutoff: int
) -> int:
    """Go to the next set of head items that later items could make fit, and worth `cutoff`."""
    while depth >= kept:
        move = stack.path[depth]
        if move == len(head.profit) or stack.profit[depth] + packing.gain[move] < cutoff:
            depth = ascend(stack, depth)
            continue
        room, weight, relief = stack.room[depth], head.weight[move], packing.relief[move + 1]
        query.work[0] += 5 + len(room) // 2
        overfull = False
        for row in range(len(room)):
            overfull |= weight[row] > room[row] + relief[row]
        if not overfull:
            return descend(stack, head, depth)
        stack.path[depth] += 1
    return depth


@inlined
def _next_completion(
    packing: Packing, table: Table, query: Query, room: Floats,
    section: int, need: int, slot: int, horizon: int,
) -> tuple[int, int]:  # fmt: skip
    """From `slot` on, the first entry that fits and is worth `need`, or -1; and the new horizon.

    Entries worth more than the horizon are not looked at. Every subset of an entry fits the
    indexed rows if the entry does, and removing one item lowers its profit by at most `step`.
    So an entry beyond the horizon that fitted would have a subset that fits within `step`
    of the horizon, and meeting that subset moves the horizon on.
    """
    horizon = max(horizon, max(need, 0) + packing.step - 1)
    slot = max(slot, slot_before(table, section, need))
    while True:
        stop = slot_after(table, section, horizon)
        slot = next_fit(query, table, room, slot, stop)
        if slot >= stop:
            return -1, horizon
        profit = table.profit[table.entry_in_slot[slot]]
        horizon = max(horizon, profit + packing.step)
        if profit >= need and none_negative(query.left):
            return slot, horizon
        slot += 1
