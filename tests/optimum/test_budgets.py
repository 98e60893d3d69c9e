"""Budgets as people write them are checked by enumerating their integer variables.

The best values of the continuous variables are known in closed form.
"""

import itertools
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from support import correlated, dot, exact_optimum, knapsack, solve, ssal

from pyomo_ssal import check_cuts


def dollars(cents):
    return [float(amount / 100) for amount in cents]


class Budgets:
    """Holds three budgets over a few bounded integers x, and three continuous variables y.

    The amounts here are in cents, and those of the model and of `points` in dollars.
    """

    def __init__(self, kind, seed, items=6, most=2):
        random, self.kind = np.random.default_rng(seed), kind
        self.unit = [100, 1, 1_000_003][seed % 3]
        self.use = (random.integers(1, 1000, (3, items)) * self.unit).tolist()
        self.value = (random.integers(1, 1000, (3, items)) * self.unit).tolist()
        self.lower = random.integers(-1, 2, items)
        if seed % 2 == 0:
            self.lower[:] = 0
        self.upper = self.lower + random.integers(1, most + 1, items)
        middle_loads = [dot(row, (self.lower + self.upper).tolist()) // 2 for row in self.use]
        self.limit = [load - load % 100 for load in middle_loads]
        self.price = [2, Fraction(1, 2), 10**9][seed // 3 % 3]

    def model(self):
        model = pyo.ConcreteModel()
        bounds = list(zip(self.lower.tolist(), self.upper.tolist()))
        model.x = pyo.Var(range(len(bounds)), domain=pyo.Integers, bounds=lambda _, j: bounds[j])
        model.y = pyo.Var(range(3), domain=pyo.NonNegativeReals)
        model.rows = pyo.ConstraintList()
        use = [dot(dollars(row), model.x.values()) for row in self.use]
        value = [dot(dollars(row), model.x.values()) for row in self.value]
        objective, y = value[0], model.y
        for i, limit in enumerate(dollars(self.limit)):
            if self.kind in ("overrun", "capped overrun"):
                model.rows.add(use[i] <= limit + y[i])
                y[i].setub(3.0 * self.unit if self.kind == "capped overrun" else None)
                objective -= float(self.price) * y[i]
            elif self.kind == "carry over":
                model.rows.add(use[i] + y[i] <= limit + (1.25 * y[i - 1] if i else 0))
            elif self.kind == "makespan":
                model.rows.add(use[i] - limit <= y[0])
                objective = value[0] - 2 * y[0]
            else:
                model.rows.add(use[i] <= limit)
            if self.kind == "worst case":
                y[0].domain, objective = pyo.Reals, y[0]
                model.rows.add(y[0] <= value[i])
        model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)
        return model

    def best_completion(self, x):
        """Return the profit of x and its best y, or None if x is infeasible."""
        over = [dot(row, x) - limit for row, limit in zip(self.use, self.limit)]
        worth = dot(self.value[0], x)
        if self.kind in ("overrun", "capped overrun"):
            y = [max(0, each) for each in over]
            is_allowed = self.kind == "overrun" or max(y) <= 300 * self.unit
            return (worth - self.price * sum(y), y) if is_allowed else None
        if self.kind == "carry over":
            y = list(
                itertools.accumulate(over, lambda left, o: left * Fraction(5, 4) - o, initial=0)
            )
            return (worth, y[1:]) if min(y) >= 0 else None
        if self.kind == "makespan":
            return worth - 2 * max(0, *over), [max(0, *over), 0, 0]
        y = [0, 0, 0]
        if self.kind == "worst case":
            y[0] = worth = min(dot(row, x) for row in self.value)
        return (worth, y) if max(over) <= 0 else None

    def points(self):
        for x in itertools.product(*map(range, self.lower, self.upper + 1)):
            if completion := self.best_completion(x):
                worth, y = completion
                yield x, float(worth / 100), dollars(y)


def assert_cuts_hold(report, model, points):
    values = np.array([[*x, *y] for x, _, y in points]).reshape(-1, len(model.x) + len(model.y))
    values_of = pyo.ComponentMap(zip([*model.x.values(), *model.y.values()], values.T))
    for cut in report.cuts:
        terms = np.array([a * values_of[variable] for a, variable in cut.terms()])
        # The model's floats are not quite the fractions that y was worked out from.
        assert np.all(terms.sum(axis=0) - cut.rhs <= 1e-14 * np.abs(terms).sum(axis=0))


KINDS = ["integers", "overrun", "capped overrun", "carry over", "makespan", "worst case"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_proved_and_no_point_is_lost(kind, seeds):
    with_cuts = 0
    for seed in seeds(18):
        budgets = Budgets(kind, seed)
        model, points = budgets.model(), list(budgets.points())
        fixed = {0: int(budgets.upper[0])} if seed % 4 == 3 else {}
        for item, value in fixed.items():
            model.x[item].fix(value)
        report = ssal(model)
        worths = [worth for x, worth, _ in points if all(x[j] == v for j, v in fixed.items())]
        assert report.optimum == (pytest.approx(max(worths), rel=1e-9) if worths else None)
        assert_cuts_hold(report, model, points)
        with_cuts += bool(report.cuts)
    assert with_cuts >= len(seeds(18)) / 3


@pytest.mark.parametrize("kind", ["integers", "overrun"])
def test_wide_ranges(kind):
    for seed in range(6):
        budgets = Budgets(kind, seed, items=3, most=30)
        model, points = budgets.model(), list(budgets.points())
        report = ssal(model)
        assert report.optimum == pytest.approx(max(worth for _, worth, _ in points), rel=1e-9)
        assert_cuts_hold(report, model, points)


@pytest.mark.parametrize("kind", KINDS)
def test_the_compiled_searches_agree_with_highs_and_glpk_confirms(kind):
    budgets = Budgets(kind, seed=0, items=30, most=3)
    expected, model = exact_optimum(budgets.model()), budgets.model()
    assert ssal(model).optimum == pytest.approx(expected)
    assert solve(model, "glpk") == pytest.approx(expected)


def test_integers_whose_bounds_only_the_rows_imply():
    model = knapsack(*correlated(40, 3))
    model.x.domain = pyo.NonNegativeIntegers
    expected = exact_optimum(model)
    assert ssal(model).optimum == pytest.approx(expected) == solve(model, "glpk")


def spelled(spelling):
    profits, weights, capacities = correlated(40, 3)
    model = knapsack(profits, [], [])
    domain = pyo.Integers if spelling == "defined integers" else pyo.Reals
    model.spend, model.left = pyo.Var(range(3), domain=domain), pyo.Var(range(3), bounds=(0, None))
    model.budget = pyo.Param(range(3), initialize=dict(enumerate(capacities)), mutable=True)
    model.limits, model.npv = pyo.ConstraintList(), pyo.Var()
    for i, row in enumerate(weights):
        load, spend = dot(row, model.x.values()), model.spend[i]
        if spelling == "dollars":
            model.rows.add(spend == dot([w / 100 for w in row], model.x.values()))
            model.limits.add(spend <= model.budget[i] / 100)
            continue
        model.rows.add(spend >= load if spelling == "at least" else spend == load)
        is_chain = spelling == "chain"
        model.limits.add(
            model.left[i] == model.budget[i] - spend if is_chain else spend <= model.budget[i]
        )
    if spelling == "bounds as rows":
        model.x.domain = pyo.NonNegativeIntegers
        model.at_most_one = pyo.Constraint(model.x.index_set(), rule=lambda m, j: m.x[j] <= 1)
    if spelling.startswith("npv"):
        worth = model.profit.expr
        model.rows.add(model.npv == worth if spelling == "npv ==" else model.npv <= worth)
        model.profit.expr = model.npv
    return model


SPELLINGS = [
    "defined variables",
    "defined integers",
    "dollars",
    "at least",
    "chain",
    "bounds as rows",
]


@pytest.mark.parametrize("spelling", [*SPELLINGS, "npv ==", "npv <="])
def test_every_spelling_gives_the_plain_optimum_and_is_guarded(spelling):
    model, plain = spelled(spelling), spelled(spelling)
    report = ssal(model)
    assert report.optimum == ssal(knapsack(*correlated(40, 3))).optimum
    assert solve(model, "glpk") == pytest.approx(report.optimum) == report.bound_after
    model.budget[0] = plain.budget[0] = 2 * model.budget[0].value
    assert exact_optimum(model) == pytest.approx(solve(plain, "glpk")) != report.optimum
    model.rows[2].deactivate()
    assert "constraint 'rows[2]' was deactivated" in check_cuts(model).changes


def test_a_cut_with_continuous_variables_is_guarded():
    model, plain = (Budgets("overrun", seed=0).model() for _ in range(2))
    for each in model, plain:
        each.extra = pyo.Param(initialize=0, mutable=True)
        each.rows[1] = each.rows[1].body <= each.extra
    assert any(not x.is_integer() for _, x in ssal(model).cuts[0].terms())
    model.extra = plain.extra = 5000
    assert solve(model, "glpk") == pytest.approx(exact_optimum(plain))


def test_a_big_m_schedule_is_declined_in_words():
    model, jobs = pyo.ConcreteModel(), range(15)
    model.start = pyo.Var(jobs, bounds=(0, 500))
    model.before = pyo.Var(list(itertools.combinations(jobs, 2)), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for (i, j), before in model.before.items():
        model.rows.add(model.start[i] + 5 + i <= model.start[j] + 1000 * (1 - before))
        model.rows.add(model.start[j] + 5 + j <= model.start[i] + 1000 * before)
    model.waiting = pyo.Objective(expr=sum(model.start.values()))
    report = ssal(model)
    assert (report.optimum, "scheduling" in str(report)) == (None, True)
