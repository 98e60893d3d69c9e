"""Dominance bounds and implied integers keep the optimum, as enumeration shows."""

import itertools

import numpy as np
import pytest

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.problem import LinearSystem, Problem
from pyomo_ssal.presolve.dominance import with_dominance_bounds


def problem_of(rows, limit, profit, upper, integer, lower=0.0):
    lower = np.zeros(len(profit)) + lower
    upper, integer = np.array(upper, float), np.array(integer, bool)
    matrix = Matrix.from_dense(np.array(rows, float))
    system = LinearSystem.at_most(matrix, np.array(limit, float), lower, upper)
    fixed_value = np.full(len(profit), np.nan)
    return Problem(
        system, np.array(profit, float), 1, 0.0, integer, integer & (upper <= 1), fixed_value
    )


def optimum(problem, steps):
    """Enumerate each variable's values in these steps, up to its bound or else 12."""
    system = problem.system
    tops = np.where(np.isfinite(system.upper), system.upper, 12)
    values = [np.arange(0, top + 1e-9, step) for top, step in zip(tops, steps)]
    points = np.array(list(itertools.product(*values)))
    holds = np.all(points @ system.matrix.dense().T <= system.row_upper + 1e-9, axis=1)
    return (points[holds] @ problem.profit).max(initial=-np.inf)


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_stays(seed):
    """The model has two binaries, an integer without a bound, and an overrun in tenths."""
    random = np.random.default_rng(seed)
    rows = np.column_stack((random.integers(-9, 20, (3, 3)) / 10, random.integers(-1, 2, 3)))
    rows[:, 2] = np.where(rows[:, 2] < 0, rows[:, 2] - 1, rows[:, 2])
    profit = [*random.integers(-3, 9, 2), *random.integers(-3, 1, 2)]
    upper = [1, 1, np.inf, random.choice([np.inf, 1.25])]
    problem = problem_of(rows, random.integers(-10, 20, 3) / 10, profit, upper, [1, 1, 1, 0])
    reduced, per_unit = with_dominance_bounds(problem)
    assert reduced.integer.all() and per_unit[3] in (1, 10)
    assert np.isfinite(reduced.system.upper[2]) or np.any((rows[:, 2] < 0) & (rows[:, 3] > 0))
    if np.isfinite(reduced.system.upper).all() and reduced.system.upper[2] <= 12:
        assert optimum(reduced, [1] * 4) == pytest.approx(optimum(problem, [1, 1, 1, 0.05]))


def test_an_indicator_gets_the_bound_one_despite_noise():
    problem = problem_of([[0.1, 0.2, -0.3]], [0], [1, 1, -1], [1, 1, np.inf], [1, 1, 1])
    assert with_dominance_bounds(problem).problem.system.upper.tolist() == [1, 1, 1]


def test_a_variable_with_a_profit_or_beside_another_continuous_one_is_left_alone():
    rows = [[1, -1, 0, 0], [3, 0, -1, -1]]
    problem = problem_of(rows, [0, 1], [1, 1, -1, -1], [1, 9, 9, 9], [1, 1, 0, 0])
    reduced, _ = with_dominance_bounds(problem)
    assert reduced.system.upper.tolist() == [1, 9, 9, 9]
    assert reduced.integer.tolist() == [True, True, False, False]


@pytest.mark.parametrize(("least", "steps"), [(0.5, 10), (-0.25, 100), (2, 1), (1 / 3, None)])
def test_the_steps_of_an_overrun_include_its_lower_bound(least, steps):
    problem = problem_of([[4, -1]], [3], [9, -1], [1, np.inf], [1, 0], lower=[0, least])
    reduced, per_unit = with_dominance_bounds(problem)
    assert (reduced.integer[1], per_unit[1]) == (steps is not None, steps or 1)
    assert reduced.system.lower[1] / per_unit[1] == least
