"""The Lagrangian branch and bound against enumeration, the other searches, and published optima."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
import pytest
from instances import PublicData
from listing import assert_right, part_of, run
from support import DATA, dot, exact_optimum, needs_data, solve, ssal, texts

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.scheduling.policy import Policy
from pyomo_ssal.search import maximise, runner
from pyomo_ssal.search.control import SearchControl
from pyomo_ssal.search.integers import maximise_integers
from pyomo_ssal.search.lagrangian.search import LagrangianBranchAndBound
from pyomo_ssal.search.optima import ONE_OPTIMUM
from pyomo_ssal.search.reduced_cost.search import ReducedCostSearch
from pyomo_ssal.search.runner import JobRunner

KINDS = ["assignment", "covering", "sacks", "plants", "x <= y", "median", "bins"]


def system(seed, blocks=3, items=4):
    """Return a problem of each kind in turn, with side rows, shuffled and partly complemented."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    width = blocks * items + blocks * (kind not in KINDS[:3])
    x, y = np.arange(blocks * items).reshape(blocks, items), blocks * items + np.arange(blocks)
    rows, profit = [], np.zeros(width, int)

    def add(columns, values, limit):
        rows.append([*np.bincount(np.ravel(columns), np.ravel(values), width), limit])

    heaviest, costliest = random.choice([9, 300, 10**9]), random.choice([3, 40, 10**7])
    has_common_items = kind in ("sacks", "bins")
    weight = random.integers(
        2, heaviest, (1 if has_common_items else blocks, items)
    ) * np.ones_like(x)
    profit[x] = random.integers(1, costliest, items) if kind == "sacks" else 0
    profit[x] -= 0 if has_common_items else random.integers(0, costliest, x.shape)
    for block in range(blocks):
        capacity = int(weight[block].sum() * random.uniform(1.2, 2.2) / blocks)
        if kind in KINDS[:3] or kind == "x <= y":
            add(x[block], weight[block], capacity)
        else:
            add([*x[block], y[block]], [*weight[block], -capacity], 0)
        for item in x[block] if kind == "x <= y" else ():
            add([item, y[block]], [1, -1], 0)
        if seed % 5 == 0:
            add(x[block], other := random.integers(2, 9, items), int(0.8 * other.sum()))
    for column in x.T:
        for sign in {"covering": [-1], "sacks": [1]}.get(kind, [1, -1]):
            add(column, [sign] * blocks, sign)
    if kind == "median":
        add(y, [1] * blocks, blocks - 1)
    elif kind not in KINDS[:3]:
        profit[y] = -1 if kind == "bins" else -random.integers(1, 2 * costliest, blocks)
    if seed % 3 == 0:
        add(random.choice(width, 2, replace=False), [1, -1], 0)
        add(x, budget := random.integers(1, 20, x.shape), int(1.2 * budget.sum() / blocks))

    rows = random.permutation(np.array(rows))
    weights, capacity = rows[:, :-1], rows[:, -1]
    sign = np.where(random.random(width) < 0.3 * (seed % 2), -1, 1)
    order = random.permutation(width)
    return (weights * sign)[:, order], capacity - weights @ (sign < 0), (profit * sign)[order]


def test_against_enumeration(seeds):
    searched = 0
    for seed in seeds(420):
        margin = [ONE_OPTIMUM, 0, 0, 5][seed // 7 % 4]
        if search := LagrangianBranchAndBound.plan(part_of(*system(seed), margin)):
            assert_right(search)
            searched += 1
    assert searched > 300 * len(seeds(420)) / 420


def test_it_agrees_with_the_reduced_cost_search_also_in_tiny_tasks_on_threads(monkeypatch):
    for seed in range(21):
        rows = system(seed, blocks=3, items=9)
        expected = run(ReducedCostSearch.plan(part_of(*rows, 0)))
        with monkeypatch.context() as patch:
            patch.setattr(runner, "_LOCAL_WORK", 1000)
            patch.setattr(runner, "_SHORT_SECONDS", 0)
            found = run(LagrangianBranchAndBound.plan(part_of(*rows, 0)), threads=3)
        assert found.best == expected.best, seed
        assert np.all(found.backbone(len(rows[2])) <= expected.backbone(len(rows[2]))), seed


@pytest.mark.parametrize(("weight", "profit"), [(7, 3), (3, 11)])
def test_sacks_with_tied_ratios_are_filled_exactly(weight, profit):
    for seed in range(16):
        random = np.random.default_rng(seed)
        units = random.integers(max(1, 8 // weight), 70 // weight + 3, 18)
        filled = np.bincount(random.integers(0, 4, 18), units, 4)[:3]
        rows = np.vstack((np.kron(np.eye(3), weight * units), np.tile(np.eye(18), 3)))
        part = part_of(rows, [*weight * filled, *[1] * 18], np.tile(profit * units, 3), 0)
        if search := LagrangianBranchAndBound.plan(part):
            run(search)
            assert part.best_known.profit == profit * filled.sum(), seed


def test_tied_optima_are_not_called_unique():
    rows = np.vstack((np.kron(np.eye(2), [5, 4, 4, 3, 6, 7]), np.tile(np.eye(6), 2)))
    part = part_of(rows, [12, 12, *[1] * 6], np.tile([9, 5, 6, 4, 8, 7], 2), 0)
    with patch.object(maximise, "SEARCHES", [LagrangianBranchAndBound]):
        found = maximise_integers(part, JobRunner(SearchControl(Policy(Clock(60)), 1)))
    assert found.search == "Lagrangian branch and bound" and not found.is_unique


def test_its_tasks_run_in_another_process():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        for seed in 0, 3, 7:
            assert_right(
                LagrangianBranchAndBound.plan(part_of(*system(seed), 0)), executor=executor
            )


def plants(spelling="indicator in the row", money=1.0, tons=1.0, seed=0):
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    sites, customers = range(8), range(30)
    demand, cost = random.integers(5, 36, 30), random.integers(10, 400, (8, 30))
    size, rent = random.integers(90, 220, 8).tolist(), random.integers(500, 1500, 8)
    model.open = pyo.Var(sites, domain=pyo.Binary)
    model.serves = pyo.Var(sites, customers, domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for site in sites:
        load, limit = dot(tons * demand, model.serves[site, :]), tons * size[site]
        if spelling == "x <= y":
            model.rows.add(-load >= -limit)
            for x in model.serves[site, :]:
                model.rows.add(model.open[site] >= x)
        else:
            model.rows.add(load <= limit * model.open[site])
    for customer in customers:
        served = sum(model.serves[:, customer])
        model.rows.add(served >= 1 if spelling == "at least" else served == 1)
    total = dot(money * rent, model.open.values()) + dot(
        money * cost.ravel(), model.serves.values()
    )
    model.cost = pyo.Objective(expr=total)
    return model


@pytest.fixture(scope="module")
def least_cost():
    return exact_optimum(plants())


@pytest.mark.parametrize(
    "spelling",
    [
        *({"spelling": name} for name in ("indicator in the row", "x <= y", "at least")),
        *({"money": 0.01}, {"money": 2**0.5}, {"tons": 1e7 + 1}, {"tons": 3**0.5}),
    ],
    ids=str,
)
def test_every_spelling_gives_one_optimum_that_glpk_confirms(spelling, least_cost):
    expected = least_cost * spelling.get("money", 1)
    report = ssal(model := plants(**spelling))
    assert "Lagrangian branch and bound" in report.search
    assert report.optimum == pytest.approx(expected, rel=1e-9)
    if "tons" not in spelling:
        assert solve(model, "glpk", tmlim=20) == pytest.approx(expected)


def test_the_cut_is_the_same_for_any_number_of_threads():
    one, three = (texts(ssal(plants(seed=1), threads=threads)) for threads in (1, 3))
    assert one == three != []


@needs_data
def test_with_many_ties_further_cuts_let_glpk_find_an_optimum():
    model, optimum = PublicData(DATA).named("assignment/c20100")
    assert {cut.proof for cut in ssal(model).cuts} > {"objective"}
    assert solve(model, "glpk", tmlim=60) == pytest.approx(optimum)


@needs_data
def test_an_unfinished_search_reports_its_incumbent_and_bound():
    model, optimum = PublicData(DATA).named("assignment/d20100")
    report = ssal(model, time_limit=4, threads=1)
    assert report.optimum is None
    assert report.bound_before + 20 < report.best_bound <= optimum
    assert report.solution is None or optimum <= report.incumbent_objective < 1.05 * optimum


@needs_data
@pytest.mark.parametrize(
    "name",
    [
        *("assignment/c20100", "assignment/d05100", "assignment/e10100"),
        *("sscflp/holmberg/p30", "sscflp/diaz/p20", "pmedcap/pmedcap03.txt"),
        *("multiknap/random10_100_1_1000_1_1.txt", "binpack/N1C1W1_A.txt"),
    ],
)
def test_published_optima(name):
    model, optimum = PublicData(DATA).named(name)
    assert ssal(model).optimum == optimum
