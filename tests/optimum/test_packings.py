"""Identical blocks, and soft capacities, as people spell them."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from formulations import dot, each_once, minimising, new_model, variables
from instances import build
from support import DATA, exact_optimum, needs_data, solve, ssal

from pyomo_ssal.search.column_generation import master

#: No three fit into a bin of 100, so they need 6 bins, where their volume fills 4.
SIZES = np.array([34, 35, 36, 37, 38, 34, 35, 36, 37, 38, 34])
BINS, FEWEST = 8, 6


def bins(link="in the row", order=None, scale=1, is_unbounded=False, demand="=="):
    domain = pyo.NonNegativeIntegers if is_unbounded else pyo.Binary
    x = variables(model := new_model(), "x", BINS, len(SIZES), domain=domain)
    y = variables(model, "y", BINS, domain=pyo.Binary if link == "in the row" else domain)
    for own, used in zip(x, y):
        model.rows.add(
            dot(SIZES * scale, own) <= 100 * scale * (used if link == "in the row" else 1)
        )
        if link == "big M":
            model.rows.add(sum(own) <= 1000 * used)
        for item in own if link == "pairs" else ():
            model.rows.add(item <= used)
    for column in x.T:
        model.rows.add(sum(column) == 1 if demand == "==" else sum(column) >= 1)
    for (own, used), (next_own, next_used) in itertools.pairwise(zip(x, y)) if order else ():
        if order == "by load":
            model.rows.add(dot(SIZES, own) >= dot(SIZES, next_own))
        else:
            model.rows.add(used >= next_used if order == "first" else used <= next_used)
    return minimising(model, sum(y))


def assert_proved_by_column_generation(model, optimum):
    report = ssal(model)
    assert "column generation" in report.search
    assert report.optimum == pytest.approx(optimum)
    return report


@pytest.mark.parametrize(
    "spelling",
    [
        {},
        *({"link": link} for link in ["pairs", "big M"]),
        *({"order": order} for order in ["first", "last", "by load"]),
        *({"scale": scale} for scale in [0.01, 1 / 3, 1e6]),
        {"is_unbounded": True, "demand": ">="},
        {"is_unbounded": True, "link": "big M", "order": "first", "demand": ">="},
    ],
    ids=str,
)
def test_the_fewest_bins_however_it_is_spelled(spelling):
    report = assert_proved_by_column_generation(model := bins(**spelling), FEWEST)
    (cut,) = report.cuts
    assert {x.name[0] for _, x in cut.terms()} == {"y"}
    assert exact_optimum(model) == pytest.approx(FEWEST)


def test_a_bin_that_may_be_bought_twice_holds_twice_as_much():
    model = bins()
    model.y.domain = pyo.NonNegativeIntegers
    assert ssal(model).optimum == 4


def test_cutting_stock_with_general_integers():
    widths, needed = [45, 36, 31, 14], [5, 7, 6, 4]
    x = variables(model := new_model(), "x", 10, 4, domain=pyo.NonNegativeIntegers)
    y = variables(model, "y", 10)
    for own, used in zip(x, y):
        model.rows.add(dot(widths, own) <= 100 * used)
    for column, need in zip(x.T, needed):
        model.rows.add(sum(column) >= need)
    minimising(model, 2.5 * sum(y))
    assert_proved_by_column_generation(model, exact_optimum(model.clone()))


def test_two_resources_and_conflicts():
    """Six items are too bulky to share a bin, and items 5 and 7 fit with none of those."""
    model, volumes = bins(), [70, 10, 60, 20, 70, 45, 70, 50, 65, 30, 60]
    for each in range(BINS):
        model.rows.add(dot(volumes, list(model.x[each, :])) <= 100)
        model.rows.add(model.x[each, 5] + model.x[each, 7] <= 1)
    assert_proved_by_column_generation(model, 8)


@pytest.mark.parametrize("has_own_bins", [True, False])
def test_two_sizes_of_bin(has_own_bins):
    """A large bin takes three items, and a small one two."""
    x, y = variables(model := new_model(), "x", BINS, len(SIZES)), variables(model, "y", BINS, 2)
    for number, (own, sizes) in enumerate(zip(x, y)):
        model.rows.add(dot(SIZES, own) <= dot([75, 112], sizes))
        model.rows.add(sum(sizes) <= 1)
        if has_own_bins:
            sizes[number % 2].setub(0)
    each_once(model, x.T)
    minimising(model, dot([20, 30] * BINS, y))
    assert_proved_by_column_generation(model, 110)


@pytest.mark.parametrize(
    ("domain", "scale"),
    [(pyo.NonNegativeIntegers, 1), (pyo.Reals, 1), (pyo.NonNegativeReals, 0.25)],
)
def test_a_makespan_on_identical_machines(domain, scale):
    """One of five machines gets three of the eleven jobs, and the lightest three take 102."""
    x = variables(model := new_model(), "x", 5, len(SIZES))
    model.end = pyo.Var(domain=domain)
    for own in x:
        model.rows.add(dot(SIZES * scale, own) <= model.end)
    each_once(model, x.T)
    assert_proved_by_column_generation(minimising(model, model.end), 102 * scale)


def test_precedences_stay_out_of_the_bound_and_hold_in_the_solution():
    model = bins(order="first")
    for earlier, later in itertools.pairwise(range(len(SIZES))):
        stations = [dot(range(1, BINS + 1), list(model.x[:, job])) for job in (later, earlier)]
        model.rows.add(stations[0] <= stations[1])
    report = ssal(model)
    report.load_solution()
    assert report.optimum == FEWEST
    assert all(min(row.lslack(), row.uslack()) >= 0 for row in model.rows.values())


def test_a_side_row_that_costs_a_bin_is_not_overlooked():
    model = bins()
    model.rows.add(model.x[0, 0] + model.x[1, 1] + model.x[2, 2] >= 3)
    for each in range(3):
        model.rows.add(sum(model.x[each, :]) <= 1)
    report = ssal(model, time_limit=5)
    assert report.best_bound <= report.incumbent_objective == FEWEST + 1


@pytest.mark.parametrize("factor", [0.3, 3, 1e9])
def test_wrong_duals_only_weaken_the_bound(factor, monkeypatch):
    on_grid, noise = master._on_grid, np.random.default_rng(0).random
    monkeypatch.setattr(master, "_on_grid", lambda x: on_grid(factor * noise(len(x)) * (x + 0.1)))
    assert ssal(bins(), time_limit=2).best_bound <= FEWEST


@pytest.mark.parametrize(("sites", "price", "unit"), [(40, 100, 1), (40, 150, 0.01), (4, 2, 1)])
def test_capacities_that_may_be_exceeded_at_a_price(sites, price, unit):
    """Each client may use one of three sites."""
    random, clients = np.random.default_rng(0), 2 * sites + 6
    x, y = variables(model := new_model(), "x", clients, 3), variables(model, "y", sites)
    over = variables(model, "over", sites, domain=pyo.NonNegativeReals)
    loads, site_of = random.integers(5, 26, x.shape) * unit, np.arange(clients)[:, None] + [0, 1, 2]
    for site in range(sites):
        is_own = site_of % sites == site
        model.rows.add(dot(loads[is_own], x[is_own]) <= 40 * unit * y[site] + over[site])
    each_once(model, x)
    minimising(model, dot(random.integers(1, 20, x.shape), x) + 30 * sum(y) + price * sum(over))
    optimum, report = solve(model.clone(), mip_rel_gap=0), ssal(model, time_limit=120)
    assert report.optimum == pytest.approx(optimum)
    assert report.cuts == []


@needs_data
@pytest.mark.parametrize(
    "name",
    [
        "binpack/Falkenauer_u120_00.txt",
        "cutstock/Schwerin1_BPP1.txt",
        "vector/class1_40_5_0.vbp",
        "temporal/20_I_50.txt",
        "salbp/P30_25_SAWYER.txt",
        "real/ampl_bpp.mps.gz",
        "real/sslp.mps.gz",
    ],
)
def test_published_optima(name):
    model, published = build(name, DATA)
    assert ssal(model, time_limit=300).optimum == pytest.approx(published)


def test_a_packing_whose_lp_bound_cannot_be_proved_finite():
    minutes, model = [44, 46, 22, 36, 52, 51, 45, 39, 50], pyo.ConcreteModel()
    model.x = pyo.Var(range(5), range(9), domain=pyo.Binary)
    model.used = pyo.Var(range(5), domain=pyo.Binary)
    model.start, model.end = (pyo.Var(range(5), bounds=(0, None)) for _ in range(2))
    model.rows = pyo.ConstraintList()
    for job in range(9):
        model.rows.add(sum(model.x[:, job]) == 1)
    for shift, used in model.used.items():
        work = sum(length * x for length, x in zip(minutes, model.x[shift, :]))
        model.rows.add(model.end[shift] >= model.start[shift] + work)
        model.rows.add(model.end[shift] - model.start[shift] <= 100 * used)
        model.rows.add(work <= 110 * used)
    model.shifts = pyo.Objective(expr=sum(model.used.values()))
    assert ssal(model).best_bound <= exact_optimum(model) + 1e-6


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_closed", [False, True])
def test_indicators_either_way_round_and_a_cost_that_is_the_same_in_every_van(seed, is_closed):
    random, model = np.random.default_rng(seed), new_model()
    loads, distances = random.integers(34, 49, 11), random.uniform(1, 9, 11)
    x, indicators = variables(model, "x", 11, 8), variables(model, "y", 8)
    used = [1 - y if is_closed else y for y in indicators]
    for van, y in zip(x.T, used):
        model.rows.add(dot(loads, van) <= 100 * y)
    each_once(model, x)
    minimising(model, 1e5 * sum(used) + dot(1e-4 * distances.repeat(8), x.ravel()))
    report = ssal(model)
    assert report.optimum == pytest.approx(6e5 + 1e-4 * distances.sum(), rel=1e-14)
    assert "column generation" in report.search
