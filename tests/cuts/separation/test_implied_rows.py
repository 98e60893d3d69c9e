"""Bound cuts, cliques and the total capacity knapsack are checked by enumeration and an LP."""

import itertools
import math

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.repn import generate_standard_repn
from support import all_points, dot, exact_optimum, knapsack, solve, ssal

import pyomo_ssal
from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.cuts.separation.bound_cuts import BoundSeparator
from pyomo_ssal.cuts.separation.clique_cuts import CliqueSeparator
from pyomo_ssal.cuts.separation.knapsack_cuts import KnapsackSeparator
from pyomo_ssal.cuts.separation.total_capacity import implied_knapsacks
from pyomo_ssal.cuts.separation.variable_upper_bounds import find_variable_upper_bounds
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.model.reading import read_arrays
from pyomo_ssal.presolve.presolving import presolve
from pyomo_ssal.presolve.projection import project

CAPACITIES, RENTS = [30, 45, 52, 38, 61], [310, 400, 455, 370, 520]
DEMANDS = [12, 9, 17, 14, 8, 11]
SPELLINGS = [
    "plain",
    "units",
    "closed",
    "own scales",
    "signs as rows",
    "two inequalities",
    "indicator in other rows",
    "shuffled",
]


def plants(spelling="plain", money=1, demands=DEMANDS):
    """Return a plant location model with mutable capacities and demands, scaled by `money`."""
    random, model = np.random.default_rng(3), pyo.ConcreteModel()
    sites, customers = range(len(CAPACITIES)), range(len(demands))
    model.capacity = pyo.Param(sites, initialize=lambda _, i: CAPACITIES[i] * money, mutable=True)
    model.demand = pyo.Param(customers, initialize=lambda _, j: demands[j] * money, mutable=True)
    model.y = pyo.Var(sites, domain=pyo.Binary)
    model.x = pyo.Var(sites, customers, bounds=(None, 9) if "signs" in spelling else (0, None))
    is_open = [1 - y if spelling == "closed" else y for y in model.y.values()]
    share = {
        (i, j): x / model.demand[j] if spelling == "units" else x for (i, j), x in model.x.items()
    }
    rows = [x >= 0 for x in model.x.values() if "signs" in spelling]
    for j in customers:
        served, wanted = sum(model.x[:, j]), model.demand[j] if spelling == "units" else 1
        rows += [served >= wanted, -served >= -wanted] if "two" in spelling else [served == wanted]
    for i in sites:
        load = dot(model.demand.values(), (share[i, j] for j in customers))
        if spelling == "indicator in other rows":
            rows += [load <= model.capacity[i], *(x <= is_open[i] for x in model.x[i, :])]
        elif spelling == "own scales":
            rows.append(is_open[i] - load / model.capacity[i] >= 0)
        else:
            rows.append(load <= model.capacity[i] * is_open[i])
    freight = dot(random.integers(10, 90, len(share)).tolist(), share.values())
    model.cost = pyo.Objective(expr=dot(RENTS, is_open) + freight)
    model.rows = pyo.ConstraintList()
    for row in random.permutation(len(rows)) if spelling == "shuffled" else range(len(rows)):
        model.rows.add(rows[row])
    return model


def read(model):
    return read_arrays(model, Clock(60)).problem


def most(problem, objectives):
    """Return each objective's maximum, by enumerating the binaries, with HiGHS for the rest."""
    system, binaries = problem.system, np.flatnonzero(problem.binary).astype(np.int32)
    matrix, everything = system.matrix, np.arange(problem.width, dtype=np.int32)
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    lp.addVars(problem.width, system.lower, system.upper)
    scale = matrix.row_maxima(np.abs(matrix.value))
    entries = len(matrix.value), matrix.start[:-1], matrix.column, matrix.value / scale[matrix.row]
    lp.addRows(matrix.height, system.row_lower / scale, system.row_upper / scale, *entries)
    best = np.full(len(objectives), -np.inf)
    for choice in all_points(len(binaries)).astype(float):
        lp.changeColsBounds(len(binaries), binaries, choice, choice)
        for number, objective in enumerate(objectives):
            lp.changeColsCost(problem.width, everything, -objective)
            lp.run()
            if lp.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
                break
            assert lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
            best[number] = max(best[number], objective @ lp.getSolution().col_value)
    return best


def assert_cuts_hold(model):
    """Check the attached rows, as a solver would read them now, against the model without them."""
    reading = read_arrays(model, Clock(60))
    column = pyo.ComponentMap((x, j) for j, x in enumerate(reading.variables))
    problem, cuts, limits = reading.problem, np.zeros((len(model.ssal_cuts), len(column))), []
    for values, cut in zip(cuts, model.ssal_cuts.values()):
        form = generate_standard_repn(cut.body)
        values[[column[x] for x in form.linear_vars]] = form.linear_coefs
        limits.append(cut.ub - form.constant)
    assert len(cuts)
    assert np.all(most(problem, cuts) <= limits + 1e-9 * np.abs(cuts).max(axis=1))


@pytest.mark.parametrize("money", [1, 1_000_000.01])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_plant_location_is_tightened_however_it_is_spelled(spelling, money):
    model, optimum = plants(spelling, money), exact_optimum(plants())
    report = ssal(model, objective_cut=False)
    assert "row" in {cut.proof for cut in report.cuts}
    assert optimum - report.bound_after < 0.2 * (optimum - report.bound_before)
    assert_cuts_hold(model)


def test_a_budget_too_short_for_lifting_still_gives_the_bound_cuts(monkeypatch):
    def too_slow(*_):
        raise OutOfTime

    strong = plants()
    for (site, _), share in strong.x.items():
        strong.rows.add(share <= strong.y[site])
    by_hand = ssal(strong, objective_cut=False).bound_before
    monkeypatch.setattr(KnapsackSeparator, "from_single_rows", too_slow)
    report = ssal(plants(), objective_cut=False)
    assert report.bound_before < report.bound_after == pytest.approx(by_hand)


@pytest.mark.parametrize("spelling", ["plain", "units", "indicator in other rows"])
@pytest.mark.parametrize(("name", "value"), [("capacity", 90), ("demand", 1), ("demand", 40)])
def test_the_cuts_switch_off_when_a_capacity_or_a_demand_changes(spelling, name, value):
    model = plants(spelling)
    ssal(model, objective_cut=False)
    model.component(name)[2] = value
    assert_cuts_hold(model)
    assert not pyomo_ssal.check_cuts(model)


@pytest.mark.parametrize("spelling", ["plain", "indicator in other rows"])
def test_every_row_that_a_cut_rests_on_is_watched(spelling):
    model = plants(spelling)
    ssal(model, objective_cut=False)
    for row in model.rows.values():
        row.deactivate()
        assert not pyomo_ssal.check_cuts(model), row.expr
        row.activate()


@pytest.mark.parametrize(("money", "excess"), [(1, 0), (1, 1e-6), (0.1, 0), (1e9 / 7, 1e-7)])
def test_sites_that_just_hold_the_demand_are_enough(money, excess):
    problem = read(plants(money=money, demands=[25, 20, 30 + excess]))
    knapsacks, _ = implied_knapsacks(find_variable_upper_bounds(problem))
    weights = knapsacks.weights.dense()[0, problem.binary]
    fits = all_points(5) @ weights <= knapsacks.capacity[0]
    assert fits.tolist() == (all_points(5) @ CAPACITIES >= 75).tolist()


@pytest.mark.parametrize("spelling", ["plain", "closed", "indicator in other rows"])
def test_single_sourcing_has_the_knapsack_too_with_more_sites_than_customers(spelling):
    model = plants(spelling, demands=[25, 21, 29])
    model.x.domain = pyo.Binary
    problem = read(model)
    knapsacks, _ = implied_knapsacks(find_variable_upper_bounds(problem))
    weights = knapsacks.weights.entries(0)[1]
    assert np.abs(weights) * sum(CAPACITIES) / np.abs(weights).sum() == pytest.approx(CAPACITIES)
    enough = np.count_nonzero(all_points(5) @ CAPACITIES >= 75)
    assert np.count_nonzero(all_points(5) @ weights <= knapsacks.capacity[0]) == enough


def test_each_period_and_each_resource_gets_a_knapsack_of_its_own():
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(2), range(3), domain=pyo.Binary)
    model.x = pyo.Var(range(2), range(3), range(2), domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for period, site in model.y:
        for sizes in [[3, 4], [5, 1]][:: (-1) ** site]:
            load = dot(sizes, model.x[period, site, :])
            model.rows.add(load <= (4 + site) * model.y[period, site])
    for period, customer in itertools.product(range(2), range(2)):
        model.rows.add(sum(model.x[period, :, customer]) >= 1)
    knapsacks, _ = implied_knapsacks(find_variable_upper_bounds(read(model)))
    needed = knapsacks.capacity * 15 / knapsacks.weights.row_sums(knapsacks.weights.value)
    assert sorted(needed) == pytest.approx([6, 6, 7, 7], abs=1e-3)


def random_mixed_model(random):
    """Return a model with indicators of either sense, and rows of which some must not be used."""
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(4), domain=pyo.Binary)
    model.x = pyo.Var(
        range(7), bounds=lambda *_: (-int(random.random() < 0.05), random.choice([4, 9]))
    )
    model.rows, x = pyo.ConstraintList(), list(model.x.values())

    def some(positions, signs=(1,)):
        return sum(random.choice(signs) * random.integers(1, 9) / 2 * x[j] for j in positions)

    for site in np.array_split(random.permutation(7), 4):
        y, capacity = model.y[random.integers(4)], int(random.integers(5, 30))
        is_open, style = y if random.random() < 0.7 else 1 - y, random.integers(6)
        model.rows.add(some(site) <= capacity * (is_open if style > 1 else 1) + int(style == 2))
        for j in site if style == 1 else ():
            model.rows.add(x[j] <= 5 * is_open)
    for served in np.array_split(random.permutation(7), 2):
        amount = int(random.integers(1, 14))
        upper = random.choice([amount, amount + 2, math.inf])
        model.rows.add((amount, some(served, [1] * 9 + [-1]), upper))
    model.rows.add(some(random.permutation(7)[:3], [1, -1]) + model.y[0] <= 6)
    return model


def test_no_bound_cut_or_implied_knapsack_removes_a_point():
    bounds = knapsacks = 0
    for seed in range(120):
        random, clock = np.random.default_rng(seed), Clock(60)
        problem = read(random_mixed_model(random))
        presolved = presolve(problem, clock)
        vubs = find_variable_upper_bounds(presolved.problem)
        context = RootContext(problem, presolved, None, None, None, None, clock)
        point = random.random(problem.width) * problem.system.upper
        cuts = list(BoundSeparator(context, vubs).violated_by(point))
        implied, _ = implied_knapsacks(vubs)
        rows = [np.bincount(cut.columns, cut.values, problem.width) for cut in cuts]
        limits = [cut.rhs + 1e-9 for cut in cuts] + list(implied.capacity / 2**48)
        assert np.all(most(problem, [*rows, *implied.weights.dense() / 2**48]) <= limits), seed
        bounds, knapsacks = bounds + len(cuts), knapsacks + len(implied)
    assert bounds > 200
    assert knapsacks > 30


def test_what_leaks_through_a_closed_indicator_stays_within_the_tolerance_of_the_cut():
    model = plants(money=1e-4)
    cuts = [cut for cut in ssal(model, objective_cut=False).cuts if cut.proof == "bound"]
    leaks = [
        a * 1e-6 / model.demand[x.index()[1]].value for c in cuts for a, x in c.terms() if a > 0
    ]
    assert 1e-7 < max(leaks) <= 1e-6


def test_a_stock_balance_limits_what_is_made_after_a_set_up():
    model, demands = pyo.ConcreteModel(), [4, 7, 3, 6]
    model.y = pyo.Var(range(4), domain=pyo.Binary)
    model.make = pyo.Var(range(4), domain=pyo.NonNegativeReals)
    model.stock = pyo.Var(range(4), domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for t, demand in enumerate(demands):
        model.rows.add((model.stock[t - 1] if t else 0) + model.make[t] == demand + model.stock[t])
        model.rows.add(model.make[t] <= 20 * model.y[t])
    model.cost = pyo.Objective(expr=9 * sum(model.y.values()) + 2 * sum(model.stock.values()))
    report = ssal(model, objective_cut=False)
    assert "make[1] - stock[1] - 7 y[1] <= 0" in map(str, report.cuts)
    assert_cuts_hold(model)


def cliques_at(point, weights, capacities):
    problem = read(knapsack([1] * len(point), weights, capacities))
    separator = CliqueSeparator(project(problem).knapsacks, Clock(60))
    return list(separator.violated_by(np.array(point), np.zeros(len(point))))


@pytest.mark.parametrize("money", [1, 10**10 + 1])
def test_no_clique_removes_a_point(money):
    sizes = []
    for seed in range(150):
        random = np.random.default_rng(seed)
        weights = money * random.integers(-9, 20, (8, 9)) * (random.random((8, 9)) < 0.4)
        weights = weights[weights.any(axis=1)]
        capacities = weights @ random.integers(0, 2, 9) + random.integers(0, 3, len(weights))
        points = all_points(9)[np.all(all_points(9) @ weights.T <= capacities, axis=1)]
        for cut in cliques_at(random.random(9), weights.tolist(), capacities.tolist()):
            assert np.all(points[:, cut.columns] @ cut.values <= cut.rhs), seed
            sizes.append(len(cut.columns))
    assert np.count_nonzero(np.array(sizes) > 2) > 100


def test_a_clique_joins_pairs_with_conflicts_that_a_knapsack_hides():
    pair, hiding, implication = [1, 1, 0, 0], [6, 0, 5, 1], [0, 1, 1, 0]
    (cut,) = cliques_at([0.5, 0.5, 0.5, 0], [pair, hiding, implication], [1, 10, 1])
    assert (sorted(cut.columns), cut.rhs) == ([0, 1, 2], 1)
    assert cliques_at([0.5, 0.5, 0.5, 0], [pair, hiding, implication], [1, 11, 1]) == []


def test_cliques_close_the_gap_of_a_model_written_in_pairs():
    pairs = [p for team in ([0, 1, 2, 3], [3, 4, 5, 6]) for p in itertools.combinations(team, 2)]
    rows = [np.bincount(pair, minlength=7).tolist() for pair in pairs]
    model = knapsack([5, 6, 7, 8, 7, 6, 5], rows, [1] * len(rows))
    report = ssal(model, objective_cut=False)
    assert "clique" in {cut.proof for cut in report.cuts}
    assert report.bound_after == pytest.approx(solve(model)) == 14
