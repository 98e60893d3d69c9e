"""Twenty kinds of model with knapsack rows, as people state them, after the literature's recipes.

Each takes a numpy random generator.
"""

import formulations as form
import numpy as np
import pyomo.environ as pyo
from formulations import dot, limit_each, maximising, minimising, new_model, variables

FAMILIES = {}
AMOUNT = pyo.NonNegativeReals


def family(build):
    FAMILIES[build.__name__] = build
    return build


def _budgets(random, projects, rows):
    """Chu and Beasley's: values follow costs, and half of everything fits."""
    costs = random.integers(1, 1001, (rows, projects))
    values = np.floor(costs.mean(axis=0) + 500 * random.random(projects))
    return values, costs, costs.sum(axis=1) // 2


@family
def correlated(random):
    """One row, with each profit a constant over its weight."""
    weights = random.integers(1, 10_001, 300)
    return form.knapsack(weights + 1000, [weights], [weights.sum() // 2])


@family
def spanner(random):
    """Pisinger's: every item is a multiple of one of two."""
    two = random.integers(100, 1001, 2)
    size, multiple = two[random.integers(0, 2, 200)] // 5 + 1, random.integers(1, 11, 200)
    weights = size * multiple
    return form.knapsack((size + 20) * multiple, [weights], [int(0.4 * weights.sum())])


@family
def setups(random):
    """One row. An item needs its family's set-up, which has a weight and a cost."""
    weights, model = random.integers(10, 101, (10, 60)), new_model()
    x, set_up = variables(model, "x", 10, 60), variables(model, "y", 10)
    model.rows.add(dot(weights, x) + dot(weights.sum(axis=1) // 5, set_up) <= weights.sum() // 2)
    limit_each(model, x.ravel(), np.repeat(set_up, 60))
    costs = np.floor((weights + 10).sum(axis=1) * random.uniform(0.15, 0.25, 10))
    return maximising(model, dot(weights + 10, x) - dot(costs, set_up))


@family
def small_numbers(random):
    """Five budgets in small whole numbers, so that many points tie."""
    costs = random.integers(1, 21, (5, 150))
    values = costs.sum(axis=0) // 5 + random.integers(0, 4, 150)
    return form.knapsack(values, costs, np.floor(0.4 * costs.sum(axis=1)))


@family
def multiple_choice(random):
    costs = random.integers(0, 100, (5, 400))
    values = costs.sum(axis=0) + random.integers(0, 100, 400)
    return form.multiple_choice(values.reshape(40, 10), costs, [1800] * 5)


@family
def integer_items(random):
    values, costs, budgets = _budgets(random, 100, 5)
    return form.knapsack(values, costs, 3 * budgets, domain=pyo.NonNegativeIntegers, bounds=(0, 3))


@family
def overrun(random):
    (values, costs, budgets), model = _budgets(random, 150, 5), new_model()
    x, over = variables(model, "x", 150), variables(model, "over", 5, domain=AMOUNT)
    limit_each(model, (dot(row, x) for row in costs), budgets + over)
    return maximising(model, dot(values, x) - 2 * pyo.quicksum(over))


@family
def carry_over(random):
    """What a year leaves of its budget earns 3% and goes to the next."""
    (values, costs, budgets), model = _budgets(random, 150, 6), new_model()
    x, left = variables(model, "x", 150), variables(model, "left", 6, domain=AMOUNT)
    budgets = np.floor(budgets * np.linspace(0.85, 1.15, 6))
    for row, budget, brought, kept in zip(costs, budgets, [0, *left], left):
        model.rows.add(dot(row, x) + kept == budget + 1.03 * brought)
    return maximising(model, dot(values, x))


@family
def max_min(random):
    """The value in the worst of three scenarios."""
    (values, costs, budgets), model = _budgets(random, 120, 3), new_model()
    x, model.worst = variables(model, "x", 120), pyo.Var()
    limit_each(model, (dot(row, x) for row in costs), budgets)
    scenarios = np.floor(values * random.uniform(0.7, 1.3, (3, 120)))
    limit_each(model, [model.worst] * 3, (dot(scenario, x) for scenario in scenarios))
    return maximising(model, model.worst)


@family
def makespan(random):
    hours, model = random.integers(10, 101, 60) + random.integers(0, 21, (5, 60)), new_model()
    x, model.end = variables(model, "x", 5, 60), pyo.Var(domain=AMOUNT)
    limit_each(model, map(dot, hours, x), [model.end] * 5)
    form.each_once(model, x.T)
    return minimising(model, model.end)


@family
def start_years(random):
    """Forty projects may each start in one of six years, and then spend for three."""
    spending, model = random.integers(50, 500, (40, 3)), new_model()
    worth = spending.sum(axis=1) * random.uniform(1, 1.5, 40)
    starts, by_year = variables(model, "x", 40, 6), np.zeros((8, 40, 6))
    limit_each(model, map(pyo.quicksum, starts), [1] * 40)
    for start in range(6):
        by_year[start : start + 3, :, start] = spending.T
    limit_each(model, (dot(year, starts) for year in by_year), [spending.sum() // 16] * 8)
    return maximising(model, dot(np.floor(worth[:, None] * 0.93 ** np.arange(6)), starts))


@family
def assignment_c(random):
    loads, costs = random.integers(5, 26, (10, 100)), random.integers(10, 51, (10, 100))
    return form.assignment(costs, loads, 0.8 * loads.sum(axis=1) / 10)


@family
def assignment_d(random):
    """Costs fall as loads rise, which is the hard kind."""
    loads = random.integers(1, 101, (5, 60))
    costs = 111 - loads + random.integers(-10, 11, (5, 60))
    return form.assignment(costs, loads, 0.8 * loads.sum(axis=1) / 5)


@family
def multiple_knapsack(random):
    weights = random.integers(10, 1001, 40)
    profits = np.maximum(1, weights + random.integers(-100, 101, 40))
    return form.multiple_knapsack(profits, weights, random.uniform(0.4, 0.6, 8) * weights.sum() / 8)


@family
def bin_packing(random):
    weights = random.integers(20, 101, 50)
    return form.bin_packing(weights, 150, int(1.25 * weights.sum() / 150))


def _plants(random, sites, customers, spare, may_split):
    """Cornuejols's recipe: points in a square, and rents that grow as the root of the size."""
    demands, sizes = random.integers(5, 36, customers), random.uniform(10, 160, sites)
    sizes = np.floor(sizes * spare * demands.sum() / sizes.sum())
    rents = np.floor(random.uniform(0, 90, sites) + random.uniform(100, 110, sites) * sizes**0.5)
    apart = random.random((sites, 1, 2)) - random.random((customers, 2))
    costs = np.floor(10 * demands * np.linalg.norm(apart, axis=2))
    return form.location(sizes, rents, demands, costs, may_split)


@family
def plants(random):
    return _plants(random, 15, 50, 2.5, may_split=False)


@family
def split_plants(random):
    return _plants(random, 50, 100, 4, may_split=True)


@family
def conflicts(random):
    weights = random.integers(20, 101, 120)
    pairs = np.argwhere(np.triu(random.random((120, 120)) < 0.2, 1))
    return form.with_conflicts(weights + 10, weights, 1000, pairs)


@family
def synergies(random):
    """A quadratic knapsack, with a continuous variable for each product."""
    weights, model = random.integers(1, 51, 45), new_model()
    pairs = np.argwhere(np.triu(random.random((45, 45)) < 0.75, 1))
    x = variables(model, "x", 45)
    both = variables(model, "both", len(pairs), domain=pyo.UnitInterval)
    model.rows.add(dot(weights, x) <= int(0.3 * weights.sum()))
    limit_each(model, np.repeat(both, 2), x[pairs.ravel()])
    alone, together = random.integers(1, 101, 45), random.integers(1, 101, len(pairs))
    return maximising(model, dot(alone, x) + dot(together, both))


@family
def lot_sizes(random):
    """Eight products over twelve periods share one machine, and each run needs a set-up."""
    demand, model = random.integers(0, 180, (8, 12)), new_model()
    demand[:, 0] //= 3
    runs, set_up_hours = variables(model, "y", 8, 12), random.integers(10, 50, 8)
    made, stock = (variables(model, name, 8, 12, domain=AMOUNT) for name in ("made", "stock"))
    for product, period in np.ndindex(demand.shape):
        now, earlier = (product, period), stock[product, period - 1] if period else 0
        model.rows.add(earlier + made[now] == demand[now] + stock[now])
        model.rows.add(made[now] <= demand[product, period:].sum() * runs[now])
    hours = (pyo.quicksum(own) + dot(set_up_hours, on) for own, on in zip(made.T, runs.T))
    limit_each(model, hours, [int(1.35 * demand.sum() / 12)] * 12)
    set_up_costs, holding_costs = random.integers(200, 1000, 8), random.integers(1, 6, 8)
    total = dot(np.repeat(set_up_costs, 12), runs) + dot(np.repeat(holding_costs, 12), stock)
    return minimising(model, total)
