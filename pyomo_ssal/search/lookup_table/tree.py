"""The steps of a depth-first walk over sets of head moves, taken in ascending order."""

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.lookup_table.records import Moves, Stack


@inlined
def is_unvisited(path: Ints, depth: int) -> bool:
    """A node is visited before its first child is tried."""
    return path[depth] == (path[depth - 1] + 1 if depth else 0)


@inlined
def descend(stack: Stack, head: Moves, depth: int) -> int:
    move = stack.path[depth]
    room, room_below, weight = stack.room[depth], stack.room[depth + 1], head.weight[move]
    for row in range(len(room)):
        room_below[row] = room[row] - weight[row]
    stack.profit[depth + 1] = stack.profit[depth] + head.profit[move]
    stack.size[depth + 1] = stack.size[depth] + head.size[move]
    stack.cost[depth + 1] = stack.cost[depth] + head.cost[move]
    stack.path[depth + 1] = move + 1
    return depth + 1


@inlined
def ascend(stack: Stack, depth: int) -> int:
    if depth:
        stack.path[depth - 1] += 1
    return depth - 1
