"""Steps through the tree of sets of head moves, in which each set is built in ascending order."""

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.lookup_table.records import Moves, Stack


@inlined
def is_unvisited(path: Ints, depth: int) -> bool:
    """Whether the node at this depth is new: the next move to try is still its first."""
    return path[depth] == (path[depth - 1] + 1 if depth else 0)


@inlined
def descend(stack: Stack, head: Moves, depth: int) -> int:
    """Make the next move, and return the child's depth."""
    move = stack.path[depth]
    slack, slack_below, weight = stack.slack[depth], stack.slack[depth + 1], head.weight[move]
    for row in range(len(slack)):
        slack_below[row] = slack[row] - weight[row]
    stack.profit[depth + 1] = stack.profit[depth] + head.profit[move]
    stack.cardinality[depth + 1] = stack.cardinality[depth] + head.cardinality[move]
    stack.cost[depth + 1] = stack.cost[depth] + head.cost[move]
    stack.path[depth + 1] = move + 1
    return depth + 1


@inlined
def ascend(stack: Stack, depth: int) -> int:
    """Backtrack to the parent's next move, and return the parent's depth."""
    if depth:
        stack.path[depth - 1] += 1
    return depth - 1
