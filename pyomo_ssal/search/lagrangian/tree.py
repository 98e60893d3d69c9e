"""The depth-first tree: bound a node, fix what would lose too much, and branch."""

from __future__ import annotations

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.bits import has_bit, set_bit
from pyomo_ssal.jit.compiling import inlined, kernel, pasted
from pyomo_ssal.search.lagrangian.propagation import propagate
from pyomo_ssal.search.lagrangian.records import FREE, Model, Pace, Scratch, Stack
from pyomo_ssal.search.lagrangian.relaxation import LARGEST_SUM, lower_bound, relax, violation
from pyomo_ssal.search.optima import ONE_OPTIMUM
from pyomo_ssal.search.tally import CUTOFF, Tally, count_point, needs_point

#: A node's steps first aim this many times its gap below its bound, and a little more.
_REACH, _LEAST_REACH = 2.0, 0.3
#: A variable is tried at 1 first if its average is at least this.
_LIKELY = 0.3
#: A closed site is branched on only if its average is this far from whole.
_LEAST_DOUBT = 0.05


@kernel
def walk(
    model: Model, stack: Stack, depth: int, scratch: Scratch, tally: Tally, pace: Pace, work: int
) -> int:
    """Visit the top node of the stack until `work` is spent. Returns how many are left."""
    values, multipliers, bounds = stack
    while 0 < depth < len(values) and scratch.work[0] < work:
        own = values[depth - 1]
        place, bound = _visit(
            model, own, multipliers[depth - 1], bounds[depth - 1], scratch, tally, pace
        )
        if place < 0:
            depth -= 1
            continue
        for variable in range(len(own)):
            values[depth, variable] = own[variable]
        for row in range(multipliers.shape[1]):
            multipliers[depth, row] = multipliers[depth - 1, row]
        bounds[depth] = bounds[depth - 1] = bound
        for other in range(scratch.node.first[len(scratch.node.first) - 1] if pace.sure < 1 else 0):
            if (
                scratch.relaxed.average[other] >= pace.sure
                and own[scratch.node.variable[other]] == FREE
            ):
                values[depth, scratch.node.variable[other]] = 1
        variable, first = scratch.node.variable[place], scratch.relaxed.average[place] >= _LIKELY
        values[depth, variable], own[variable] = first, 1 - first
        depth += 1
    return depth


@pasted
def _visit(
    model: Model, values: Ints, multipliers: Floats, bound: float,
    scratch: Scratch, tally: Tally, pace: Pace,
) -> tuple[int, float]:  # fmt: skip
    """The place to branch on, or -1 if the node is done; and the node's bound."""
    node, score = scratch.node, tally.score
    while bound >= score[CUTOFF] and propagate(model, values, scratch):
        if tally.margin != ONE_OPTIMUM and not _may_differ(model, values, tally):
            break
        cutoff = float(score[CUTOFF])
        reach = min(_REACH * (bound - cutoff) + _LEAST_REACH, pace.reach)
        if lower_bound(model, values, multipliers, scratch, cutoff, pace, reach) < cutoff:
            break
        bound = relax(model, values, multipliers, scratch, True)
        if violation(model, scratch) == 0:
            _record(model, values, scratch, tally)
        is_leaf = node.first[len(node.first) - 1] == 0
        if is_leaf or not _fix_by_loss(model, values, scratch, score[CUTOFF]):
            break
        place = _branching_place(model, values, scratch)
        if place >= 0:
            return place, bound
    return -1, bound


@inlined
def _may_differ(model: Model, values: Ints, tally: Tally) -> bool:
    """Whether a point of the node can leave the known maximisers where they all agree."""
    for variable, column in enumerate(model.column):
        shared = has_bit(tally.always, column)
        is_solved = shared == has_bit(tally.ever, column)
        if is_solved and values[variable] != shared ^ model.is_flipped[variable]:
            return True
    return False


@inlined
def _record(model: Model, values: Ints, scratch: Scratch, tally: Tally) -> None:
    """The relaxed solution satisfies the links, but may rest on rounded weights."""
    node, taken = scratch.node, scratch.relaxed.taken
    profit = node.profit[0]
    for block in range(len(model.blocks.capacity)):
        load = 0
        for place in range(node.first[block], node.first[block + 1]):
            load += taken[place] * node.weight[place]
            profit += taken[place] * model.profit[node.variable[place]]
        if load > node.room[block]:
            return
    if needs_point(tally, profit):
        tally.point[:], place = 0, 0
        for variable, column in enumerate(model.column):
            value = taken[place] if values[variable] == FREE else values[variable]
            place += values[variable] == FREE
            if value != model.is_flipped[variable]:
                set_bit(tally.point, column)
    count_point(tally, profit)


@inlined
def _fix_by_loss(model: Model, values: Ints, scratch: Scratch, cutoff: int) -> bool:
    """Fix what would take the bound below the floor. False if some variable can take neither value.

    Taking a variable of a choice puts the others out, and the losses of blocks add where no
    switch ties those blocks together.
    """
    node, relaxed, links = scratch.node, scratch.relaxed, model.links
    top, leaving = len(model.blocks.capacity) - 1, relaxed.leaving
    # No point is worth less than the second floor, which cannot overflow.
    gap = relaxed.bound[0] - relaxed.scale[0] * max(cutoff, -LARGEST_SUM // relaxed.scale[0])
    leaving[:] = 0
    for block in range(top):
        for place in range(node.first[block], node.first[block + 1]):
            if relaxed.taken[place] and relaxed.indicator_place[block] < 0:
                variable = node.variable[place]
                for entry in range(links.start[variable], links.start[variable + 1]):
                    leaving[links.row[entry]] += (
                        relaxed.loss[place] * links.is_choice[links.row[entry]]
                    )
    for block in range(top + 1):
        for place in range(node.first[block], node.first[block + 1]):
            variable, loss, others = node.variable[place], relaxed.loss[place], 0
            for entry in range(links.start[variable], links.start[variable + 1]):
                others = max(others, leaving[links.row[entry]])
            if not relaxed.taken[place]:
                at_zero, at_one = 0, loss + others
            else:
                is_counted = block < top and relaxed.indicator_place[block] < 0
                at_zero, at_one = loss, others - loss * is_counted
            if min(at_zero, at_one) > gap:
                return False
            if max(at_zero, at_one) > gap:
                values[variable] = at_zero > gap
    return gap >= 0


@inlined
def _branching_place(model: Model, values: Ints, scratch: Scratch) -> int:
    """The variable that the relaxation is least sure of: sites first, then heavy items."""
    node, relaxed, top = scratch.node, scratch.relaxed, len(model.blocks.capacity) - 1
    chosen, highest = -1, -1.0
    for block in range(top):
        place = relaxed.indicator_place[block]
        if place >= 0 and values[node.variable[place]] == FREE:
            doubt = min(relaxed.average[place], 1 - relaxed.average[place])
            is_open = relaxed.taken[place] != model.blocks.closed_at[block]
            if doubt > highest and (is_open or doubt > _LEAST_DOUBT):
                chosen, highest = place, doubt
    if chosen >= 0:
        return chosen
    for block in range(top + 1):
        for place in range(node.first[block], node.first[block + 1]):
            if values[node.variable[place]] == FREE:
                doubt = min(relaxed.average[place], 1 - relaxed.average[place]) + 0.005
                score = doubt**2 * (node.weight[place] + 1.0) ** 3
                if score > highest:
                    chosen, highest = place, score
    return chosen
