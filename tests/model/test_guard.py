"""Cuts switch themselves off when a parameter that they rest on changes."""

import math
import pickle

import pyomo.environ as pyo
import pytest
from support import assert_no_point_lost, dot, each_way, exact_optimum, knapsack, small, solve, ssal

import pyomo_ssal

WEIGHTS = [9, 8, 7, 7, 5, 4, 3]


def with_parameters():
    model = knapsack([13, 11, 10, 9, 7, 6, 4], [[3, 6, 8, 2, 7, 5, 4]], [16])
    model.weight = pyo.Param(
        model.x.index_set(), initialize=dict(enumerate(WEIGHTS, 1)), mutable=True
    )
    model.capacity = pyo.Param(initialize=22, mutable=True)
    model.floor = pyo.Param(initialize=0, mutable=True)
    model.bonus = pyo.Param(initialize=0, mutable=True)
    model.y = pyo.Var(domain=pyo.Integers, bounds=(model.floor, 0))
    model.part = pyo.Block()
    load = dot(model.weight.values(), model.x.values()) + 5 * model.y
    model.part.row = pyo.Constraint(expr=load <= model.capacity)
    model.profit.expr += model.bonus * model.x[7]
    return model


def relaxed_bound(model):
    return solve(pyo.TransformationFactory("core.relax_integer_vars").create_using(model))


EDITS = {
    "weight": lambda m: m.weight[1].set_value(1),
    "capacity": lambda m: m.capacity.set_value(30),
    "no capacity": lambda m: m.capacity.set_value(math.inf),
    "bound": lambda m: m.floor.set_value(-1),
    "block": lambda m: m.part.deactivate(),
}


@each_way
@pytest.mark.parametrize("edit", EDITS)
def test_every_kind_of_cut_is_guarded(way, edit):
    model = with_parameters()
    assert ssal(model, **way).cuts
    EDITS[edit](model)
    assert_no_point_lost(model)


def test_cuts_come_back_with_the_value_and_ignore_the_objectives_parameters():
    model = with_parameters()
    report = ssal(model)
    model.capacity = 22.000001
    assert relaxed_bound(model) == pytest.approx(report.bound_before, abs=1e-4)
    model.capacity, model.bonus = 22, 1e-9
    assert relaxed_bound(model) == pytest.approx(report.optimum)


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
@pytest.mark.parametrize("edit", ["capacity", "block"])
def test_a_copy_has_its_own_guard_and_report(copy, edit):
    model = with_parameters()
    report = ssal(model)
    twin = copy(model)
    EDITS[edit](twin)
    assert_no_point_lost(twin)
    assert relaxed_bound(model) == pytest.approx(report.optimum)
    assert pyomo_ssal.get_report(twin).cuts[0].sets[0][0].model() is twin


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
@pytest.mark.parametrize("edit", ["capacity", "block"])
def test_a_persistent_solver_sees_the_guard_move(name, edit):
    model, plain, solver = with_parameters(), with_parameters(), pyo.SolverFactory(name)
    before = ssal(model).optimum
    assert solve(model, solver) == pytest.approx(before)
    EDITS[edit](model)
    EDITS[edit](plain)
    assert solve(model, solver) == pytest.approx(exact_optimum(plain)) != before


def test_an_integer_whose_range_a_parameter_can_widen_is_not_a_binary():
    model = small()
    model.most = pyo.Param(initialize=1, mutable=True)
    model.x[7].domain, model.x[7].bounds = pyo.Integers, (0, model.most)
    assert ssal(model, method="thesis", acceptance=math.inf).cuts
    model.most = 4
    assert_no_point_lost(model)


def test_a_model_without_parameters_gets_plain_cuts():
    model = small()
    before = set(model.component_map())
    ssal(model)
    assert set(model.component_map()) - before == {"ssal_cuts"}
