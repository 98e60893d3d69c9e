"""Counts the feasible solution that a node of the tree and a slot of the table make together."""

from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.lookup_table.building import Table
from pyomo_ssal.search.lookup_table.records import Moves, Stack
from pyomo_ssal.search.tally import Tally, count_solution, needs_solution


@inlined
def record_solution(
    tally: Tally, stack: Stack, depth: int, head: Moves, table: Table, slot: int
) -> None:
    entry = table.entry_in_slot[slot]
    profit = stack.profit[depth] + table.profit[entry]
    if needs_solution(tally, profit):
        for word in range(len(tally.solution)):
            bits = stack.origin[word]
            for level in range(depth):
                bits ^= head.flips[stack.path[level], word]
            ancestor = entry
            while ancestor:
                bits ^= table.moves.flips[table.move[ancestor], word]
                ancestor = table.parent[ancestor]
            tally.solution[word] = bits
    count_solution(tally, profit)
