"""A solver's solution that leans on a big M is repaired, and the model gets the repaired values."""

import pyomo.environ as pyo

from pyomo_ssal import solvers


def test_a_value_that_the_repair_sets_to_zero_reaches_the_model(monkeypatch):
    model = pyo.ConcreteModel()
    model.is_open = pyo.Var(domain=pyo.Binary)
    model.made, model.bought = (pyo.Var(bounds=(0, None)) for _ in range(2))
    model.plant = pyo.Constraint(expr=model.made <= 1e7 * model.is_open)
    model.demand = pyo.Constraint(expr=model.made + model.bought >= 5)
    model.cost = pyo.Objective(expr=100 * model.is_open + model.made + 9 * model.bought)

    def making_in_a_closed_plant(*_):
        for variable, value in (model.is_open, 0), (model.made, 5), (model.bought, 0):
            variable.set_value(value)
        return solvers.Solve("optimal", True, 5.0, 5.0, 0.1)

    monkeypatch.setattr(solvers, "solve", making_in_a_closed_plant)
    pyo.SolverFactory("ssal:glpk").solve(model, ssal_options={"objective_cut": False})
    assert (model.is_open.value, model.made.value, model.bought.value) == (0, 0, 5)
