"""The depth-first tree: bound a node, fix variables by their penalties, and branch."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.bits import has_bit, set_bit
from pyomo_ssal.jit.compiling import inlined, inlined_early, kernel
from pyomo_ssal.search.lagrangian.propagation import propagate
from pyomo_ssal.search.lagrangian.records import FREE, Model, Scratch, Settings, Stack
from pyomo_ssal.search.lagrangian.relaxation import LARGEST_SUM, minimise_bound, relax, violation
from pyomo_ssal.search.optima import ONE_OPTIMUM
from pyomo_ssal.search.tally import CUTOFF, Tally, count_solution, needs_solution

#: A node's first target gap is this multiple of its bound less the cutoff, plus this offset.
_TARGET_FACTOR, _TARGET_OFFSET = 2.0, 0.3
#: The branching variable is tried at 1 first if its average is at least this.
_LEAST_AVERAGE_FOR_UP = 0.3
#: The indicator of a closed block is branched on only if its average is this far from 0 and 1.
_LEAST_FRACTIONALITY = 0.05
_NO_BRANCH = -1


@kernel
def walk(
    model: Model, stack: Stack, depth: int, scratch: Scratch,
    tally: Tally, settings: Settings, work: int,
) -> int:  # fmt: skip
    """Search from the `depth` nodes on the stack, and return how many are left.

    It stops when the stack is empty or full, or `work` is spent.
    """
    values, multipliers, bounds = stack
    node, average = scratch.node, scratch.relaxation.average
    while 0 < depth < len(values) and scratch.work[0] < work:
        parent = values[depth - 1]
        position, bound = _process_node(
            model, parent, multipliers[depth - 1], bounds[depth - 1], scratch, tally, settings
        )
        if position == _NO_BRANCH:
            depth -= 1
            continue
        # The first child is a copy on top of the stack, and the parent becomes the second child.
        for variable in range(len(parent)):
            values[depth, variable] = parent[variable]
        for row in range(multipliers.shape[1]):
            multipliers[depth, row] = multipliers[depth - 1, row]
        bounds[depth] = bounds[depth - 1] = bound
        if settings.diving_threshold < 1:
            for other in range(node.first[len(node.first) - 1]):
                is_likely = average[other] >= settings.diving_threshold
                if is_likely and parent[node.variable[other]] == FREE:
                    values[depth, node.variable[other]] = 1
        first_value = 1 if average[position] >= _LEAST_AVERAGE_FOR_UP else 0
        values[depth, node.variable[position]] = first_value
        parent[node.variable[position]] = 1 - first_value
        depth += 1
    return depth


@inlined_early
def _process_node(
    model: Model, values: Ints, multipliers: Floats, bound: float,
    scratch: Scratch, tally: Tally, settings: Settings,
) -> tuple[int, float]:  # fmt: skip
    """Return the position to branch on, or `_NO_BRANCH` if the node is done, and its bound."""
    node, score = scratch.node, tally.score
    while bound >= score[CUTOFF] and propagate(model, values, scratch):
        if tally.margin != ONE_OPTIMUM and not _may_leave_backbone(model, values, tally):
            break
        cutoff = float(score[CUTOFF])
        gap = min(_TARGET_FACTOR * (bound - cutoff) + _TARGET_OFFSET, settings.target_gap)
        if minimise_bound(model, values, multipliers, scratch, cutoff, settings, gap) < cutoff:
            break
        bound = relax(model, values, multipliers, scratch, with_penalties=np.bool_(True))
        if violation(model, scratch) == 0:
            _record_if_feasible(model, values, scratch, tally)
        is_leaf = node.first[len(node.first) - 1] == 0
        if is_leaf or not _fix_by_penalties(model, values, scratch, score[CUTOFF]):
            break
        position = _branching_position(model, values, scratch)
        if position != _NO_BRANCH:
            return position, bound
        # The penalties have fixed every variable, so the next round meets a leaf.
    return _NO_BRANCH, bound


@inlined
def _may_leave_backbone(model: Model, values: Ints, tally: Tally) -> bool:
    """Whether a point of the node can differ from the known optima on a variable where they agree.

    The pass for ties is there to find the backbone, and the best solution that leaves it. A node
    without such a point can change neither, so it is pruned.
    """
    for variable, column in enumerate(model.column):
        common_value = has_bit(tally.always, column)
        is_in_backbone = common_value == has_bit(tally.ever, column)
        if is_in_backbone and values[variable] != common_value ^ model.is_complemented[variable]:
            return True
    return False


@inlined
def _record_if_feasible(model: Model, values: Ints, scratch: Scratch, tally: Tally) -> None:
    """Count the relaxed solution, which satisfies the linking rows, if it also fits the blocks.

    It may not, since the knapsacks can be solved with rounded weights.
    """
    node, taken = scratch.node, scratch.relaxation.taken
    profit = node.fixed_profit[0]
    for block in range(len(model.blocks.capacity)):
        load = 0
        for position in range(node.first[block], node.first[block + 1]):
            load += taken[position] * node.weight[position]
            profit += taken[position] * model.profit[node.variable[position]]
        if load > node.residual_capacity[block]:
            return
    if needs_solution(tally, profit):
        tally.solution[:] = 0
        position = 0
        for variable, column in enumerate(model.column):
            value = values[variable]
            if value == FREE:
                value = taken[position]
                position += 1
            # The tally holds the part's variables, so complementing is undone.
            if value ^ model.is_complemented[variable]:
                set_bit(tally.solution, column)
    count_solution(tally, profit)


@inlined
def _fix_by_penalties(model: Model, values: Ints, scratch: Scratch, cutoff: int) -> bool:
    """Fix each variable whose other value would take the bound below the cutoff.

    Return False if the node can be pruned, as when a variable can take neither value.

    A variable at 1 also forces out the taken items of each choice row that it is in. Those lie in
    other blocks. A block without a free indicator is a term of its own in the bound, so the
    penalties of such blocks add to each other and to the variable's own. Two choice rows may meet
    in one block, so only the row with the largest sum counts.
    """
    node, relaxation, linking = scratch.node, scratch.relaxation, model.linking
    top, row_penalty = len(model.blocks.capacity) - 1, relaxation.row_penalty
    scale = relaxation.scale[0]
    # No solution is worth less than -LARGEST_SUM / scale, and a lower cutoff could overflow.
    gap = relaxation.bound[0] - scale * max(cutoff, -LARGEST_SUM // scale)
    row_penalty[:] = 0
    for block in range(top):
        for position in range(node.first[block], node.first[block + 1]):
            if relaxation.taken[position] and relaxation.indicator_position[block] < 0:
                variable = node.variable[position]
                for entry in range(linking.start[variable], linking.start[variable + 1]):
                    row = linking.row[entry]
                    # Only choice rows count. The product spares this hot loop a branch.
                    row_penalty[row] += relaxation.penalty[position] * linking.is_choice[row]
    for block in range(top + 1):
        is_in_row_penalties = block < top and relaxation.indicator_position[block] < 0
        for position in range(node.first[block], node.first[block + 1]):
            variable, penalty = node.variable[position], relaxation.penalty[position]
            forced_out = 0
            for entry in range(linking.start[variable], linking.start[variable + 1]):
                forced_out = max(forced_out, row_penalty[linking.row[entry]])
            # The least by which the bound falls with the variable at 0, and at 1.
            if not relaxation.taken[position]:
                at_zero, at_one = 0, penalty + forced_out
            elif is_in_row_penalties:
                at_zero, at_one = penalty, forced_out - penalty  # It does not force itself out.
            else:
                at_zero, at_one = penalty, forced_out
            if min(at_zero, at_one) > gap:
                return False
            if max(at_zero, at_one) > gap:
                values[variable] = 1 if at_zero > gap else 0
    return gap >= 0


@inlined
def _branching_position(model: Model, values: Ints, scratch: Scratch) -> int:
    """Return the most fractional indicator, or else a variable that is fractional and heavy.

    Return `_NO_BRANCH` if no variable is free.
    """
    node, relaxation = scratch.node, scratch.relaxation
    top, average = len(model.blocks.capacity) - 1, relaxation.average
    chosen, highest = _NO_BRANCH, -1.0
    for block in range(top):
        position = relaxation.indicator_position[block]
        if position >= 0 and values[node.variable[position]] == FREE:
            fractionality = min(average[position], 1 - average[position])
            is_open = relaxation.taken[position] != model.blocks.closed_at[block]
            if fractionality > highest and (is_open or fractionality > _LEAST_FRACTIONALITY):
                chosen, highest = position, fractionality
    if chosen != _NO_BRANCH:
        return chosen
    for block in range(top + 1):
        for position in range(node.first[block], node.first[block + 1]):
            if values[node.variable[position]] == FREE:
                fractionality = min(average[position], 1 - average[position]) + 0.005
                score = fractionality**2 * (node.weight[position] + 1.0) ** 3
                if score > highest:
                    chosen, highest = position, score
    return chosen
