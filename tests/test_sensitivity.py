"""Sensitivity analysis, judged by enumeration."""

import io
import itertools
import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap
from support import correlated, hiker, knapsack, ssal

from pyomo_ssal import SSALError, sensitivity
from pyomo_ssal.postoptimal.solving import ScenarioSolver


def best_of(profits, weights, capacities, forced=None):
    """The maximum by enumeration in integers, or None."""
    points = np.array(list(itertools.product([0, 1], repeat=len(profits))))
    fits = (points @ np.array(weights).T <= capacities).all(axis=1)
    if forced is not None:
        fits &= points[:, forced[0]] == forced[1]
    return int((points[fits] @ profits).max()) if fits.any() else None


def objectives(answers):
    return {limit: answer.objective for limit, answer in answers.items()}


@pytest.fixture(params=["our search", "highs", "glpk"])
def solver(request, monkeypatch):
    """Who answers the scenarios. A solver does if our search gets no time without it."""
    if request.param == "our search":
        request.getfixturevalue("our_side_goes_first")
        return "highs"
    monkeypatch.setattr(ScenarioSolver, "_search", lambda *_: None)
    monkeypatch.setattr(ScenarioSolver, "_warm_start", lambda *_: None)
    request.getfixturevalue("no_heuristics")
    request.getfixturevalue("our_search")(lambda _: None)
    return request.param


@pytest.mark.parametrize("seed, sense", [(0, pyo.maximize), (1, pyo.minimize)])
def test_every_answer_agrees_with_enumeration(solver, seed, sense):
    profits, weights, capacities = correlated(10, 2, seed, tightness=0.4)
    weights[0][3] = capacities[0] + 1  # It fits only under a larger budget.
    sign = 1 if sense == pyo.maximize else -1
    model = knapsack([sign * each for each in profits], weights, capacities, sense)
    found = sensitivity(model, solver=solver)

    assert sign * found.base.objective == best_of(profits, weights, capacities)
    assert found.flipped[model.x[4]].status == "infeasible"
    for item, x in enumerate(model.x.values()):
        answer, other = found.flipped[x], 1 - round(found.base.solution[x])
        best = best_of(profits, weights, capacities, (item, other))
        assert answer.is_proved and answer.objective == (None if best is None else sign * best)
        assert best is None or (answer.solution[x], answer.bound) == (other, answer.objective)
    for row, constraint in enumerate(model.rows.values()):
        limits = [capacities[row] * each / 100 for each in (90, 95, 105, 110)]
        assert list(found.changed[constraint]) == limits
        for limit, answer in found.changed[constraint].items():
            changed = [limit if each == row else old for each, old in enumerate(capacities)]
            assert answer.status == "optimal"
            assert sign * answer.objective == best_of(profits, weights, changed)


def cents():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), domain=pyo.Binary)
    model.gain = pyo.Objective(
        expr=sum(p * x for p, x in zip([6, 5, 4, 2], model.x.values())), sense=pyo.maximize
    )
    return model, sum(c * x for c, x in zip([60.1, 45.11, 30.08, 10.02], model.x.values()))


def as_a_parameter(model, cost):
    model.money = pyo.Param(initialize=100.2, mutable=True)
    model.budget = pyo.Constraint(expr=cost <= model.money)
    return model.budget


def with_the_budget_on_the_left(model, cost):
    model.budget = pyo.Constraint(expr=cost - 100.2 <= 0)
    return model.budget


def as_a_fixed_variable(model, cost):
    model.money = pyo.Var()
    model.money.fix(100.2)
    model.budget = pyo.Constraint(expr=cost <= model.money)
    return model.budget


def as_a_range(model, cost):
    model.budget = pyo.Constraint(expr=(1, cost, 100.2))
    return model.budget


def with_a_slack(model, cost):
    model.left = pyo.Var(domain=pyo.NonNegativeReals)
    model.budget = pyo.Constraint(expr=cost + model.left == 100.2)
    return model.budget


def as_a_bound(model, cost):
    model.spent = pyo.Var(domain=pyo.NonNegativeReals, bounds=(None, 100.2))
    model.spending = pyo.Constraint(expr=model.spent == cost)
    return model.spent


def as_a_limit_on_a_total(model, cost):
    model.spent, model.total = pyo.Var(), pyo.Var()
    model.spending = pyo.Constraint(expr=cost <= model.spent)
    model.adding = pyo.Constraint(expr=model.total == model.spent)
    model.budget = pyo.Constraint(expr=model.total <= 100.2)
    return model.budget


@pytest.mark.parametrize(
    "spelling",
    [
        as_a_parameter,
        with_the_budget_on_the_left,
        as_a_fixed_variable,
        as_a_range,
        with_a_slack,
        as_a_bound,
        as_a_limit_on_a_total,
    ],
)
def test_a_budget_in_cents_is_found_in_any_spelling(solver, spelling):
    """90% of the budget is exactly what items 0 and 2 cost, and 110% falls short of 0, 1 and 3."""
    model, cost = cents()
    budget = spelling(model, cost)
    model.either = pyo.Constraint(expr=model.x[2] + model.x[3] <= 1)
    model.ship = pyo.Var(range(2), bounds=(0, None))
    model.demand = pyo.Constraint(expr=model.ship[0] + model.ship[1] == 40)
    found = sensitivity(model, variables=[], solver=solver)
    assert [each.name for each in found.changed] == [budget.name]
    assert objectives(found.changed[budget]) == {90.18: 10, 95.19: 10, 105.21: 11, 110.22: 11}


def test_the_user_can_give_the_values_also_for_a_demand_and_a_bound(solver):
    model, cost = cents()
    as_a_bound(model, cost)
    model.least = pyo.Constraint(expr=sum(model.x.values()) >= 1)
    values = ComponentMap([(model.spent, [150, 90.17, 5]), (model.least, [4, 3])])
    found = sensitivity(model, variables=model.x[0], constraints=values, solver=solver)
    assert objectives(found.changed[model.spent]) == {5: None, 90.17: 11, 150: 17}
    assert objectives(found.changed[model.least]) == {3: 12, 4: None}
    assert [x.name for x in found.flipped] == ["x[0]"]


def test_the_model_is_left_as_it_was(solver):
    model, cost = cents()
    as_a_bound(model, cost)
    as_a_parameter(model, cost)
    model.x[1].value = 1
    model.pprint(before := io.StringIO())
    sensitivity(model, solver=solver)
    model.pprint(after := io.StringIO())
    assert after.getvalue() == before.getvalue()
    model.money = 7
    assert model.budget.ub == 7


def test_cuts_of_the_transformation_do_not_hold_back_a_larger_budget(solver):
    profits, weights, capacities = correlated(10, 1, tightness=0.4)
    model = knapsack(profits, weights, capacities)
    assert ssal(model).cuts
    found = sensitivity(model, variables=[], constraints={model.rows[1]: [10_000]}, solver=solver)
    assert objectives(found.changed[model.rows[1]]) == {10_000: sum(profits)}


def test_a_constraint_that_we_do_not_read_holds_in_every_answer():
    model, cost = cents()
    as_a_parameter(model, cost)
    model.apart = pyo.Constraint(expr=model.x[0] * model.x[2] <= 0)
    found = sensitivity(model, solver="scip")
    assert found.base.objective == 11
    assert [found.flipped[x].objective for x in model.x.values()] == [8, 8, 8, 9]


def test_an_infeasible_model_tells_which_budget_would_mend_it():
    model, cost = cents()
    as_a_parameter(model, cost)
    model.must = pyo.Constraint(expr=model.x[0] + model.x[1] >= 2)
    found = sensitivity(model)
    assert found.base.status == "infeasible" and not found.flipped
    assert objectives(found.changed[model.budget]) == {
        90.18: None,
        95.19: None,
        105.21: 11,
        110.22: 11,
    }
    assert "at 95.19: infeasible  at 105.21: 11" in str(found)


@pytest.mark.usefixtures("our_side_goes_first")
def test_ctrl_c_keeps_what_is_done_and_claims_nothing_for_the_rest(monkeypatch):
    search = ScenarioSolver._search

    def three_only(self, scenario):
        if len(self.answers) == 3:
            raise KeyboardInterrupt
        search(self, scenario)

    monkeypatch.setattr(ScenarioSolver, "_search", three_only)
    data = correlated(12, 2, tightness=0.5)
    found = sensitivity(model := knapsack(*data), constraints=[])
    answers = list(found.flipped.values())
    assert [answer.status for answer in answers] == ["optimal"] * 3 + ["interrupted"] * 9
    for item, (x, answer) in enumerate(zip(model.x.values(), answers)):
        best = best_of(*data, (item, 1 - round(found.base.solution[x])))
        assert (answer.objective or 0) <= best <= answer.bound
    assert any(answer.objective for answer in answers[3:])
    assert "3 of 12 answers are proved" in str(found) and "?" in str(found)


def test_at_the_time_limit_no_bound_of_the_model_is_given_for_a_larger_budget():
    found = sensitivity(model := knapsack(*correlated(200, 30)), time_limit=1)
    assert found.base.status == "time_limit" and len(found.flipped) == 200
    assert {answer.status for answer in found.flipped.values()} == {"time_limit"}
    _, tighter, _, looser = found.changed[model.rows[30]].values()
    assert (tighter.bound, looser.bound) == (found.base.bound, None)


def test_the_table_and_the_plot_show_budgets_and_closest_calls():
    model, cost = cents()
    as_a_parameter(model, cost)
    found = sensitivity(model)
    assert str(found).splitlines()[2:10] == [
        "The change in the objective at other limits:",
        "  budget  now 100.2  at 90.18: -1  at 95.19: -1  at 105.21: 0  at 110.22: 0",
        "",
        "The change in the objective for the closest calls:",
        "  x[0]  forced to 0: -1",
        "  x[1]  forced to 1: -1",
        "  x[3]  forced to 0: -2",
        "  x[2]  forced to 0: -4",
    ]
    budgets, calls = found.plot().axes
    assert list(budgets.lines[0].get_ydata()) == [11, 11, 12, 12, 12]
    assert [bar.get_width() for bar in calls.patches] == [1, 1, 2, 4]


def test_a_change_from_an_unproved_solution_is_marked_as_unproved():
    model, cost = cents()
    as_a_parameter(model, cost)
    found = sensitivity(model)
    found = replace(found, base=replace(found.base, status="time_limit"))
    assert "forced to 0: -4?" in str(found) and "at 105.21: 0?" in str(found)
    assert all(each.get_text().endswith("?") for each in found.plot().axes[1].get_yticklabels())


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (lambda m: {"variables": [m.spent]}, "'spent' .* not a binary"),
        (lambda m: {"variables": [m.x[3]]}, r"'x\[3\]' .* fixed"),
        (lambda m: {"variables": ["x"]}, "must hold variables"),
        (lambda m: {"variables": hiker().x}, "not a variable that this model uses"),
        (lambda m: {"constraints": m.off}, "'off' .* not an active linear constraint"),
        (lambda m: {"constraints": [m.spending]}, "'spending' is zero"),
        (lambda m: {"constraints": [m.x[0]]}, "no upper bound of its own"),
        (lambda m: {"constraints": {m.spending: [math.nan]}}, "must be numbers"),
        (lambda m: {"time_limit": -1}, "time_limit"),
        (lambda m: {"solver": "nonesuch"}, "nonesuch"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    model, cost = cents()
    as_a_bound(model, cost)
    model.x[3].fix(0)
    model.off = pyo.Constraint(expr=cost <= 5)
    model.off.deactivate()
    with pytest.raises(SSALError, match=cause):
        sensitivity(model, **arguments(model))
