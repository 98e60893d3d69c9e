"""The transformation separates in rounds, and attaches only the cuts that are worth it."""

import numpy as np
import pyomo.environ as pyo
import pytest
from formulations import assignment
from instances import PublicData, reordered, thesis
from support import DATA, correlated, exact_optimum, knapsack, needs_data, solve, ssal

from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.selection import select
from pyomo_ssal.cuts.separation import filtering


def random_assignment(agents, jobs, seed=0):
    random = np.random.default_rng(seed)
    loads, costs = random.integers(5, 26, (agents, jobs)), random.integers(10, 51, (agents, jobs))
    return assignment(costs, loads, 0.8 * loads.sum(axis=1) / agents)


def gap_closed(report, optimum):
    return (report.bound_after - report.bound_before) / (optimum - report.bound_before)


def test_rounds_close_most_of_an_assignment_models_gap_with_binding_cuts_only():
    model = random_assignment(6, 30)
    optimum = exact_optimum(model)
    report = ssal(model, objective_cut=False)
    assert gap_closed(report, optimum) > 0.6
    assert report.bounds == sorted(report.bounds, key=lambda bound: round(bound, 6))
    assert solve(model, "glpk") == pytest.approx(optimum)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    assert solve(model) == pytest.approx(report.bound_after)
    assert max(cut.uslack() for cut in model.ssal_cuts.values()) < 1e-5


def test_nothing_is_attached_where_the_bound_hardly_moves():
    report = ssal(knapsack(*correlated(100, 20)), objective_cut=False)
    assert (report.stop_reason, report.cuts) == ("no_gain", [])


@pytest.mark.parametrize("through_a_variable", [False, True])
def test_dense_cuts_that_gain_little_are_left_out(through_a_variable, monkeypatch):
    model = knapsack(*correlated(60, 4, tightness=0.5))
    if through_a_variable:
        model.worth = pyo.Var(bounds=(0, 1e6))
        model.rows.add(model.worth <= model.profit.expr)
        model.profit.expr = model.worth
    assert ssal(model, objective_cut=False).stop_reason == "no_gain"
    monkeypatch.setattr(filtering, "_GAIN_FOR_DENSE", 0)
    assert ssal(model, objective_cut=False).cuts


@pytest.mark.parametrize(("price", "has_cuts"), [(1e3, True), (1e9, False), (-1e9, False)])
def test_a_gain_within_the_tolerance_of_a_huge_profit_is_left_out(price, has_cuts):
    model = random_assignment(6, 30)
    model.extra = pyo.Var(bounds=(0, 1))
    next(model.component_data_objects(pyo.Objective)).expr += price * model.extra
    model.uses_it = pyo.Constraint(expr=model.extra <= 1)
    assert bool(ssal(model, objective_cut=False).cuts) == has_cuts


@pytest.mark.parametrize(("items", "proof"), [(22, "exact"), (50, "lp")])
def test_many_dense_rows_get_exact_points_where_those_are_affordable(items, proof):
    report = ssal(thesis(items, 300, 0.5, seed=0), objective_cut=False)
    assert {cut.proof for cut in report.cuts} & {"exact", "lp", "ssl"} == {proof}


def test_selection_drops_shallow_and_parallel_cuts():
    def cut(values, rhs):
        return Inequality(
            np.flatnonzero(values), np.array([v for v in values if v], float), rhs, ""
        )

    deep, twin = cut([1, 1, 0], 1), cut([10, 11, 0], 12)
    across, slack = cut([0, 1, 1], 1.4), cut([1, 0, 1], 2)
    assert select([slack, twin, across, deep], np.full(3, 0.8)) == [deep, across]


@needs_data
@pytest.mark.parametrize("order", [0, 1])
def test_the_root_gap_of_five_miplib_models(order):
    closed = []
    for name in "p0033", "lseu", "p0282", "p0548", "p2756":
        model, optimum = PublicData(DATA).miplib(name)
        closed.append(gap_closed(ssal(reordered(model, order), objective_cut=False), optimum))
    assert np.mean(closed) >= 0.9
    assert max(closed) <= 1 + 1e-6


@needs_data
@pytest.mark.parametrize("name", ["enigma", "gen", "gt2", "lseu", "mod008", "p0282", "stein27"])
def test_published_miplib_optima(name):
    model, optimum = PublicData(DATA).miplib(name)
    ssal(model)
    assert exact_optimum(model) == pytest.approx(optimum, abs=0.5)
