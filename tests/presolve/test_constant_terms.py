"""Terms that equations make constant leave the objective, and each solution keeps its value."""

import numpy as np
import pytest
from support import all_points, dot, knapsack

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.model.reading import read_arrays
from pyomo_ssal.presolve.presolving import presolve


def presolved(profits, weights, side, is_equation=True):
    model = knapsack(profits, [[1] * 5], [4])
    load = dot(weights, model.x.values())
    model.rows.add(load == side if is_equation else load <= side)
    problem = read_arrays(model, Clock(9)).problem
    return problem, presolve(problem, Clock(9))


@pytest.mark.parametrize(
    ("profits", "weights", "side", "left"),
    [
        ([1 / 3, 1 / 3, 1 / 3, 5, 7], [1, 1, 1], 2, [0, 0, 0, 5, 7]),
        ([-0.5, -1, 1.5, 5, 7], [1, 2, -3], -1, [0, 0, 0, 5, 7]),
        ([4, 4, 4.000000001, 5, 7], [1, 1, 1], 2, [4, 4, 4.000000001, 5, 7]),
        ([1, 1, 2, 5, 7], [0.5, 0.5, 1], 1, [1, 1, 2, 5, 7]),
    ],
)
def test_each_point_is_worth_the_same_but_for_the_equations_that_it_violates(
    profits, weights, side, left
):
    problem, result = presolved(profits, weights, side)
    assert result.problem.profit.tolist() == left
    for point in all_points(5) * 1.0:
        here = result.problem.profit @ point + float(result.offset.value)
        lost = result.loss_from_violated_equations(point)
        assert problem.profit @ point + lost == pytest.approx(here, abs=1e-12)
        assert lost == 0 or not problem.relaxation.holds_at(point)


def test_an_inequality_makes_nothing_constant():
    problem, result = presolved([4, 4, 4, 5, 7], [1, 1, 1], 2, is_equation=False)
    assert np.array_equal(result.problem.profit, problem.profit)
