"""The walk: take the best of some moves that help a broken row, or else make such rows dearer."""

import math

from pyomo_ssal.heuristics.weighted_violation.moves import (
    NONE,
    TOLERANCE,
    newly_broken_row,
    relieve,
    set_value,
    undo,
    way_to_rest,
)
from pyomo_ssal.heuristics.weighted_violation.records import (
    CHANGES,
    CHOSEN,
    LAST_STUCK,
    MOST_CHANGES,
    STEPS,
    WORK,
    Pace,
    Sets,
    Terrain,
    Trial,
    Walker,
)
from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.jit.random_numbers import below, happens

#: While nearly any move helps, so many samples are enough.
_FEW_SAMPLES = 8
#: A variable is the cheapest for the LP of up to 2 to this power of draws.
_MOST_BIAS = 2
#: Profit beyond what the goal asks for counts too, but only this much.
_GREED = 0.01
#: When no move helps, the weights of up to so many broken rows grow by 1, and the goal's by less.
_MOST_RAISED, _GOAL_GROWTH = 200, 0.3
#: About once in so many times, all weights lose this share of what they have grown by.
_MEMORY, _FORGOTTEN = 200, 0.3


@kernel
def walk(
    terrain: Terrain, walker: Walker, trial: Trial, pace: Pace, gain: float, work: int
) -> bool:
    """Whether it met a point with no broken row. After each, it asks for this gain in the goal."""
    counters, goal, has_found = walker.counters, len(walker.excess) - 1, False
    _start(terrain, walker)
    counters[WORK] = 0
    while counters[WORK] < work:
        counters[STEPS] += 1
        if not walker.broken.size[0]:
            _keep_as_best(walker)
            walker.excess[goal], has_found = gain, True
            _put(walker.broken, 0, goal, True)
        change = _choose_move(terrain, walker, trial, pace)
        if change > -TOLERANCE:
            _raise_weights(walker)
        if change < TOLERANCE or happens(walker.random, pace.uphill):
            for each in range(counters[CHOSEN]):
                set_value(terrain, walker, trial.chosen_variable[each], trial.chosen_value[each])
            for each in range(counters[CHOSEN]):
                variable = trial.chosen_variable[each]
                _note_change(terrain, walker, variable)
                if not terrain.push[variable]:
                    tenure = 1 + below(walker.random, pace.tenure)
                    walker.tabu_until[variable] = counters[STEPS] + tenure
    return has_found


@inlined
def _start(terrain: Terrain, walker: Walker) -> None:
    """All else comes from the point and the limits, so rounding errors do not pile up."""
    for row in range(len(walker.excess)):
        walker.excess[row] = -walker.limit[row]
        for entry in range(terrain.row_start[row], terrain.row_start[row + 1]):
            walker.excess[row] += terrain.value[entry] * walker.point[terrain.variable[entry]]
    for variable in range(len(walker.point)):
        if terrain.push[variable]:
            resting = walker.point[variable] + way_to_rest(terrain, walker, variable)
            set_value(terrain, walker, variable, resting)
    for variable in range(len(walker.point)):
        _note_change(terrain, walker, variable)


@inlined
def _choose_move(terrain: Terrain, walker: Walker, trial: Trial, pace: Pace) -> float:
    """Leaves the best move in the trial, and returns its change in weighted excess."""
    counters, broken, surplus, least = walker.counters, walker.broken, _surplus(walker), math.inf
    counters[CHOSEN] = 0
    for _ in range(max(_FEW_SAMPLES, pace.samples - 4 * (counters[STEPS] - counters[LAST_STUCK]))):
        row, change, vacated = broken.member[below(walker.random, broken.size[0])], 0.0, NONE
        draws = 1 << below(walker.random, _MOST_BIAS + 1)
        for _ in range(pace.links):
            more, vacated = relieve(terrain, walker, trial, row, vacated, draws)
            if more == math.inf:
                break
            change += more
            score = change - _GREED * (_surplus(walker) - surplus)
            if score < least:
                least, counters[CHOSEN] = score, counters[CHANGES]
                for each in range(counters[CHANGES]):
                    trial.chosen_variable[each] = variable = trial.variable[each]
                    trial.chosen_value[each] = walker.point[variable]
            row = newly_broken_row(walker, trial)
            if row == NONE or counters[CHANGES] >= MOST_CHANGES - 2:
                break
        undo(terrain, walker, trial)
        counters[WORK] += 10
    return least


@inlined
def _surplus(walker: Walker) -> float:
    """Of profit over the goal, if there is one yet."""
    return max(-walker.excess[-1], 0.0) if walker.excess[-1] > -math.inf else 0.0


@inlined
def _raise_weights(walker: Walker) -> None:
    broken, weight, goal = walker.broken, walker.weight, len(walker.weight) - 1
    walker.counters[LAST_STUCK] = walker.counters[STEPS]
    for each in range(min(broken.size[0], _MOST_RAISED)):
        row = broken.member[each]
        weight[row] += _GOAL_GROWTH if row == goal else 1.0
    if not below(walker.random, _MEMORY + goal // 100):
        for row in range(len(weight)):
            weight[row] -= _FORGOTTEN * (weight[row] - walker.first_weight[row])


@inlined
def _note_change(terrain: Terrain, walker: Walker, variable: int) -> None:
    value = walker.point[variable]
    may_fall = value > terrain.lower[variable] + TOLERANCE
    may_rise = value < terrain.upper[variable] - TOLERANCE
    for entry in range(terrain.column_start[variable], terrain.column_start[variable + 1]):
        row, helps = terrain.column_row[entry], may_rise
        if terrain.column_value[entry] > 0:
            helps = may_fall
        _put(walker.helpers, row, terrain.column_entry[entry], helps)
        _put(walker.broken, 0, row, walker.excess[row] > TOLERANCE)
    _put(walker.moved, 0, variable, True)


@inlined
def _keep_as_best(walker: Walker) -> None:
    moved = walker.moved
    while moved.size[0]:
        variable = moved.member[0]
        walker.best[variable] = walker.point[variable]
        _put(moved, 0, variable, False)


@inlined
def _put(sets: Sets, which: int, number: int, is_member: bool) -> None:
    place, end = sets.place[number], sets.start[which] + sets.size[which]
    if is_member and place == NONE:
        sets.member[end], sets.place[number] = number, end
        sets.size[which] += 1
    elif not is_member and place != NONE:
        sets.member[place] = last = sets.member[end - 1]
        sets.place[last] = place
        sets.place[number] = NONE
        sets.size[which] -= 1
