"""The small integer profits, and each of their levels, have the user's maximisers."""

import itertools

import numpy as np
from support import all_points

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.optimum.integer_objective import integer_objective


def test_a_point_with_more_profit_is_no_lower_at_any_level():
    """A maximiser of any feasible set thus maximises each level, so each level's cut is valid."""
    points, most_levels = all_points(6), 0
    knapsacks = Knapsacks(Matrix.from_dense(np.ones((1, 6))), np.full(1, 3.0))
    for signs in itertools.product([1, -1], repeat=3):
        profit = np.array([10**13, 2 * 10**13, 10**7, 10**7, 3, 5]) * np.repeat(signs, 2)
        objective = integer_objective(profit.astype(float), knapsacks)
        rising = points[np.argsort(points @ profit)]
        for level in [*objective.levels, objective.profit]:
            assert np.all(np.diff(rising @ level) >= 0)
        most_levels = max(most_levels, len(objective.levels))
    assert most_levels == 2
