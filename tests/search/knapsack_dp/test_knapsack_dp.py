"""The dynamic programme agrees with enumeration, and solves the families that defeat a tree."""

import numpy as np
import pytest
from instances import PublicData
from listing import assert_right, part_of
from support import DATA, knapsack, needs_data, ssal

from pyomo_ssal.search.knapsack_dp.search import KnapsackDP
from pyomo_ssal.search.optima import ONE_OPTIMUM


def system(seed, items=13):
    """Draw a knapsack that may have groups, set-ups, ties, identical items and mixed signs."""
    random = np.random.default_rng(seed)
    weight = random.integers(*[(2, 5), (2, 40), (-10, 30), (2, 10**10)][seed % 4], items)
    profit = [random.integers(-5, 30, items), weight + 3, weight, np.full(items, 2)][seed // 4 % 4]
    rows = [[*weight, int(np.abs(weight).sum() * random.uniform(0.1, 0.6))]]

    def add(columns, values, limit):
        rows.append([*np.bincount(columns, values, items), limit])

    if seed // 16 % 2:
        for group in [2, 3, 4], [7, 8]:
            add(group, [1] * len(group), 1)
        if seed % 3 == 0 and seed // 32 % 2 == 0:
            add([2, 3, 4], [-1] * 3, -1)
    if seed // 32 % 2:
        profit[[0, 6]] = -np.abs(profit[[0, 6]])
        for item in range(1, 6):
            add([item, 0], [1, -1], 0)
        add([7, 8, 9, 10, 6], [1, 1, 1, 1, -4], 0)
    return np.array(rows)[:, :-1], np.array(rows)[:, -1], profit


def test_against_enumeration(seeds):
    for seed in seeds(512):
        margin = [ONE_OPTIMUM, 0, 2][seed // 64 % 3]
        assert_right(KnapsackDP.plan(part_of(*system(seed), margin)))


@pytest.mark.parametrize("kind", ["spanner", "strongly correlated"])
def test_hard_families_against_the_textbook_programme(kind):
    random = np.random.default_rng(0)
    weight = random.integers(1, 1001, 400)
    profit = weight + 100
    if kind == "spanner":
        base, times = random.integers(0, 2, 400), random.integers(1, 11, 400)
        weight, profit = np.array([37, 91])[base] * times, np.array([57, 111])[base] * times
    best = np.zeros(int(0.4 * weight.sum()) + 1, int)
    for own_weight, own_profit in zip(weight, profit):
        best[own_weight:] = np.maximum(best[own_weight:], best[:-own_weight] + own_profit)
    report = ssal(knapsack(profit.tolist(), [weight.tolist()], [len(best) - 1]))
    assert (report.optimum, "knapsack dynamic programme" in report.search) == (best[-1], True)


@needs_data
@pytest.mark.parametrize("kind", [11, 13, 14, 15, 16])
def test_published_optima_of_pisinger(kind):
    model, optimum = PublicData(DATA).named(f"pisinger/knapPI_{kind}_1000_1000_5.txt")
    assert ssal(model).optimum == optimum
