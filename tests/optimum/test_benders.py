"""Benders's cuts keep each point that a solver would accept."""

import math

import numpy as np
import pytest

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.problem import LinearSystem, Problem
from pyomo_ssal.lp.highs import HighsLP
from pyomo_ssal.optimum.benders import Benders


@pytest.mark.parametrize(("excess", "is_kept"), [(0, True), (5e-7, True), (1e-4, False)])
def test_a_feasibility_cut_allows_the_tolerance_and_no_more(excess, is_kept):
    """Three binaries and a slack share a capacity, which the first two exceed by `excess`."""
    row = Matrix.from_dense(np.array([[1, 1 + excess, 1, 1]], float))
    system = LinearSystem.at_most(row, np.full(1, 2.0), np.zeros(4), np.ones(4))
    integer = np.arange(4) < 3
    problem = Problem(system, np.ones(4), 1, 0.0, integer, integer, np.full(4, np.nan))
    benders = Benders(problem, lambda lp: HighsLP(lp, Clock(math.inf)))
    assert benders.complete(np.ones(4)) is None
    cuts, _ = benders.knapsacks(level=0.0)
    assert np.all(cuts.weights.times(np.array([1.0, 1, 0])) <= cuts.capacity) == is_kept
