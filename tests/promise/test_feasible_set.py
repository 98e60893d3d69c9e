"""The promise, on random models: every method, kind of points and LP back end keeps every point."""

import math

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_no_point_lost, dot, ssal

DOMAINS = [
    {"domain": pyo.Integers, "bounds": (0, 1)},
    {"domain": pyo.Integers, "bounds": (-1, 2)},
    {"domain": pyo.Binary, "bounds": (1, 1)},
    {"bounds": (-0.5, 1)},
    {"bounds": (0, None)},
]
NUMBERS = [
    st.integers(1, 20),
    st.integers(-12, 20),
    st.integers(-1, 1),
    st.integers(-50, 200).map(lambda hundredths: hundredths / 100),
    st.integers(1, 10**9),
]


@st.composite
def models(draw):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(draw(st.integers(3, 6))), domain=pyo.Binary)
    if draw(st.integers(0, 2)) == 0:
        model.y = pyo.Var(**draw(st.sampled_from(DOMAINS)))
    variables = list(model.component_data_objects(pyo.Var))
    inside = [draw(st.integers(0, 1)) for _ in model.x] + [1]

    def numbers():
        kind = draw(st.sampled_from(NUMBERS))
        return [draw(kind) for _ in variables]

    sense = draw(st.sampled_from([pyo.maximize, pyo.minimize]))
    model.goal = pyo.Objective(expr=dot(numbers(), variables) * -sense + 3, sense=sense)
    model.rows = pyo.ConstraintList()
    for _ in range(draw(st.integers(1, 4))):
        weights = numbers()
        body, level, slack = dot(weights, variables), dot(weights, inside), draw(st.integers(0, 4))
        if any(weights):
            forms = [body <= level + slack, -body >= -level - slack] * 2
            model.rows.add(draw(st.sampled_from([*forms, body == level, (level - 3, body, level)])))
    return model


def check(model, data, **options):
    x = list(model.x.values())
    if data.draw(st.booleans()):
        x[0].fix(data.draw(st.integers(0, 1)))
    report = ssal(model, **options)
    if report.optimum is not None and not hasattr(model, "y"):
        values = [value_at(model, point) for point in assert_no_point_lost(model)]
        best = min(values) if model.goal.is_minimizing() else max(values)
        assert report.optimum == pytest.approx(best)
    x[0].unfix()
    assert_no_point_lost(model)


def value_at(model, point):
    model.x.set_values(dict(enumerate(point)))
    return pyo.value(model.goal)


@pytest.mark.parametrize("points", ["ssl", "lp", "exact"])
@pytest.mark.parametrize("method", ["auto", "thesis"])
@pytest.mark.parametrize(("lp_solver", "examples"), [("highs", 60), ("glpk", 8)])
def test_automatic_sets(lp_solver, examples, method, points, with_examples):
    @given(models(), st.data())
    def run(model, data):
        options = {
            "objective_cut": data.draw(st.booleans()),
            "acceptance": data.draw(st.sampled_from([1.25, 1.25, math.inf])),
            "max_cuts": data.draw(st.sampled_from([None, None, 1])),
        }
        check(
            model,
            data,
            method=method,
            points=points,
            lp_solver=lp_solver,
            max_block_size=2,
            **options,
        )

    with_examples(run, examples)


@pytest.mark.parametrize("points", ["ssl", "lp", "exact"])
def test_two_to_four_given_sets(points, with_examples):
    @given(models(), st.data())
    def run(model, data):
        labels = {index: data.draw(st.integers(0, 4)) for index in model.x} | {0: 1, 1: 2}
        sets = [[model.x[i] for i in model.x if labels[i] == label] for label in range(1, 5)]
        check(model, data, sets=[[s for s in sets if s]], points=points, acceptance=math.inf)

    with_examples(run, 60)
