"""What follows from solutions and bounds, whoever handed them over."""

import math

import numpy as np
import pytest
from support import knapsack

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.model.reading import read_arrays
from pyomo_ssal.optimum.checking import checked
from pyomo_ssal.optimum.claims import Bound, Solution
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.presolve.presolving import presolve


def state_of(profits=(10, 20, 30), **keywords):
    problem = read_arrays(knapsack(profits, [[1, 2, 3]], [3]), Clock(9)).problem
    return SharedState(problem, presolve(problem, Clock(9)), **keywords)


@pytest.mark.parametrize("values", [[1, 1, 1], [0.5, 0, 0], [2, 0, 0], [-1, 0, 0], [np.nan, 0, 0]])
def test_what_breaks_a_row_a_bound_or_integrality_is_no_solution(values):
    state, values = state_of(), np.array(values, float)
    assert state.submit(values, "test") is None
    assert checked(state.problem, values, is_strict=False) is None
    assert state.incumbent is None


@pytest.mark.parametrize(("bound", "status"), [(30, "optimal"), (39, "optimal"), (40, "open")])
def test_a_solution_is_optimal_if_no_step_of_the_profit_is_left(bound, status):
    state = state_of()
    state.submit(np.array([0.0, 0, 1]), "test")
    state.submit_bound(Bound(bound, "test"))
    assert (state.claim.status, state.claim.bound) == (status, 30 if bound < 40 else 40)


def test_a_search_whose_own_point_is_infeasible_gives_only_a_bound():
    state = state_of()
    state.submit(np.array([0.0, 0, 1]), "test")
    state.submit_bound(Bound(0.0, "test", reference=np.array([1.0, 0, 1])))
    assert (state.claim.status, state.claim.bound) == ("open", pytest.approx(40))


def test_a_reference_keeps_the_last_digit_of_huge_profits():
    state, best = state_of([2**51, 2**51 + 1, 2**52 + 2]), np.array([0.0, 0, 1])
    state.submit_bound(Bound(0.0, "test", reference=best))
    state.submit(np.array([1.0, 1, 0]), "test")
    assert state.claim.status == "open"
    state.submit(best, "test")
    assert state.claim.status == "optimal"


def test_no_optimum_is_claimed_where_solutions_cannot_be_valued():
    state = state_of(may_claim_optimum=False)
    state.submit(np.array([0.0, 0, 1]), "test")
    state.submit_bound(Bound(30, "test"))
    assert state.claim.status == "open"


@pytest.mark.parametrize("stated", [20, -math.inf])
def test_a_solvers_bound_that_a_solution_beats_is_left_out(stated):
    state = state_of()
    state.submit(np.array([0.0, 0, 1]), "test")
    state.submit_bound(Bound(50, "test"))
    claim = state.claim_with(None, Bound(stated, "solver", is_proved=False))
    assert (claim.status, claim.bound, claim.refutes_solver) == ("open", 50, True)


def test_a_solution_within_tolerances_gains_nothing_from_the_steps():
    state = state_of()
    state.submit_bound(Bound(39, "test"))
    theirs = Solution(np.array([0.0, 0, 1]), 30, "solver", is_strict=False)
    assert state.claim_with(theirs, None).status == "open"
