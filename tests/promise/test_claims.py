"""Every claim of the report, on models with real money, judged by enumeration in fractions."""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import dot, knapsack, ssal

AMOUNTS = [
    st.integers(1, 20),
    st.integers(-12, 20),
    st.integers(1, 10**7).map(lambda cents: Fraction(cents, 100)),
    st.integers(10**8, 10**11).map(lambda cents: Fraction(cents, 100)),
    st.integers(5 * 10**8, 10**12),
    st.integers(0, 19).map(lambda small: 10**9 + small),
    st.sampled_from([-(10**9), *(Fraction(cents, 100) for cents in range(101, 109))]),
]
SPELLINGS = ["plain", "helper", "helper with a row", "chain", "fixed side", "slack", "overrun"]


@dataclass
class Row:
    weights: list
    capacity: Fraction
    spelling: str
    depth: int
    price: int


@dataclass
class Case:
    """Maximise profits.x + constant over 0 <= x <= most, less the price of any overrun."""

    profits: list
    constant: int
    most: list
    rows: list
    fixed: dict
    sense: int
    goal_spelling: str

    def feasible(self, fixed):
        ranges = [[fixed[j]] if j in fixed else range(u + 1) for j, u in enumerate(self.most)]
        hard = [row for row in self.rows if row.spelling != "overrun"]
        return [
            x
            for x in itertools.product(*ranges)
            if all(dot(row.weights, x) <= row.capacity for row in hard)
        ]

    def worth(self, x):
        fines = (row.price * max(0, dot(row.weights, x) - row.capacity) for row in self.rows)
        return dot(self.profits, x) + self.constant - sum(fines)


@st.composite
def cases(draw):
    items = draw(st.integers(3, 6))
    most = [draw(st.sampled_from([1, 1, 3])), *[1] * (items - 1)]

    def amounts():
        return draw(st.lists(draw(st.sampled_from(AMOUNTS)), min_size=items, max_size=items))

    inside = [draw(st.integers(0, u)) for u in most]
    rows = []
    for _ in range(draw(st.integers(1, 3))):
        sign = draw(st.sampled_from([1, 1, -1]))
        weights = [sign * weight for weight in amounts()]
        near = draw(st.sampled_from([0, 0, 3, -1, Fraction(-1, 100)]))
        spelling, depth = draw(st.sampled_from(SPELLINGS)), draw(st.integers(0, 2))
        price = draw(st.sampled_from([2, 10**9]))
        rows.append(Row(weights, dot(weights, inside) + near, spelling, depth, price))
    return Case(
        amounts(),
        draw(st.sampled_from([0, 3, 10**10])),
        most,
        rows,
        {j: inside[j] for j in range(items) if draw(st.integers(0, 7)) == 0},
        draw(st.sampled_from([1, -1])),
        draw(st.sampled_from(["plain", "equal", "at most"])),
    )


def build(case):
    """The model, and for each helper variable its value as a function of x."""
    model, helpers = pyo.ConcreteModel(), pyo.ComponentMap()
    model.x = pyo.Var(
        range(len(case.most)), domain=pyo.Integers, bounds=lambda _, j: (0, case.most[j])
    )
    model.extra = pyo.VarList()
    model.outer = pyo.Block()
    model.outer.inner = pyo.Block([1])
    blocks = [model, model.outer, model.outer.inner[1]]
    for block in blocks:
        block.rows = pyo.ConstraintList()

    def helper(value, lower=None, upper=None):
        variable = model.extra.add()
        variable.bounds, helpers[variable] = (lower, upper), value
        return variable

    def add(row):
        rows, capacity = blocks[row.depth].rows, float(row.capacity)
        load = dot(map(float, row.weights), model.x.values())

        def used(x):
            return dot(row.weights, x)

        if row.spelling == "plain":
            rows.add(helper(lambda _: 0, 0, 0) + load <= capacity)
        elif row.spelling == "helper":
            rows.add(helper(used, upper=capacity) == load)
        elif row.spelling == "helper with a row":
            rows.add((spend := helper(used)) == load)
            model.rows.add(spend <= capacity)
        elif row.spelling == "chain":
            rows.add((spend := helper(used)) == load)
            rows.add(2 * helper(lambda x: (row.capacity - used(x)) / 2, 0) + spend == capacity)
        elif row.spelling == "fixed side":
            (budget := helper(lambda _: row.capacity)).fix(capacity)
            rows.add(pyo.inequality(-1e14, load, budget))
        elif row.spelling == "slack":
            rows.add(load + helper(lambda x: row.capacity - used(x), 0) == capacity)
        else:
            rows.add(
                load <= capacity + (over := helper(lambda x: max(0, used(x) - row.capacity), 0))
            )
            return row.price * over
        return 0

    worth = dot(map(float, case.profits), model.x.values()) - sum(map(add, case.rows))
    if case.goal_spelling != "plain":
        total = helper(lambda x: case.worth(x) - case.constant)
        model.rows.add(total == worth if case.goal_spelling == "equal" else total <= worth)
        worth = total
    model.goal = pyo.Objective(expr=case.sense * (worth + case.constant), sense=-case.sense)
    for j, value in case.fixed.items():
        model.x[j].fix(value)
    return model, helpers


def assert_claims_hold(case, **options):
    model, helpers = build(case)
    report = ssal(model, **options)
    for x in case.feasible(fixed={}):
        values = pyo.ComponentMap(
            [*zip(model.x.values(), x), *((v, f(x)) for v, f in helpers.items())]
        )
        for cut in report.cuts:
            assert sum(Fraction(a) * values[v] for a, v in cut.terms()) <= Fraction(cut.rhs)

    best = max(map(case.worth, case.feasible(case.fixed)), default=None)
    assert report.stop_reason != "unbounded"
    assert report.stop_reason != "infeasible" or best is None
    if report.optimum is not None:
        error = 1e-9 if any(row.spelling == "overrun" for row in case.rows) else 0
        assert case.sense * report.optimum == pytest.approx(float(best), rel=error, abs=error)
    for bound in report.bounds if best is not None else ():
        assert bound is None or case.sense * bound >= float(best) - 1e-15 * abs(best)
    if report.stop_reason == "lp_integral":
        assert case.sense * report.bound_before == pytest.approx(float(best), rel=1e-9, abs=0.01)
    return report


@pytest.mark.parametrize(
    ("options", "examples"),
    [({}, 250), ({"objective_cut": False}, 100), ({"lp_solver": "glpk"}, 25)],
    ids=str,
)
def test_each_claim_is_true(options, examples, with_examples):
    @given(cases())
    def run(case):
        assert_claims_hold(case, **options)

    with_examples(run, examples)


@pytest.mark.parametrize("seed", range(4))
def test_spending_a_budget_in_cents_is_proved_as_in_whole_numbers(seed):
    cents = [(7919 * (seed + j + 1) ** 5) % 9_000_000 + 500_000 for j in range(22)]
    whole = ssal(knapsack(cents, [cents], [49_300_000]))
    dollars = [amount / 100 for amount in cents]
    assert ssal(knapsack(dollars, [dollars], [493_000])).optimum == whole.optimum / 100


def test_a_point_that_only_a_tolerance_admits_is_not_the_optimum_and_is_not_cut_off():
    weights = [1000 * 2**0.5, 1000 * 3**0.5, 1000 * 5**0.5]
    report = ssal(knapsack([5, 6, 9], [weights], [weights[0] + weights[1] - 1e-4]))
    assert (report.optimum, report.cuts) == (9, [])


@pytest.mark.parametrize("penalty", [1e9, 2**0.5 * 1e9])
def test_cents_count_beside_an_unused_penalty(penalty):
    profits = [10.01, 10.02, 10.04, 10.03, -penalty]
    assert ssal(knapsack(profits, [[2, 2, 2, 2, -2]], [5])).optimum == 20.07


def test_an_lp_that_is_integral_only_within_a_tolerance_is_not_called_so():
    model = knapsack([10, -1000], [[1, -1e9]], [0])
    report = ssal(model)
    assert (report.stop_reason, report.optimum) == ("optimum_proved", 0)
