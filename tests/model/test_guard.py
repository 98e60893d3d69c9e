"""Cuts switch themselves off when a parameter that they rest on changes."""

import math
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from support import (
    assert_no_point_lost,
    dot,
    each_interface,
    each_way,
    exact_optimum,
    feasible_points,
    knapsack,
    small,
    solve,
    ssal,
)

import pyomo_ssal
from pyomo_ssal.model.guard import Guard, guarded

PROFITS = [13, 11, 10, 9, 7, 6, 4]
WEIGHTS = [9, 8, 7, 7, 5, 4, 3]


def with_parameters():
    model = knapsack(PROFITS, [[3, 6, 8, 2, 7, 5, 4]], [16])
    model.weight = pyo.Param(
        model.x.index_set(), initialize=dict(enumerate(WEIGHTS, 1)), mutable=True
    )
    model.capacity = pyo.Param(initialize=22, mutable=True)
    model.least = pyo.Param(initialize=0, mutable=True)
    model.bonus = pyo.Param(initialize=0, mutable=True)
    model.y = pyo.Var(domain=pyo.Integers, bounds=(model.least, 0))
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
    "bound": lambda m: m.least.set_value(-1),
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
    copied = copy(model)
    EDITS[edit](copied)
    assert_no_point_lost(copied)
    assert relaxed_bound(model) == pytest.approx(report.optimum)
    assert pyomo_ssal.get_report(copied).cuts[0].sets[0][0].model() is copied


def optimum_by(solver, model):
    if isinstance(solver, PersistentSolver):  # These copy a constraint only once.
        solver.set_instance(model)
    assert pyo.check_optimal_termination(solver.solve(model))
    return pytest.approx(pyo.value(model.profit))


def best_by_enumeration(model):
    return max(dot(PROFITS, point) for point in feasible_points(model))


@each_interface
@pytest.mark.parametrize("edit", ["none", "capacity", "block"])
def test_every_interface_solves_before_and_after_a_change(interface, edit):
    model, solver = small(), pyomo_ssal.find_solver(interface)
    model.capacity = pyo.Param(initialize=12, mutable=True)
    model.part = pyo.Block()
    row = dot(WEIGHTS, model.x.values()) <= (model.capacity if edit == "capacity" else 12)
    (model.part if edit == "block" else model).row = pyo.Constraint(expr=row)
    assert ssal(model).cuts
    assert optimum_by(solver, model) == 17
    if edit != "none":
        EDITS[edit](model)
        assert optimum_by(solver, model) == best_by_enumeration(model) > 17
        model.capacity = 12
        model.part.activate()
        assert optimum_by(solver, model) == 17


@each_interface
def test_a_cut_on_unbounded_variables_switches_off_too(interface):
    model, solver = knapsack([3, 2], [[1, 1]], [2]), pyomo_ssal.find_solver(interface)
    model.y = pyo.Var(domain=pyo.NonNegativeReals)
    model.rows.add(model.y <= 1000)
    model.profit.expr += model.y
    model.capacity = pyo.Param(initialize=1, mutable=True)
    model.guard = Guard(model, [model.capacity], [])
    terms = [(2, model.x[1]), (2, model.x[2]), (1, model.y)]
    model.cut = pyo.Constraint(expr=guarded(terms, 3, model.guard, set(map(id, model.x.values()))))
    assert optimum_by(solver, model) == 4
    model.capacity = 2
    assert optimum_by(solver, model) == 1005


def in_nested_blocks():
    model = knapsack(PROFITS, [], [])
    model.outer = pyo.Block([1, 2])
    model.outer[1].inner = pyo.Block()
    model.outer[1].inner.row = pyo.Constraint(expr=dot(WEIGHTS, model.x.values()) <= 22)
    assert ssal(model).cuts
    return model


@pytest.mark.parametrize(
    "lose",
    [
        lambda m: m.outer.deactivate(),
        lambda m: m.outer[1].deactivate(),
        lambda m: m.outer[1].del_component("inner"),
        lambda m: m.outer.__delitem__(1),
        lambda m: m.outer.clear(),
        lambda m: m.del_component("outer"),
    ],
)
def test_every_way_to_lose_a_block(lose):
    model = in_nested_blocks()
    model.outer[2].deactivate()
    assert model.ssal_cuts_guard.value == 0
    lose(model)
    assert len(assert_no_point_lost(model)) == 2**7


def test_cuts_stay_on_in_a_model_that_a_rule_turns_into_a_block():
    model = pyo.ConcreteModel()
    model.scenario = pyo.Block([1], rule=lambda *_: in_nested_blocks())
    assert model.scenario[1].ssal_cuts_guard.value == 0
    model.scenario[1].outer.deactivate()
    assert model.scenario[1].ssal_cuts_guard.value == 1


def test_the_guard_survives_the_removal_of_zero_terms():
    model = with_parameters()
    ssal(model)
    pyo.TransformationFactory("contrib.remove_zero_terms").apply_to(model)
    assert pyomo_ssal.check_cuts(model)
    model.capacity = 30
    assert_no_point_lost(model)


@pytest.mark.parametrize("reformulation", ["gdp.bigm", "gdp.hull"])
def test_the_guard_survives_the_reformulation_of_its_disjunct(reformulation):
    model = knapsack(PROFITS, [], [])
    model.capacity = pyo.Param(initialize=12, mutable=True)
    model.open, model.shut = Disjunct(), Disjunct()
    model.open.row = pyo.Constraint(expr=dot(WEIGHTS, model.x.values()) <= model.capacity)
    model.shut.row = pyo.Constraint(expr=sum(model.x.values()) <= 0)
    model.either = Disjunction(expr=[model.open, model.shut])
    x = list(model.x.values())
    assert ssal(model.open, sets=[(x[:4], x[4:])], acceptance=math.inf).cuts
    pyo.TransformationFactory(reformulation).apply_to(model)
    assert pyomo_ssal.check_cuts(model)
    model.capacity = 43
    assert exact_optimum(model) == pytest.approx(sum(PROFITS))


def test_a_cut_that_has_lost_its_guard_is_found():
    model = with_parameters()
    ssal(model)
    cut = model.ssal_cuts[1]
    cut.set_value(cut.body <= cut.ub)
    assert pyomo_ssal.check_cuts(model).changes == [
        "cut 'ssal_cuts[1]' was rewritten without its guard, and cannot switch off"
    ]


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
