"""Builds a move as an ejection chain, in which each link repairs a row that the last violated.

A move is scored by making it, and is then undone.
"""

import math

import numpy as np

from pyomo_ssal.heuristics.weighted_violation.records import (
    CHANGES,
    MOST_CHANGES,
    PENDING,
    SAMPLES,
    STEPS,
    WORK,
    WORSENED,
    SearchState,
    SparseProblem,
    TrialMove,
)
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.jit.random_numbers import random_below, with_probability

#: A row is violated if its excess is above this.
TOLERANCE = 1e-9
NONE = -1
#: The most rows that a link visits on its way through implied variables to a decision variable.
_MOST_HOPS = 3
#: The probabilities that a group's new member makes a swap, or else lies next to the old one.
_SWAP, _ADJACENT = 0.7, 0.4


@inlined
def extend_chain(
    problem: SparseProblem, state: SearchState, trial: TrialMove, row: int, vacated: int, draws: int
) -> tuple[float, int]:
    """Add a link: change one decision variable so as to lower the row's activity.

    A partner in its group may move the other way, and then the implied variables are recomputed.
    `vacated` is the place within a group that the last link left. Taking it now makes a swap.
    Return the change in weighted violation (infinite if nothing can move) and the place now left.
    """
    counters = state.counters
    counters[PENDING] = counters[WORSENED] = 0
    variable, amount = _repairing_step(problem, state, trial, row, draws)
    if variable == NONE:
        return math.inf, NONE
    change = _shift(problem, state, trial, variable, amount)
    partner = _partner(problem, state, trial, variable, amount, vacated, draws)
    if partner != NONE:
        opposite = _clipped(problem, state, partner, -amount)
        change += _shift(problem, state, trial, partner, opposite)
        vacated = _place_in_group(problem, variable if amount < 0 else partner)
    done = 0
    while done < counters[PENDING] and counters[CHANGES] < MOST_CHANGES - 2:
        implied = trial.pending_implied[done]
        done += 1
        amount = step_to_implied_value(problem, state, implied)
        if amount:
            change += _shift(problem, state, trial, implied, amount)
    return change, vacated


@inlined
def newly_violated_row(state: SearchState, trial: TrialMove) -> int:
    """Return a random row that the last link made worse and that is still violated, or `NONE`."""
    rows = trial.worsened_rows
    violated = 0
    for each in range(state.counters[WORSENED]):
        # Each row is written in any case and kept by counting it, which needs no branch.
        rows[violated] = rows[each]
        violated += state.excess[rows[each]] > TOLERANCE
    return rows[random_below(state.random, violated)] if violated else NONE


@inlined
def undo(problem: SparseProblem, state: SearchState, trial: TrialMove) -> None:
    """Take back all changes of the trial move, and begin the next sample."""
    for each in range(state.counters[CHANGES] - 1, -1, -1):
        set_value(problem, state, trial.variable[each], trial.old_value[each])
    state.counters[CHANGES] = 0
    state.counters[SAMPLES] += 1


@inlined
def set_value(problem: SparseProblem, state: SearchState, variable: int, value: float) -> None:
    """Set the variable, and update the excess of its rows."""
    amount = value - state.point[variable]
    state.point[variable] = value
    for entry in range(problem.column_start[variable], problem.column_start[variable + 1]):
        state.excess[problem.column_row[entry]] += problem.column_value[entry] * amount


@inlined
def step_to_implied_value(problem: SparseProblem, state: SearchState, implied: int) -> float:
    """Return the step that takes an implied variable just as far as its rows force it.

    The step goes back if the rows have slack, and ends at the variable's bounds.
    """
    direction = problem.implied_direction[implied]
    needed = -math.inf
    most = abs(_clipped(problem, state, implied, direction * math.inf))
    first, end = problem.column_start[implied], problem.column_start[implied + 1]
    for entry in range(first, end):
        row = problem.column_row[entry]
        if problem.implied_by_row[row] == implied:
            needed = max(needed, state.excess[row] / abs(problem.column_value[entry]))
            if needed >= most - TOLERANCE:
                break
    state.counters[WORK] += end - first
    if problem.is_integer[implied]:
        needed = np.ceil(needed - 1e-7)
    amount = _clipped(problem, state, implied, direction * needed)
    return amount if abs(amount) > 1e-12 else 0.0


@inlined
def _shift(
    problem: SparseProblem, state: SearchState, trial: TrialMove, variable: int, amount: float
) -> float:
    """Add the amount to the variable, and return the change in weighted violation.

    Record in `trial` how to undo it, the rows made worse, and the implied variables to recompute.
    """
    counters = state.counters
    change = 0.0
    trial.variable[counters[CHANGES]] = variable
    trial.old_value[counters[CHANGES]] = state.point[variable]
    trial.changed_in[variable] = counters[SAMPLES]
    state.point[variable] += amount
    first, end = problem.column_start[variable], problem.column_start[variable + 1]
    pending, worsened = counters[PENDING], counters[WORSENED]
    for entry in range(first, end):
        row = problem.column_row[entry]
        before = state.excess[row]
        state.excess[row] = after = before + problem.column_value[entry] * amount
        change += state.weight[row] * (max(after, 0.0) - max(before, 0.0))
        is_worse = after > max(before, TOLERANCE)
        implied = problem.implied_by_row[row]
        # Each is written in any case and kept by counting it, since a branch would be mispredicted.
        trial.worsened_rows[worsened] = row
        trial.pending_implied[pending] = implied
        is_affected = (implied != NONE) & (implied != variable) & (is_worse | (after < before))
        worsened = min(worsened + is_worse, MOST_CHANGES - 1)
        pending = min(pending + is_affected, MOST_CHANGES - 1)
    counters[PENDING], counters[WORSENED] = pending, worsened
    counters[CHANGES] += 1
    counters[WORK] += 2 * (end - first) + 10
    return change


@inlined
def _repairing_step(
    problem: SparseProblem, state: SearchState, trial: TrialMove, row: int, draws: int
) -> tuple[int, float]:
    """Return a variable and a step that lower the row's activity, or `NONE` and zero.

    An implied variable cannot move against a row that binds it. If one is drawn, the step is sought
    in that row instead.
    """
    for _ in range(_MOST_HOPS):
        entry = _repairing_entry(problem, state, trial, row, draws)
        if entry == NONE:
            break
        variable = problem.variable[entry]
        if problem.implied_direction[variable] * problem.value[entry] > 0:
            binding = _binding_row(problem, state, variable)
            if binding != NONE:
                row = binding
                trial.changed_in[variable] = state.counters[SAMPLES]  # So it is not drawn again.
                continue
        size = abs(problem.value[entry])
        excess = state.excess[row]
        amount = excess / size if excess > TOLERANCE else 1 / size
        if problem.is_integer[variable]:
            repairs_fully = with_probability(state.random, 0.5)
            amount = max(1.0, np.ceil(amount - 1e-7)) if repairs_fully else 1.0
        amount = -math.copysign(amount, problem.value[entry])
        return variable, _clipped(problem, state, variable, amount)
    return NONE, 0.0


@inlined
def _repairing_entry(
    problem: SparseProblem, state: SearchState, trial: TrialMove, row: int, draws: int
) -> int:
    """Return an entry whose variable can lower the row's activity, or `NONE`.

    It has the least reduced cost among `draws` random ones. If none of those is available, there
    are two more draws.
    """
    repairing, counters = state.repairing, state.counters
    cheapest, least_cost = NONE, math.inf
    for draw in range(draws + 2 if repairing.size[row] else 0):
        if draw >= draws and cheapest != NONE:
            break
        place = random_below(state.random, repairing.size[row])
        entry = repairing.member[repairing.start[row] + place]
        variable = problem.variable[entry]
        cost = problem.reduced_cost[variable] * math.copysign(1.0, problem.value[entry])
        if cost < least_cost and _is_available(state, trial, variable):
            cheapest, least_cost = entry, cost
    counters[WORK] += 3 * draws + 10
    return cheapest


@inlined
def _binding_row(problem: SparseProblem, state: SearchState, implied: int) -> int:
    """Return a random row that keeps the implied variable from stepping back, or `NONE`."""
    first = problem.column_start[implied]
    length = problem.column_start[implied + 1] - first
    offset = random_below(state.random, length)
    for step in range(offset, offset + length):
        entry = first + (step if step < length else step - length)
        row = problem.column_row[entry]
        unit_step = abs(problem.column_value[entry])
        slack_needed = 0.999 * unit_step if problem.is_integer[implied] else TOLERANCE
        if problem.implied_by_row[row] == implied and state.excess[row] > -slack_needed:
            return row
    return NONE


@inlined
def _partner(
    problem: SparseProblem,
    state: SearchState,
    trial: TrialMove,
    variable: int,
    amount: float,
    vacated: int,
    draws: int,
) -> int:
    """Return another member of the variable's group to move the other way, or `NONE`.

    If the group's constraint holds without a partner, one is sought only half of the time.
    """
    group = problem.group_of[variable]
    if group == NONE:
        return NONE
    side = 2 * group + 1 if amount < 0 else 2 * group  # The row that the step may have violated.
    if state.excess[side] <= TOLERANCE and with_probability(state.random, 0.5):
        return NONE
    # Groups often list bins, periods or stations in one order. So the place that the last link
    # left makes a swap, and a place next to the present one is a small change.
    place = vacated if with_probability(state.random, _SWAP) else NONE
    if place == NONE and with_probability(state.random, _ADJACENT):
        distance = 1 + random_below(state.random, 2)
        sign = 2 * random_below(state.random, 2) - 1
        place = _place_in_group(problem, variable) + sign * distance
    entry = problem.row_start[side] + place
    is_placed = amount < 0 and place >= 0 and entry < problem.row_start[side + 1]
    can_repair = is_placed and state.repairing.place[entry] != NONE
    if not (can_repair and _is_available(state, trial, problem.variable[entry])):
        entry = _repairing_entry(problem, state, trial, side, draws)
    return NONE if entry == NONE else problem.variable[entry]


@inlined
def _place_in_group(problem: SparseProblem, variable: int) -> int:
    """Return the variable's position among the members of its group."""
    first = problem.column_start[variable]  # The rows of groups come first in each column.
    return np.int64(problem.column_entry[first]) - problem.row_start[problem.column_row[first]]


@inlined
def _is_available(state: SearchState, trial: TrialMove, variable: int) -> bool:
    """Whether the variable is neither tabu nor already part of the trial move."""
    is_unchanged = trial.changed_in[variable] != state.counters[SAMPLES]
    return is_unchanged & (state.tabu_until[variable] < state.counters[STEPS])


@inlined
def _clipped(problem: SparseProblem, state: SearchState, variable: int, amount: float) -> float:
    """Return as much of the step as the variable's bounds allow."""
    value = state.point[variable]
    return min(max(amount, problem.lower[variable] - value), problem.upper[variable] - value)
