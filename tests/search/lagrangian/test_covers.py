"""Covering rows as equations: the one step of the reformulation that drops feasible points."""

import numpy as np
import pytest
from support import all_points

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.search.lagrangian.covers import covers_that_need_only_one
from pyomo_ssal.search.optima import ONE_OPTIMUM


def test_no_solution_near_the_optimum_is_dropped():
    points, narrowed = all_points(8), 0
    is_indicator = np.arange(8) < 2
    for seed in range(1500):
        random, margin = np.random.default_rng(seed), [ONE_OPTIMUM, 0, 3][seed % 3]
        linking = 1.0 * (random.random((3, 8)) < 0.35)
        linking[2] *= random.choice([-1, 1], 8)
        lower, upper = np.array([1, 1, -np.inf]), np.array([np.inf, np.inf, 1])
        profit = random.integers(-9, 3, 8)
        covers = covers_that_need_only_one(
            Matrix.from_dense(linking), lower, upper, profit, is_indicator, margin
        )
        loads = points @ linking.T
        # Variables 2, 3 and 4 are in the block of indicator 0, and the rest in that of indicator 1.
        is_open = np.all(points[:, 2:] <= points[:, [0, 0, 0, 1, 1, 1]], axis=1)
        is_feasible = is_open & np.all((lower <= loads) & (loads <= upper), axis=1)
        if is_feasible.any():
            objective = np.where(is_feasible, points @ profit, -np.inf)
            is_kept = np.all(loads[:, covers] == 1, axis=1)
            near = is_kept[objective >= objective.max() - max(margin, 0)]
            assert near.any() if margin == ONE_OPTIMUM else near.all(), seed
            narrowed += covers.any()
    assert narrowed > 100


@pytest.mark.parametrize(
    ("row", "is_cover"), [([1, 1, 1], True), ([2, 1, 1], False), ([1, 1, -1], False)]
)
def test_only_a_row_of_ones_becomes_an_equation(row, is_cover):
    """Making any other `>= 1` an equation would lose the optimum."""
    linking, cost = Matrix.from_dense(np.array([row], float)), np.array([1, 5, 5])
    covers = covers_that_need_only_one(
        linking, np.ones(1), np.full(1, np.inf), -cost, np.zeros(3, bool), margin=0
    )
    assert covers.tolist() == [is_cover]
