"""Building one move, by making it: a chain of decisions that each repair what the last broke."""

import math

import numpy as np

from pyomo_ssal.heuristics.weighted_violation.records import (
    CHANGES,
    MOST_CHANGES,
    SAMPLES,
    STEPS,
    WAITING,
    WORK,
    WORSENED,
    Terrain,
    Trial,
    Walker,
)
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.jit.random_numbers import below, happens

#: A row is broken beyond this excess.
TOLERANCE = 1e-9
NONE = -1
_MOST_HOPS = 3
#: The chances that a group's new member is not drawn at random.
_SWAP, _NEXT_DOOR = 0.7, 0.4


@inlined
def relieve(
    terrain: Terrain, walker: Walker, trial: Trial, row: int, vacated: int, draws: int
) -> tuple[float, int]:
    """Move one decision to lower the row's load, keep its group whole, and let followers follow.

    `vacated` is the place in its group that the last link left, which makes a swap if it is taken
    now. Returns the change in weighted excess, infinite if nothing can move, and the new place.
    """
    counters = walker.counters
    counters[WAITING] = counters[WORSENED] = 0
    variable, amount = _decision_for(terrain, walker, trial, row, draws)
    if variable == NONE:
        return math.inf, NONE
    change = _shift(terrain, walker, trial, variable, amount)
    partner = _partner(terrain, walker, trial, variable, amount, vacated, draws)
    if partner != NONE:
        change += _shift(
            terrain, walker, trial, partner, _within(terrain, walker, partner, -amount)
        )
        vacated = _place_in_group(terrain, variable if amount < 0 else partner)
    done = 0
    while done < counters[WAITING] and counters[CHANGES] < MOST_CHANGES - 2:
        follower, done = trial.waiting_followers[done], done + 1
        amount = way_to_rest(terrain, walker, follower)
        if amount:
            change += _shift(terrain, walker, trial, follower, amount)
    return change, vacated


@inlined
def newly_broken_row(walker: Walker, trial: Trial) -> int:
    """One that the last link made worse, and that no follower has repaired."""
    rows, broken = trial.worsened_rows, 0
    for each in range(walker.counters[WORSENED]):
        rows[broken] = rows[each]
        broken += walker.excess[rows[each]] > TOLERANCE
    return rows[below(walker.random, broken)] if broken else NONE


@inlined
def undo(terrain: Terrain, walker: Walker, trial: Trial) -> None:
    for each in range(walker.counters[CHANGES] - 1, -1, -1):
        set_value(terrain, walker, trial.variable[each], trial.old_value[each])
    walker.counters[CHANGES] = 0
    walker.counters[SAMPLES] += 1


@inlined
def set_value(terrain: Terrain, walker: Walker, variable: int, value: float) -> None:
    amount, walker.point[variable] = value - walker.point[variable], value
    for entry in range(terrain.column_start[variable], terrain.column_start[variable + 1]):
        walker.excess[terrain.column_row[entry]] += terrain.column_value[entry] * amount


@inlined
def way_to_rest(terrain: Terrain, walker: Walker, follower: int) -> float:
    """How far it must move to be just where its rows push it, or else at its bound."""
    push, needed = terrain.push[follower], -math.inf
    most = abs(_within(terrain, walker, follower, push * math.inf))
    first, end = terrain.column_start[follower], terrain.column_start[follower + 1]
    for entry in range(first, end):
        row = terrain.column_row[entry]
        if terrain.follower_of[row] == follower:
            needed = max(needed, walker.excess[row] / abs(terrain.column_value[entry]))
            if needed >= most - TOLERANCE:
                break
    walker.counters[WORK] += end - first
    if terrain.is_integer[follower]:
        needed = np.ceil(needed - 1e-7)
    amount = _within(terrain, walker, follower, push * needed)
    return amount if abs(amount) > 1e-12 else 0.0


@inlined
def _shift(terrain: Terrain, walker: Walker, trial: Trial, variable: int, amount: float) -> float:
    counters, change = walker.counters, 0.0
    trial.variable[counters[CHANGES]] = variable
    trial.old_value[counters[CHANGES]] = walker.point[variable]
    trial.changed_in[variable] = counters[SAMPLES]
    walker.point[variable] += amount
    first, end = terrain.column_start[variable], terrain.column_start[variable + 1]
    waiting, worsened = counters[WAITING], counters[WORSENED]
    for entry in range(first, end):
        row = terrain.column_row[entry]
        before = walker.excess[row]
        walker.excess[row] = after = before + terrain.column_value[entry] * amount
        change += walker.weight[row] * (max(after, 0.0) - max(before, 0.0))
        # Each is written in any case and kept by counting it, since a branch would be mispredicted.
        is_worse, follower = after > max(before, TOLERANCE), terrain.follower_of[row]
        trial.worsened_rows[worsened], trial.waiting_followers[waiting] = row, follower
        is_due = (follower != NONE) & (follower != variable) & (is_worse | (after < before))
        worsened = min(worsened + is_worse, MOST_CHANGES - 1)
        waiting = min(waiting + is_due, MOST_CHANGES - 1)
    counters[WAITING], counters[WORSENED] = waiting, worsened
    counters[CHANGES] += 1
    counters[WORK] += 2 * (end - first) + 10
    return change


@inlined
def _decision_for(
    terrain: Terrain, walker: Walker, trial: Trial, row: int, draws: int
) -> tuple[int, float]:
    """A variable and its step. A follower can give way only if a row that holds it does."""
    for _ in range(_MOST_HOPS):
        entry = _helper(terrain, walker, trial, row, draws)
        if entry == NONE:
            break
        variable = terrain.variable[entry]
        if terrain.push[variable] * terrain.value[entry] > 0:
            holding = _row_holding(terrain, walker, variable)
            if holding != NONE:
                row, trial.changed_in[variable] = holding, walker.counters[SAMPLES]
                continue
        size, excess = abs(terrain.value[entry]), walker.excess[row]
        amount = excess / size if excess > TOLERANCE else 1 / size
        if terrain.is_integer[variable]:
            amount = max(1.0, np.ceil(amount - 1e-7)) if happens(walker.random, 0.5) else 1.0
        return variable, _within(
            terrain, walker, variable, -math.copysign(amount, terrain.value[entry])
        )
    return NONE, 0.0


@inlined
def _helper(terrain: Terrain, walker: Walker, trial: Trial, row: int, draws: int) -> int:
    """An entry whose variable can lower the row's load: of some draws, the cheapest for the LP."""
    helpers, counters = walker.helpers, walker.counters
    cheapest, least_cost = NONE, math.inf
    for draw in range(draws + 2 if helpers.size[row] else 0):
        if draw >= draws and cheapest != NONE:
            break
        entry = helpers.member[helpers.start[row] + below(walker.random, helpers.size[row])]
        variable = terrain.variable[entry]
        cost = terrain.reduced_cost[variable] * math.copysign(1.0, terrain.value[entry])
        if cost < least_cost and _is_available(walker, trial, variable):
            cheapest, least_cost = entry, cost
    counters[WORK] += 3 * draws + 10
    return cheapest


@inlined
def _row_holding(terrain: Terrain, walker: Walker, follower: int) -> int:
    first = terrain.column_start[follower]
    length = terrain.column_start[follower + 1] - first
    offset = below(walker.random, length)
    for step in range(offset, offset + length):
        entry = first + (step if step < length else step - length)
        row, one_step = terrain.column_row[entry], abs(terrain.column_value[entry])
        room = 0.999 * one_step if terrain.is_integer[follower] else TOLERANCE
        if terrain.follower_of[row] == follower and walker.excess[row] > -room:
            return row
    return NONE


@inlined
def _partner(
    terrain: Terrain,
    walker: Walker,
    trial: Trial,
    variable: int,
    amount: float,
    vacated: int,
    draws: int,
) -> int:
    """Another of its group, to move the other way. If the group holds without, only at times."""
    group = terrain.group_of[variable]
    if group == NONE:
        return NONE
    side = 2 * group + (amount < 0)
    if walker.excess[side] <= TOLERANCE and happens(walker.random, 0.5):
        return NONE
    # Groups often list bins, periods or stations in one order. So the place that the last link
    # left makes a swap, and a place next to the present one is a small change.
    place = vacated if happens(walker.random, _SWAP) else NONE
    if place == NONE and happens(walker.random, _NEXT_DOOR):
        distance = 1 + below(walker.random, 2)
        place = _place_in_group(terrain, variable) + distance * (2 * below(walker.random, 2) - 1)
    entry = terrain.row_start[side] + place
    is_placed = amount < 0 and place >= 0 and entry < terrain.row_start[side + 1]
    can_help = is_placed and walker.helpers.place[entry] != NONE
    if not (can_help and _is_available(walker, trial, terrain.variable[entry])):
        entry = _helper(terrain, walker, trial, side, draws)
    return NONE if entry == NONE else terrain.variable[entry]


@inlined
def _place_in_group(terrain: Terrain, variable: int) -> int:
    """The rows of groups come first, so that is its column's first entry."""
    first = terrain.column_start[variable]
    return np.int64(terrain.column_entry[first]) - terrain.row_start[terrain.column_row[first]]


@inlined
def _is_available(walker: Walker, trial: Trial, variable: int) -> bool:
    is_unchanged = trial.changed_in[variable] != walker.counters[SAMPLES]
    return is_unchanged & (walker.tabu_until[variable] < walker.counters[STEPS])


@inlined
def _within(terrain: Terrain, walker: Walker, variable: int, amount: float) -> float:
    """As much of the step as the variable's bounds allow."""
    value = walker.point[variable]
    return min(max(amount, terrain.lower[variable] - value), terrain.upper[variable] - value)
