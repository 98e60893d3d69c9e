"""The transformation proves the optimum and attaches the objective cut."""

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from instances import PublicData, budgets_with_logic, thesis
from support import (
    DATA,
    assert_no_point_lost,
    correlated,
    dot,
    exact_optimum,
    hiker,
    knapsack,
    needs_data,
    small,
    solve,
    ssal,
    texts,
)

import pyomo_ssal

WEIGHTS, CAPACITIES = [[9, 8, 7, 7, 5, 4, 3], [3, 6, 8, 2, 7, 5, 4]], [22, 16]


def test_the_lp_optimum_becomes_the_integer_optimum():
    model = knapsack(*correlated(40, 4))
    expected = exact_optimum(model)
    report = ssal(model)
    assert (report.stop_reason, [cut.proof for cut in report.cuts]) == (
        "optimum_proved",
        ["objective"],
    )
    assert report.optimum == pytest.approx(expected) == report.bound_after
    assert "solved the model; the solver only confirms it" in str(report)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    solve(model)
    assert all(min(x.value, 1 - x.value) < 1e-6 for x in model.x.values())


@pytest.mark.parametrize("solver", ["glpk", "highs", "cbc", "scip_direct"])
@pytest.mark.parametrize(
    "build", [lambda: knapsack(*correlated(150, 5)), lambda: thesis(26, 200, 0.5, seed=1)]
)
@pytest.mark.parametrize("unit", [1, 1 / 3])
def test_solvers_return_the_optimum_at_their_default_tolerances(solver, build, unit):
    if solver == "cbc":  # PuLP's wheel holds a CBC.
        solver = pyo.SolverFactory("cbc", executable=pulp.PULP_CBC_CMD().path)
    model = build()
    model.profit.expr *= unit
    optimum = ssal(model).optimum
    assert solve(model, solver) == pytest.approx(optimum, rel=1e-9, abs=0.01)


@pytest.mark.parametrize(
    "profits",
    [
        [13, 11, -10, 9, 7, -6, 4],
        [1.3, 1.15, 1.01, 0.9, 0.77, 0.6, 0.4],
        np.sqrt([170, 120, 101, 80, 50, 37, 17]).tolist(),
        [2, 2, 2, 2, 1, 1, 1],
        [2**60, 2**59 + 2**57, 2**59, 2**59, 2**58, 2**57, 0],
        [1.3e-9, 1.1e-9, 1e-9, 9e-10, 7e-10, 6e-10, 4e-10],
    ],
)
@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_signs_fractions_ties_and_a_constant(profits, sense):
    model = knapsack([-sense * profit for profit in profits], WEIGHTS, [20.5, 15.5], sense)
    model.profit.expr += 5 * profits[0]
    report = ssal(model)
    best = max(dot(profits, point) for point in assert_no_point_lost(model))
    assert report.optimum == pytest.approx(5 * profits[0] - sense * best, rel=1e-12, abs=0)


def test_it_can_be_left_out():
    report = ssal(hiker(), objective_cut=False)
    assert report.optimum is None
    assert report.cuts
    assert "objective" not in {cut.proof for cut in report.cuts}


def test_logical_rows_are_part_of_the_search():
    model = budgets_with_logic(seed=0, items=50, budgets=3)
    model.rows.add(dot(range(50), model.x.values()) >= 330)
    expected = exact_optimum(model)
    assert ssal(model).optimum == pytest.approx(expected)


@pytest.mark.parametrize(("max_cuts", "attached"), [(None, 4), (2, 1)])
def test_independent_parts_are_searched_apart(max_cuts, attached):
    parts = [correlated(40, 4, seed) for seed in range(4)]
    model = knapsack([profit for part in parts for profit in part[0]], [], [])
    for number, (_, weights, capacities) in enumerate(parts):
        for row, capacity in zip(weights, capacities):
            model.rows.add(dot(row, list(model.x.values())[40 * number :]) <= capacity)
    report = ssal(model, max_cuts=max_cuts)
    assert len(report.cuts) == attached
    assert report.optimum == pytest.approx(sum(solve(knapsack(*part), "glpk") for part in parts))
    assert solve(model, "glpk") == pytest.approx(report.optimum)


def test_slack_variables_and_a_variable_for_the_objective_do_not_stop_it():
    model = knapsack([0] * 7, [], [])
    model.slack, model.total = pyo.Var(range(2), bounds=(0, None)), pyo.Var()
    for row in range(2):
        model.rows.add(dot(WEIGHTS[row], model.x.values()) + model.slack[row] == CAPACITIES[row])
    model.rows.add(model.total == dot([13, 11, 10, 9, 7, 6, 4], model.x.values()))
    model.profit.expr = model.total
    assert ssal(model).optimum == pytest.approx(exact_optimum(small()))


@pytest.mark.parametrize("kind", ["nonlinear", "sos"])
@pytest.mark.parametrize(("items", "closes"), [((2, 3), True), ((1, 4), False)])
def test_with_unread_rows_it_is_attached_only_if_its_solution_obeys_them(kind, items, closes):
    model = hiker()
    first, second = (model.x[item] for item in items)
    if kind == "sos":
        model.apart = pyo.SOSConstraint(rule=lambda _: [first, second], sos=1)
    else:
        model.apart = pyo.Constraint(expr=first * second <= 0)
    report = ssal(model)
    assert ("objective" in {cut.proof for cut in report.cuts}) == closes
    assert report.optimum == (574 if closes else None)


def test_it_is_not_attached_when_many_continuous_profits_keep_a_gap():
    model = small()
    model.spare = pyo.Var(range(50), bounds=(0, 0.1))
    model.rows[1] = dot(WEIGHTS[0], model.x.values()) + sum(model.spare.values()) <= 22
    model.profit.expr += 1.45 * sum(model.spare.values())
    report = ssal(model)
    assert report.optimum is None
    assert "objective" not in {cut.proof for cut in report.cuts}
    assert "too many continuous variables" in report.search


def test_fixed_variables_are_honoured_without_being_relied_on():
    model = small()
    model.x[2].fix(1)
    model.x[4].fix(0)
    expected = exact_optimum(model)
    assert ssal(model).optimum == pytest.approx(expected)
    model.x.unfix()
    assert_no_point_lost(model)


def test_six_hundred_million_ties_are_not_listed():
    report = ssal(knapsack([1] * 32, [[3] * 32], [49]))
    assert (report.optimum, report.bound_after) == (16, pytest.approx(16))


def test_a_search_can_prove_infeasibility():
    model = knapsack([1, 2, 3], [[2, 2, 2], [-2, -2, -2]], [3, -3])
    assert ssal(model).stop_reason == "infeasible"


@pytest.mark.parametrize(
    "build", [lambda: knapsack(*correlated(300, 30)), lambda: thesis(60, 300, 0.5, 0)]
)
def test_a_search_that_is_out_of_reach_is_declined_with_an_estimate(build, no_heuristics):
    report = ssal(build())
    assert report.stop_reason != "time_limit"
    assert report.seconds_needed > 60
    assert "out of reach" in report.search or "it would need" in report.search


@pytest.mark.parametrize(
    "build", [lambda: knapsack(*correlated(90, 10)), lambda: thesis(32, 200, 0.5, 0)]
)
def test_the_cuts_are_the_same_for_any_number_of_threads(build):
    one, two, five = (texts(ssal(build(), threads=threads)) for threads in (1, 2, 5))
    assert one == two == five != []


@needs_data
def test_the_published_optima_of_the_small_or_library_files():
    for name in "mknap1.txt", "mknap2.txt":
        for model in pyomo_ssal.read_instances(DATA / "orlib" / name):
            report = ssal(model)
            found = report.bound_after if report.stop_reason == "lp_integral" else report.optimum
            assert found == pytest.approx(float(model.doc.split()[-1])), model.doc


@needs_data
@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_published_optima_of_chu_and_beasley(number):
    for index in 7, 17, 27:
        model, optimum = PublicData(DATA).chu_beasley(number, index)
        assert ssal(model).optimum == optimum


@pytest.mark.parametrize(
    ("scale", "is_cut"), [(1e7 + 0.01, False), (1e7, True), (1e4 + 0.01, True)]
)
def test_no_cut_leads_a_solver_to_a_solution_that_rounding_makes_it_refuse(scale, is_cut):
    model = hiker()
    model.worth = pyo.Var()
    model.valuing = pyo.Constraint(expr=model.worth == scale * model.profit.expr)
    model.profit.expr = model.worth
    report = ssal(model)
    assert report.optimum == pytest.approx(574 * scale, rel=1e-12)
    assert bool(report.cuts) == is_cut
