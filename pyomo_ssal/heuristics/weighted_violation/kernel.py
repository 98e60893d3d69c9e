"""Runs the steps: take the best of some sampled moves, and raise weights if none of them helps."""

import math

import numpy as np

from pyomo_ssal.heuristics.weighted_violation.moves import (
    NONE,
    TOLERANCE,
    extend_chain,
    newly_violated_row,
    set_value,
    step_to_implied_value,
    undo,
)
from pyomo_ssal.heuristics.weighted_violation.records import (
    CHANGES,
    CHOSEN,
    LAST_LOCAL_MINIMUM,
    MOST_CHANGES,
    STEPS,
    WORK,
    Parameters,
    SearchState,
    SparseProblem,
    SparseSets,
    TrialMove,
)
from pyomo_ssal.jit.compiling import inlined, kernel
from pyomo_ssal.jit.random_numbers import random_below, with_probability

#: While nearly any move helps, a step needs only this many samples.
_FEW_SAMPLES = 8
#: A move takes the variable of least reduced cost among up to 2 to this power of random draws.
_MOST_BIAS = 2
#: The weight, in a move's score, of profit beyond the target.
_SURPLUS_WEIGHT = 0.01
#: In a local minimum, the weights of up to this many violated rows grow by 1.
_MOST_RAISED = 200
#: The weight of the objective's row grows by this instead.
_OBJECTIVE_INCREMENT = 0.3
#: About once in this many local minima, all weights lose this share of what they have grown by.
_DECAY_INTERVAL, _DECAY = 200, 0.3


@kernel
def search(
    problem: SparseProblem,
    state: SearchState,
    trial: TrialMove,
    parameters: Parameters,
    improvement: float,
    work_limit: int,
) -> bool:
    """Take steps up to the work limit. Return whether a feasible solution reached the target.

    Each such solution goes to `state.best`, and the target is set `improvement` above it, in the
    units of the objective's row.
    """
    counters = state.counters
    objective_row = len(state.excess) - 1
    has_found = False
    _initialise(problem, state)
    counters[WORK] = 0
    while counters[WORK] < work_limit:
        counters[STEPS] += 1
        if not state.violated.size[0]:
            _keep_as_best(state)
            has_found = True
            state.excess[objective_row] = improvement
            _set_member(state.violated, 0, objective_row, True)
        score = _choose_move(problem, state, trial, parameters)
        if score > -TOLERANCE:
            _raise_weights(state)
        if score < TOLERANCE or with_probability(state.random, parameters.uphill_probability):
            for each in range(counters[CHOSEN]):
                set_value(problem, state, trial.chosen_variable[each], trial.chosen_value[each])
            for each in range(counters[CHOSEN]):
                variable = trial.chosen_variable[each]
                _update_sets(problem, state, variable)
                if not problem.implied_direction[variable]:
                    tenure = 1 + random_below(state.random, parameters.tenure)
                    state.tabu_until[variable] = counters[STEPS] + tenure
    return has_found


@inlined
def _initialise(problem: SparseProblem, state: SearchState) -> None:
    """Recompute excesses, implied variables and sets, so that rounding errors do not pile up."""
    for row in range(len(state.excess)):
        state.excess[row] = -state.limit[row]
        for entry in range(problem.row_start[row], problem.row_start[row + 1]):
            state.excess[row] += problem.value[entry] * state.point[problem.variable[entry]]
    for variable in range(len(state.point)):
        if problem.implied_direction[variable]:
            value = state.point[variable] + step_to_implied_value(problem, state, variable)
            set_value(problem, state, variable, value)
    for variable in range(len(state.point)):
        _update_sets(problem, state, variable)


@inlined
def _choose_move(
    problem: SparseProblem, state: SearchState, trial: TrialMove, parameters: Parameters
) -> float:
    """Sample chains that start at violated rows, and leave the best move in `trial`.

    Every prefix of a chain is a move. Return the best one's score, which is its change in weighted
    violation, less a little for profit beyond the target.
    """
    counters, violated = state.counters, state.violated
    surplus = _surplus(state)
    best_score = math.inf
    counters[CHOSEN] = 0
    steps_downhill = counters[STEPS] - counters[LAST_LOCAL_MINIMUM]
    for _ in range(max(_FEW_SAMPLES, parameters.samples - 4 * steps_downhill)):
        row = violated.member[random_below(state.random, violated.size[0])]
        draws = 1 << random_below(state.random, _MOST_BIAS + 1)
        change = 0.0
        vacated = np.int64(NONE)
        for _ in range(parameters.chain_length):
            link_change, vacated = extend_chain(problem, state, trial, row, vacated, draws)
            if link_change == math.inf:
                break
            change += link_change
            score = change - _SURPLUS_WEIGHT * (_surplus(state) - surplus)
            if score < best_score:
                best_score = score
                counters[CHOSEN] = counters[CHANGES]
                for each in range(counters[CHANGES]):
                    trial.chosen_variable[each] = variable = trial.variable[each]
                    trial.chosen_value[each] = state.point[variable]
            row = newly_violated_row(state, trial)
            if row == NONE or counters[CHANGES] >= MOST_CHANGES - 2:
                break
        undo(problem, state, trial)
        counters[WORK] += 10
    return best_score


@inlined
def _surplus(state: SearchState) -> float:
    """Return the profit beyond the target, or zero if there is no target yet."""
    return max(-state.excess[-1], 0.0) if state.excess[-1] > -math.inf else 0.0


@inlined
def _raise_weights(state: SearchState) -> None:
    """Raise the weights of the violated rows, and now and then let all weights decay."""
    violated, weight = state.violated, state.weight
    objective_row = len(weight) - 1
    state.counters[LAST_LOCAL_MINIMUM] = state.counters[STEPS]
    for each in range(min(violated.size[0], _MOST_RAISED)):
        row = violated.member[each]
        weight[row] += _OBJECTIVE_INCREMENT if row == objective_row else 1.0
    # A decay passes over all rows, so it is rarer where they are many.
    if random_below(state.random, _DECAY_INTERVAL + objective_row // 100) == 0:
        for row in range(len(weight)):
            weight[row] -= _DECAY * (weight[row] - state.initial_weight[row])


@inlined
def _update_sets(problem: SparseProblem, state: SearchState, variable: int) -> None:
    """Bring `repairing`, `violated` and `moved` up to date after the variable has changed."""
    value = state.point[variable]
    may_fall = value > problem.lower[variable] + TOLERANCE
    may_rise = value < problem.upper[variable] - TOLERANCE
    for entry in range(problem.column_start[variable], problem.column_start[variable + 1]):
        row = problem.column_row[entry]
        can_repair = may_fall if problem.column_value[entry] > 0 else may_rise
        _set_member(state.repairing, row, problem.column_entry[entry], can_repair)
        _set_member(state.violated, 0, row, state.excess[row] > TOLERANCE)
    _set_member(state.moved, 0, variable, True)


@inlined
def _keep_as_best(state: SearchState) -> None:
    """Copy the current point to `state.best`, visiting only the variables that have moved."""
    moved = state.moved
    while moved.size[0]:
        variable = moved.member[0]
        state.best[variable] = state.point[variable]
        _set_member(moved, 0, variable, False)


@inlined
def _set_member(sets: SparseSets, which: int, number: int, is_member: bool) -> None:
    """Add the number to set `which` or remove it, unless it is already as wanted."""
    place = sets.place[number]
    end = sets.start[which] + sets.size[which]
    if is_member and place == NONE:
        sets.member[end] = number
        sets.place[number] = end
        sets.size[which] += 1
    elif not is_member and place != NONE:
        sets.member[place] = last = sets.member[end - 1]
        sets.place[last] = place
        sets.place[number] = NONE
        sets.size[which] -= 1
