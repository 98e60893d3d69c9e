"""Lifted cuts are checked by brute force, at arbitrary points and not only at LP optima."""

import numpy as np
import pytest
from support import knapsack, points_that_fit

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.cuts.separation import knapsack_cuts
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.lp.interface import LPSolution, Status
from pyomo_ssal.model.reading import read_arrays
from pyomo_ssal.presolve.projection import project


def cuts_at(point, weights, capacity):
    clock = Clock(60)
    problem = read_arrays(knapsack([1] * len(point), weights, capacity), clock).problem
    point, costs = np.array(point, dtype=float), np.zeros(len(point))
    solution = LPSolution(Status.OPTIMAL, point, 1 / np.arange(1, len(capacity) + 1), 0.0)
    rows = knapsack_cuts.KnapsackSeparator(
        RootContext(problem, None, project(problem), solution, costs, None, clock)
    )
    return [*rows.from_single_rows(point, costs), *rows.from_sums_of_rows(solution, costs)]


def dense(cut, items):
    return [*np.bincount(cut.columns, cut.values, items).tolist(), cut.rhs]


@pytest.mark.parametrize("compiled", [False, True])
def test_no_lifted_cut_removes_a_point(compiled, monkeypatch, seeds):
    monkeypatch.setattr(knapsack_cuts, "_INTERPRETED_WEIGHTS", 0 if compiled else 10**6)
    proofs = []
    for seed in seeds(1500 if compiled else 150):
        random = np.random.default_rng(seed)
        inside = random.integers(0, 2, 10)
        weights = random.integers(-15 * (seed % 2), 30, (2, 10)).tolist()
        capacity = (weights @ inside + random.integers(0, 9, 2)).tolist()
        for _ in range(seed % 4):
            members = random.choice(10, random.integers(2, 5), replace=False)
            signs = np.bincount(members, random.choice([1, 1, 1, -1], len(members)), 10)
            weights.append(signs.tolist())
            capacity.append(1 - int((signs < 0).sum()))
            if random.random() < 0.4:
                weights.append((-signs).tolist())
                capacity.append(-capacity[-1])
        points = points_that_fit(weights, capacity)
        point = np.where(random.random(10) < 0.5, inside, random.random(10))
        for cut in cuts_at(point, weights, capacity):
            assert np.all(points[:, cut.columns] @ cut.values <= cut.rhs), seed
            proofs.append(cut.proof)
    share = len(seeds(150)) / 150
    assert min(proofs.count("row"), proofs.count("rows")) > 10 * share


def test_a_cover_is_lifted_up_and_down():
    (cut,) = cuts_at([1, 0.6, 0.6, 0], [[8, 5, 5, 13]], [14])
    assert dense(cut, 4) == [1, 1, 1, 2, 2]


def test_an_item_at_zero_is_lifted_into_a_cover():
    assert dense(cuts_at([0.6, 0, 0.9, 0.9], [[5, 5, 4, 4]], [12])[0], 4) == [1, 1, 1, 1, 2]


def test_an_at_most_one_row_gives_a_cut_that_the_row_alone_does_not():
    point, row, exclusion = [0.5, 0.5, 0.5], [3, 3, 4], [1, 1, 0]
    assert cuts_at(point, [row], [6]) == []
    assert dense(cuts_at(point, [row, exclusion], [6, 1])[0], 3) == [1, 1, 1, 1]


def test_a_choose_one_row_tightens_further():
    point, row, one = [0.5, 0.5, 0.6, 0.6], [3, 3, 2, 2], [1, 1, 0, 0]
    cut = cuts_at(point, [row, one, [-1, -1, 0, 0]], [6, 1, -1])[0]
    assert dense(cut, 4) == [0, 0, 1, 1, 1]


def test_a_third_set_is_used_where_two_fall_short():
    weights, point = [5, 5, 5, 9, 9, 14], np.array([0.45, 0.45, 0.45, 0.3, 0.3, 0.19])
    fitting = points_that_fit([weights], [15])
    (cut,) = cuts_at(point, [weights], [15])
    assert cut.efficacy(point) > 0
    assert len(set(cut.values)) == 3
    assert (fitting[:, cut.columns] @ cut.values).max() == cut.rhs


@pytest.mark.parametrize(("items", "compiles"), [(5, False), (30, True)])
def test_a_small_row_is_interpreted_only_while_that_is_cheap(items, compiles, monkeypatch):
    calls, compiled_steps = [], knapsack_cuts.compiled_steps
    monkeypatch.setattr(
        knapsack_cuts, "compiled_steps", lambda: calls.append(1) or compiled_steps()
    )
    (cut,) = cuts_at([2.5 / items] * items, [[2] * items], [5])
    assert dense(cut, items) == [1] * items + [2]
    assert bool(calls) == compiles
