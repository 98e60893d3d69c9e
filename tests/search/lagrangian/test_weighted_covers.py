"""Only a row of ones is a cover. Making any other `>= 1` an equation would lose the optimum."""

import numpy as np
import pytest

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.search.lagrangian.covers import covers_that_need_only_one


@pytest.mark.parametrize(
    ("row", "is_cover"), [([1, 1, 1], True), ([2, 1, 1], False), ([1, 1, -1], False)]
)
def test_only_a_row_of_ones_becomes_an_equation(row, is_cover):
    links, cost = Matrix.from_dense(np.array([row], float)), np.array([1, 5, 5])
    covers = covers_that_need_only_one(
        links, np.ones(1), np.full(1, np.inf), -cost, np.zeros(3, bool), margin=0
    )
    assert covers.tolist() == [is_cover]
