"""The dynamic programme solves groups whose items need set-ups correctly, or declines them."""

import numpy as np
from listing import assert_right, part_of

from pyomo_ssal.search.knapsack_dp.search import KnapsackDP

SETUPS, ITEMS = 2, 8


def system(seed):
    """Draw pairs of items that need two set-ups, one or none. Some pairs must have one chosen."""
    random = np.random.default_rng(seed)
    unit = np.eye(SETUPS + ITEMS, dtype=np.int64)
    weight = random.integers(2, 30, SETUPS + ITEMS)
    profit = np.append(-random.integers(1, 60, SETUPS), random.integers(-10, 30, ITEMS))
    rows, capacity = [weight], [weight.sum() * 2 // 3]
    for pair in unit[SETUPS : SETUPS + 4].reshape(2, 2, -1):
        setups = random.integers(-1, SETUPS, 2)
        for item, setup in zip(pair, setups if random.random() < 0.4 else setups[[0, 0]]):
            if setup >= 0:
                rows.append(item - unit[setup])
                capacity.append(0)
        for sign in [1, -1] if random.random() < 0.3 else [1]:
            rows.append(sign * pair.sum(axis=0))
            capacity.append(sign)
    order = random.permutation(SETUPS + ITEMS)
    return np.array(rows)[:, order], capacity, profit[order]


def test_against_enumeration():
    searches = [KnapsackDP.plan(part_of(*system(seed), margin=0)) for seed in range(200)]
    accepted = list(filter(None, searches))
    for search in accepted:
        assert_right(search)
    assert len(accepted) > 50
