"""Tests the reading of models in the many ways that people write them."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.gdp import Disjunct, Disjunction
from support import (
    LP_SOLVERS,
    assert_no_point_lost,
    dot,
    each_way,
    inequalities,
    knapsack,
    small,
    solve,
    ssal,
)

from pyomo_ssal import check_cuts

WEIGHTS, PROFITS = [9, 8, 7, 7, 5, 4], [13, 11, 10, 9, 7, 6]
SPELLINGS = {
    "reversed": lambda m, x: dot(WEIGHTS, x) - 22 <= 0,
    "negated": lambda m, x: -dot(WEIGHTS, x) >= -22,
    "both sides": lambda m, x: dot(WEIGHTS[:3], x) + 5 <= 27 - dot(WEIGHTS[3:], x[3:]),
    "repeated": lambda m, x: dot(WEIGHTS, x) + dot(WEIGHTS, x) <= 44,
    "fractions": lambda m, x: dot(WEIGHTS, x) / 10 <= 2.2,
    "ranged": lambda m, x: (-1, dot(WEIGHTS, x), 22),
    "numpy": lambda m, x: dot(np.array(WEIGHTS), x) <= np.float64(22),
    "infinite side": lambda m, x: (-math.inf, dot(WEIGHTS, x), 22),
}


def all_hull_cuts(model, **options):
    return inequalities(
        ssal(model, method="thesis", points="exact", acceptance=math.inf, **options)
    )


@pytest.fixture(scope="module")
def expected():
    return all_hull_cuts(knapsack(PROFITS, [WEIGHTS], [22]))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_constraint_gives_the_same_cuts(spelling, expected):
    model = knapsack(PROFITS, [], [])
    model.rows.add(SPELLINGS[spelling](model, list(model.x.values())))
    assert all_hull_cuts(model) == expected


def test_nested_blocks_odd_indices_and_bounded_integers(expected):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([(name, 1.5) for name in "fedcba"], domain=pyo.Integers, bounds=(-0.3, 1.7))
    model.outer = pyo.Block(["a"])
    inner = model.outer["a"].inner = pyo.Block()
    inner.used = pyo.Expression(expr=dot(WEIGHTS, model.x.values()))
    inner.row = pyo.Constraint(expr=inner.used <= 22)
    inner.objective = pyo.Objective(expr=-dot(PROFITS, model.x.values()))
    assert all_hull_cuts(model) == expected


def test_a_matrix_constraint(expected):
    model = knapsack(PROFITS, [], [])
    model.matrix = MatrixConstraint(WEIGHTS, range(6), [0, 6], [None], [22], list(model.x.values()))
    assert all_hull_cuts(model) == expected


def test_what_cannot_be_read_is_listed_and_never_used(expected):
    model = knapsack(PROFITS, [WEIGHTS], [22])
    x = model.x
    model.curved = pyo.Constraint(expr=x[1] + x[2] + x[3] - 5 * x[4] * x[5] <= 0)
    model.sos = pyo.SOSConstraint(var=x, sos=2)
    model.choice = pyo.BooleanVar()
    model.logic = pyo.LogicalConstraint(expr=model.choice.implies(model.choice))
    model.option = Disjunct(
        [1, 2], rule=lambda d, i: setattr(d, "row", pyo.Constraint(expr=x[i] <= 0))
    )
    model.either = Disjunction(expr=list(model.option.values()))
    model.off = pyo.Block()
    model.off.row = pyo.Constraint(expr=x[3] <= 0)
    model.off.deactivate()
    model.leak = pyo.Reference(model.option[:].row)
    model.other_leak = pyo.Reference(model.off.row)
    model.ranged = pyo.Constraint(expr=pyo.inequality(x[1], x[2], x[3]))
    assert all_hull_cuts(model) == expected
    assert {part.name for part in ssal(model).skipped} >= {
        "curved", "sos", "logic", "option[1]", "either", "option[1].row", "off.row", "ranged"
    }  # fmt: skip


def test_constraints_that_give_no_knapsack_say_why():
    model = small()
    model.y = pyo.Var()
    model.free = pyo.Constraint(expr=model.x[1] + model.y <= 0)
    model.real = pyo.Constraint(expr=model.y <= 5)
    model.idle = pyo.Constraint(expr=model.x[1] + model.x[2] <= 2)
    assert dict(ssal(model).skipped) == {
        "free": "an unbounded variable can absorb any load",
        "real": "it has no free binary variable",
        "idle": "no choice of its binaries violates it",
    }


@each_way
@pytest.mark.parametrize("objective", ["none", "nonlinear", "constant"])
def test_without_a_linear_objective(way, objective):
    model = small()
    model.del_component("profit")
    if objective != "none":
        model.objective = pyo.Objective(
            expr=model.x[1] * model.x[2] if objective == "nonlinear" else 4
        )
    report = ssal(model, **way)
    assert report.bound_before == (4 if objective == "constant" else None)
    assert_no_point_lost(model)


def test_no_knapsack():
    empty, continuous = pyo.ConcreteModel(), small()
    continuous.x.domain = pyo.UnitInterval
    for model in empty, continuous:
        assert ssal(model).stop_reason == "no_knapsack"
        assert len(model.ssal_cuts) == 0


@pytest.mark.parametrize("lp_solver", LP_SOLVERS)
def test_an_unbounded_relaxation(lp_solver):
    model = small()
    model.y = pyo.Var(bounds=(0, None))
    model.profit.expr += model.y
    report = ssal(model, lp_solver=lp_solver)
    assert (report.stop_reason, report.cuts) == ("unbounded", [])


def test_targets_limit_the_constraints_that_are_used(expected):
    model = knapsack(PROFITS, [[1, 1, 1, 1, 1, 1]], [2])
    model.part = pyo.Block()
    model.part.row = pyo.Constraint(expr=dot(WEIGHTS, model.x.values()) <= 22)
    assert all_hull_cuts(model, targets=model.part) == expected
    assert all_hull_cuts(model, targets=[model.part.row]) == expected
    assert ssal(model, targets=model.part).skipped == [("rows[1]", "outside `targets`")]


def test_permanently_fixed_variables_strengthen_the_cuts_and_may_multiply():
    model = knapsack(PROFITS, [], [])
    model.factor = pyo.Var(initialize=1)
    model.rows.add(model.factor * dot(WEIGHTS, model.x.values()) <= 22)
    model.factor.fix()
    assert ssal(model).stop_reason == "no_knapsack"
    assert ssal(model, assume_fixed_vars_permanent=True).optimum == 31
    assert_no_point_lost(model)


@each_way
@pytest.mark.parametrize("sign", [1, -1])
def test_a_fixed_variable_as_a_bound_of_a_range_may_move(way, sign):
    model = knapsack(PROFITS, [], [])
    model.budget = pyo.Var(bounds=(0, 25))
    model.budget.fix(15)
    sides = [5 * sign, dot(WEIGHTS, model.x.values()) * sign, model.budget * sign][::sign]
    model.rows.add(pyo.inequality(*sides))
    assert ssal(model, **way).optimum in (None, 21)
    model.budget.fix(25)
    assert_no_point_lost(model)
    model.budget.fix(15)
    assert ssal(model, assume_fixed_vars_permanent=True).optimum == 21
    assert check_cuts(model)
    model.budget.fix(25)
    assert check_cuts(model).changes == ["variable 'budget', fixed to 15, is now fixed to 25"]


@pytest.mark.parametrize("home", ["this model", "a deactivated block", "another model"])
def test_constraints_behind_a_reference_to_a_block(home):
    model, other = small(), pyo.ConcreteModel()
    owner = other if home == "another model" else model
    owner.outer = pyo.Block()
    owner.outer.inner = pyo.Block()
    owner.outer.inner.row = pyo.Constraint(expr=sum(model.x.values()) <= 1)
    model.view = pyo.Reference(owner.outer.inner)
    if home == "a deactivated block":
        model.outer.deactivate()
    report = ssal(model)
    assert ("outer.inner.row" in dict(report.skipped)) == (home != "this model")
    assert report.optimum in (None, 13)
    assert solve(model, "glpk") == 13
    assert check_cuts(model, "glpk")
    assert owner.outer.inner.row.active


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda y: setattr(y, "domain", pyo.Set(initialize=[0, 2, 5])), "not an interval"),
        (lambda y: setattr(y, "domain", pyo.RangeSet(0, 4, 2)), "not an interval"),
        (lambda y: y.fix(None), "fixed without a value"),
        (lambda y: y.fix(7, skip_validation=True), "fixed outside"),
        (lambda y: y.fix(0.5, skip_validation=True), "fixed outside"),
    ],
)
@pytest.mark.parametrize("permanent", [False, True])
def test_a_variable_that_solvers_read_in_different_ways(edit, reason, permanent):
    model = small()
    model.y = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    model.rows.add(dot(WEIGHTS, model.x.values()) + model.y <= 20)
    edit(model.y)
    report = ssal(model, assume_fixed_vars_permanent=permanent)
    assert reason in dict(report.skipped)["y"]
    assert report.optimum is None


def test_an_sos_that_suffixes_declare():
    model = small()
    model.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.sosno.set_value(model.x, 1)
    report = ssal(model)
    assert ("sosno" in dict(report.skipped), report.optimum) == (True, None)


def test_a_block_is_restricted_by_its_model_unless_that_has_other_objectives():
    model = pyo.ConcreteModel()
    model.part = knapsack(PROFITS, [WEIGHTS], [22])
    model.link = pyo.Constraint(expr=sum(model.part.x.values()) <= 1)
    report = ssal(model.part)
    assert (report.skipped, report.optimum) == ([("link", "outside the block")], None)
    model.other = small()
    assert ssal(model.part).optimum == 31
