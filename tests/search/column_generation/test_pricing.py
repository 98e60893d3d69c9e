"""The best pattern of a block with any rows, against enumeration."""

import itertools

import numpy as np
import pytest

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.column_generation.pricing import Pricer


def random_block(random):
    heaviest = random.choice([9, 1000, 10**9])
    weights = random.integers(1, heaviest, (random.integers(1, 4), 7))
    weights *= random.choice([1, 0, -1], weights.shape, p=[0.7, 0.15, 0.15])
    span = random.choice([1, 1, 2, 3], 7)
    capacity = np.floor(random.random(len(weights)) * (weights.clip(0) @ span))
    return Knapsacks(Matrix.from_dense(1.0 * weights), capacity, 1.0 * span)


@pytest.mark.parametrize("nodes", [3, 10**6])
def test_against_enumeration(nodes):
    random, unfinished = np.random.default_rng(0), 0
    for _ in range(300):
        block, profit = random_block(random), random.integers(-20, 60, 7)
        span = block.upper.astype(int)
        points = np.array(list(itertools.product(*(range(most + 1) for most in span))))
        points = points[np.all(points @ block.weights.dense().T <= block.capacity, axis=1)]
        best = (points @ profit).max()
        pattern, bound, is_finished = Pricer(block).best(profit, span, -1, nodes)
        assert bound >= best
        assert pattern is None or pattern.tolist() in points.tolist()
        assert not is_finished or bound == best == pattern @ profit
        unfinished += not is_finished
    assert (unfinished > 0) == (nodes == 3)
