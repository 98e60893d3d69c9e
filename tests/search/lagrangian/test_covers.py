"""The one step of the Lagrangian branch and bound that drops feasible points, against enumeration."""

import numpy as np
from support import all_points

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.search.lagrangian.covers import covers_that_need_only_one
from pyomo_ssal.search.optima import ONE_OPTIMUM


def test_no_point_near_the_best_is_dropped():
    points, narrowed = all_points(8), 0
    is_indicator = np.arange(8) < 2
    for seed in range(1500):
        random, margin = np.random.default_rng(seed), [ONE_OPTIMUM, 0, 3][seed % 3]
        links = 1.0 * (random.random((3, 8)) < 0.35)
        links[2] *= random.choice([-1, 1], 8)
        lower, upper = np.array([1, 1, -np.inf]), np.array([np.inf, np.inf, 1])
        profit = random.integers(-9, 3, 8)
        covers = covers_that_need_only_one(
            Matrix.from_dense(links), lower, upper, profit, is_indicator, margin
        )
        loads = points @ links.T
        # Variables 2, 3 and 4 are in the block of switch 0, and the rest in that of switch 1.
        is_open = np.all(points[:, 2:] <= points[:, [0, 0, 0, 1, 1, 1]], axis=1)
        is_feasible = is_open & np.all((lower <= loads) & (loads <= upper), axis=1)
        if is_feasible.any():
            worth = np.where(is_feasible, points @ profit, -np.inf)
            is_kept = np.all(loads[:, covers] == 1, axis=1)
            near = is_kept[worth >= worth.max() - max(margin, 0)]
            assert near.any() if margin == ONE_OPTIMUM else near.all(), seed
            narrowed += covers.any()
    assert narrowed > 100
