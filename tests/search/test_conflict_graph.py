"""The conflict-graph search agrees with enumeration and with published optima."""

import numpy as np
import pyomo.environ as pyo
import pytest
from families import FAMILIES
from instances import PublicData
from listing import assert_right, part_of, run
from support import DATA, knapsack, needs_data, ssal

from pyomo_ssal.search import runner
from pyomo_ssal.search.conflict_graph import graph, search
from pyomo_ssal.search.conflict_graph.search import ConflictGraphSearch
from pyomo_ssal.search.meet_in_the_middle.search import MeetInTheMiddle
from pyomo_ssal.search.optima import ONE_OPTIMUM


def random_part(seed, items=14, rows=None):
    """Draw a budget with conflicts, which are pairs, cliques or rows with unequal weights.

    Items may be huge, weightless or too heavy to fit, and profits may tie or be negative.
    """
    random = np.random.default_rng(seed)
    weight = random.integers(*[(0, 6), (20, 101), (1, 2**40)][seed % 3], items)
    cliques = np.zeros((rows or random.integers(1, 25), items), dtype=np.int64)
    for row in cliques:
        members = random.choice(items, random.choice([2, 2, 2, 3, 4]), replace=False)
        row[members] = random.choice([6, 7, 10, 11], len(members), p=[0.4, 0.3, 0.29, 0.01])
    profit = [weight + 10, random.integers(1, 4, items), random.integers(-20, 50, items)]
    capacity = [int(weight.sum() * random.uniform(0.15, 0.7)), *[10] * len(cliques)]
    margin = [ONE_OPTIMUM, 0, 3, 40][seed % 4]
    return part_of([weight, *cliques], capacity, profit[seed // 3 % 3], margin)


@pytest.fixture
def however_few_conflicts(monkeypatch):
    monkeypatch.setattr(graph, "LEAST_ROWS_PER_ITEM", 0)
    monkeypatch.setattr(graph, "LEAST_DENSITY", 0)


def test_against_enumeration(however_few_conflicts):
    for seed in range(300):
        assert_right(ConflictGraphSearch.plan(random_part(seed)))


def test_tiny_slices_on_threads_lose_no_solution(however_few_conflicts, monkeypatch):
    monkeypatch.setattr(runner, "_LOCAL_WORK", 500)
    monkeypatch.setattr(runner, "_SHORT_SECONDS", 0)
    monkeypatch.setattr(search, "_FIRST_SLICE_SECONDS", 1e-6)
    for seed in range(40):
        assert_right(ConflictGraphSearch.plan(random_part(seed)), threads=3)


@pytest.mark.parametrize("seed", [1, 2, 6, 7, 10])
def test_meet_in_the_middle_agrees_where_items_fill_two_words(seed):
    def facts(kind):
        optima = run(kind.plan(random_part(seed, items=66, rows=450)))
        return optima.best, optima.listed, optima.gap_to_second, optima.always, optima.ever

    assert facts(ConflictGraphSearch) == facts(MeetInTheMiddle)


@pytest.mark.parametrize(
    ("row", "capacity"), [([1, 1, 1, 0], 2), ([1, -1, 0, 0], 0), ([1, 1, 0, 0], -1)]
)
def test_any_other_row_leaves_the_part_to_other_searches(however_few_conflicts, row, capacity):
    rows = [[3, 4, 5, 6], [1, 1, 0, 0]]
    assert ConflictGraphSearch.plan(part_of(rows, [10, 1], [1, 2, 3, 4], 0))
    assert not ConflictGraphSearch.plan(part_of([*rows, row], [10, 1, capacity], [1, 2, 3, 4], 0))


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_and_the_cut_hold_at_every_point_of_a_budget_in_cents(seed):
    random, items = np.random.default_rng(seed), 36
    cents = random.integers(10**7, 10**9, items)
    worth, budget = cents + random.integers(0, 10**8, items), cents.sum() // 7
    conflicts = np.triu(random.random((items, items)) < 0.4, 1)
    points = np.zeros((1, items), dtype=np.int64)
    for item, taken in enumerate(np.eye(items, dtype=np.int64)):
        fits = (points @ conflicts[:, item] == 0) & (points @ cents + cents[item] <= budget)
        points = np.vstack((points, points[fits] + taken))

    model = knapsack((worth / 100).tolist(), [(cents / 100).tolist()], [float(budget / 100)])
    for first, second in np.argwhere(conflicts).tolist():
        model.rows.add(model.x[first + 1] + model.x[second + 1] <= 1)
    report = ssal(model)
    assert "conflict-graph search" in report.search
    assert round(100 * report.optimum) == (points @ worth).max()
    (cut,) = report.cuts
    counts = [points[:, [x.index() - 1 for x in own]].sum(axis=1) for own in cut.sets]
    assert np.dot(cut.coefficients, counts).max() <= cut.rhs


def test_highs_confirms_the_optimum_from_the_cut():
    model = FAMILIES["conflicts"](np.random.default_rng(0))
    report = ssal(model)
    assert "conflict-graph search" in report.search
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    assert round(pyo.value(next(model.component_data_objects(pyo.Objective)))) == report.optimum


@needs_data
def test_published_optima():
    data = PublicData(DATA)
    for name in data.names("conflicts"):
        model, optimum = data.named(name)
        assert ssal(model).optimum == optimum
