"""Finds a block's best pattern by branch and bound, bounded by a dynamic programme on one row.

That row is a surrogate, which every pattern satisfies. The programme rounds what each variable uses
of it down to whole cells. Whatever fits the row then fits the cells, so the table can only be too
high.
"""

from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.search.column_generation.records import IMPOSSIBLE, Block, Candidates, Scratch


@kernel
def tabulate(block: Block, candidates: Candidates, scratch: Scratch) -> int:
    """Fill in the table, and return an upper bound on the profit of any pattern."""
    table, count = scratch.table, len(candidates.variable)
    table[count, :] = 0
    for depth in range(count - 1, -1, -1):
        table[depth, :] = IMPOSSIBLE
        for x in range(candidates.upper[depth] + 1):
            cells = _surrogate_load(block, candidates, depth, x) // block.cell
            rest, best = table[depth + 1], table[depth, min(cells, table.shape[1]) :]
            profit = x * candidates.profit[depth]
            for cell in range(len(best)):
                best[cell] = max(best[cell], rest[cell] + profit)
    return table[0, block.surrogate_capacity // block.cell]


@kernel
def search(
    block: Block, candidates: Candidates, scratch: Scratch, cutoff: int, nodes: int
) -> tuple[int, bool]:
    """Search depth first for a pattern with a profit above `cutoff`, after `tabulate` has run.

    Return the best profit, or else the cutoff, and whether the search ended within these nodes.
    The pattern is left in `scratch.best`.
    """
    table, slack, x, least, best = scratch
    for row in range(len(slack)):
        slack[row] = block.slack[row]
    count, residual = len(candidates.variable), block.surrogate_capacity
    depth, profit = 0, 0
    for _ in range(nodes):
        is_open = profit + table[depth, residual // block.cell] > cutoff
        if is_open and depth == count:
            cutoff = profit
            is_open = False
            for each in range(count):
                best[each] = x[each]
        if is_open:
            least[depth], x[depth] = _range_that_fits(block, candidates, scratch, depth)
            is_open = least[depth] <= x[depth]
        # Backtrack to the deepest variable that can still be lowered.
        while not is_open:
            depth -= 1
            if depth < 0:
                return cutoff, True
            _use_slack(block, candidates, scratch, depth, -1)
            residual += _surrogate_load(block, candidates, depth, x[depth])
            profit -= x[depth] * candidates.profit[depth]
            x[depth] -= 1
            is_open = least[depth] <= x[depth]
        _use_slack(block, candidates, scratch, depth, 1)
        residual -= _surrogate_load(block, candidates, depth, x[depth])
        profit += x[depth] * candidates.profit[depth]
        depth += 1
    return cutoff, False


@inlined
def _range_that_fits(
    block: Block, candidates: Candidates, scratch: Scratch, depth: int
) -> tuple[int, int]:
    """Return the least and the most that the rows' slacks allow the variable at this depth."""
    variable = candidates.variable[depth]
    least, most = 0, candidates.upper[depth]
    for entry in range(block.start[variable], block.start[variable + 1]):
        weight, slack = block.weight[entry], scratch.slack[block.row[entry]]
        if weight * most > slack:
            most = slack // weight if weight <= slack else 0
        elif -weight * (candidates.upper[depth] - least) > slack:
            least = candidates.upper[depth] - slack // -weight
        if most == 0 and not block.has_negative_weight[variable]:
            break
    return least, most


@inlined
def _use_slack(
    block: Block, candidates: Candidates, scratch: Scratch, depth: int, sign: int
) -> None:
    """Take the use of the variable at this depth from the slacks, or restore it if `sign` is -1."""
    variable, x = candidates.variable[depth], scratch.x[depth]
    if x != 0 or block.has_negative_weight[variable]:
        for entry in range(block.start[variable], block.start[variable + 1]):
            weight = block.weight[entry]
            used = weight * (x if weight > 0 else x - candidates.upper[depth])
            scratch.slack[block.row[entry]] -= sign * used


@inlined
def _surrogate_load(block: Block, candidates: Candidates, depth: int, x: int) -> int:
    variable = candidates.variable[depth]
    return block.size[variable] * x + block.negative_size[variable] * (candidates.upper[depth] - x)
