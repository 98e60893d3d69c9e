"""Tests the proofs from duals against exact arithmetic."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.problem import LinearSystem
from pyomo_ssal.lp.highs import HighsLP
from pyomo_ssal.lp.proof import aggregated_rows, is_unbounded

exact = np.vectorize(Fraction, otypes=[object])


@pytest.mark.parametrize("size_of_limits", [1, 1e9, -1e9])
def test_a_sum_of_rows_is_never_stricter_than_the_exact_sum(size_of_limits):
    random = np.random.default_rng(0)
    rows, limit = random.uniform(-1, 1, (4, 3)), size_of_limits * random.random(4)
    system = LinearSystem.at_most(Matrix.from_dense(rows), limit, np.full(3, -5.0), np.ones(3))
    multipliers = random.random((20, 4))
    sums = aggregated_rows(system, multipliers)
    for corner in itertools.product([-5, 1], repeat=3):
        true_slack = exact(multipliers) @ (exact(limit) - exact(rows) @ corner)
        assert np.all(exact(sums.row_upper) - exact(sums.matrix.dense()) @ corner >= true_slack)


@pytest.mark.parametrize(
    ("profit", "upper", "expected"),
    [([1, 0], np.inf, True), ([1, 0], 9, False), ([-1, 1], np.inf, False)],
)
def test_only_a_ray_that_gains_proves_a_model_unbounded(profit, upper, expected):
    """Under x == y, the LP offers the ray (1, 1) wherever it is as good as staying."""
    system = LinearSystem.at_most(
        Matrix.from_dense(np.array([[1.0, -1], [-1, 1]])),
        np.zeros(2),
        np.zeros(2),
        np.full(2, upper),
    )
    assert is_unbounded(system, np.array(profit, float), _highs) == expected


def test_a_ray_that_neither_gains_nor_loses_proves_nothing():
    class DistantOptimumLP(HighsLP):
        """Picks an optimum far from the origin, where every point of x + y == 0 is optimal."""

        def maximise(self, profit):
            return replace(super().maximise(profit), point=np.array([1.0, -1.0]), value=0.0)

    rows, free = Matrix.from_dense(np.array([[1.0, 1], [-1, -1]])), np.full(2, np.inf)
    system = LinearSystem.at_most(rows, np.zeros(2), -free, free)
    assert not is_unbounded(system, -np.ones(2), lambda lp: DistantOptimumLP(lp, Clock(math.inf)))


def _highs(system):
    return HighsLP(system, Clock(math.inf))
