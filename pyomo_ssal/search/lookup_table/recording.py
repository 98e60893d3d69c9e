"""Counting the feasible point that a node of the tree and a slot of the table make together."""

from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.lookup_table.building import Table
from pyomo_ssal.search.lookup_table.records import Moves, Stack
from pyomo_ssal.search.tally import Tally, count_point, needs_point


@inlined
def record(tally: Tally, stack: Stack, depth: int, head: Moves, table: Table, slot: int) -> None:
    entry = table.entry_in_slot[slot]
    profit = stack.profit[depth] + table.profit[entry]
    for word in range(len(tally.point) if needs_point(tally, profit) else 0):
        bits, ancestor = stack.origin[word], entry
        for level in range(depth):
            bits ^= head.flips[stack.path[level], word]
        while ancestor:
            bits ^= table.moves.flips[table.move[ancestor], word]
            ancestor = table.parent[ancestor]
        tally.point[word] = bits
    count_point(tally, profit)
