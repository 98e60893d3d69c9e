"""Groups whose items need set-ups. The search must get them right, or decline."""

import numpy as np
from listing import assert_right, part_of

from pyomo_ssal.search.knapsack_dp.search import KnapsackDP

SETUPS, ITEMS = 2, 8


def system(seed):
    """A pair of items may need two different set-ups, or one or none, and may have to be chosen."""
    random, unit = np.random.default_rng(seed), np.eye(SETUPS + ITEMS, dtype=np.int64)
    weight = random.integers(2, 30, SETUPS + ITEMS)
    profit = np.append(-random.integers(1, 60, SETUPS), random.integers(-10, 30, ITEMS))
    rows, capacity = [weight], [weight.sum() * 2 // 3]
    for pair in unit[SETUPS : SETUPS + 4].reshape(2, 2, -1):
        setups = random.integers(-1, SETUPS, 2)
        for item, setup in zip(pair, setups if random.random() < 0.4 else setups[[0, 0]]):
            if setup >= 0:
                rows, capacity = [*rows, item - unit[setup]], [*capacity, 0]
        for sign in [1, -1] if random.random() < 0.3 else [1]:
            rows, capacity = [*rows, sign * pair.sum(axis=0)], [*capacity, sign]
    order = random.permutation(SETUPS + ITEMS)
    return np.array(rows)[:, order], capacity, profit[order]


def test_against_enumeration():
    searches = [KnapsackDP.plan(part_of(*system(seed), margin=0)) for seed in range(200)]
    accepted = list(filter(None, searches))
    for search in accepted:
        assert_right(search)
    assert len(accepted) > 50
