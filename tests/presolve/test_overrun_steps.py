"""An overrun is counted in the last decimal place of anything that it can have to make up."""

import pyomo.environ as pyo
import pytest
from support import dot, ssal

HOURS, COST = [4, 5, 5, 6], [[6, 1, 9, 1], [1, 4, 1, 5]]


@pytest.mark.parametrize(("capacity", "optimum"), [(10.25, 11.5), (10.5, 9), (10.75, 6.5)])
def test_the_decimals_of_a_capacity_count(capacity, optimum):
    """The best assignment costs 4, and gives one machine 11 hours."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2), range(4), domain=pyo.Binary)
    over = model.over = pyo.Var(range(2), domain=pyo.NonNegativeReals)
    model.once = pyo.Constraint(range(4), rule=lambda _, j: sum(x[:, j]) == 1)
    model.hours = pyo.Constraint(
        range(2), rule=lambda _, i: dot(HOURS, x[i, :]) <= capacity + over[i]
    )
    model.cost = pyo.Objective(expr=sum(dot(COST[i], x[i, :]) + 10 * over[i] for i in range(2)))
    assert ssal(model).optimum == pytest.approx(optimum)
