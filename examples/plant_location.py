"""A model with continuous variables: open plants, and ship from them to customers.

No constraint is a knapsack as written. The transformation sees that a plant ships no customer more
than `demand * open`, and adds that where it matters. GLPK needs such cuts; HiGHS finds its own.
"""

import random

import pyomo.environ as pyo

import pyomo_ssal  # noqa: F401  (registers the transformation)

draw = random.Random(2).randint
PLANTS, CUSTOMERS = range(24), range(40)
CAPACITY = {plant: draw(300, 600) for plant in PLANTS}
RENT = {plant: draw(700, 1100) for plant in PLANTS}
DEMAND = {customer: draw(10, 35) for customer in CUSTOMERS}
FREIGHT = {(plant, customer): draw(1, 40) for plant in PLANTS for customer in CUSTOMERS}

model = pyo.ConcreteModel()
model.open = pyo.Var(PLANTS, domain=pyo.Binary)
model.ship = pyo.Var(PLANTS, CUSTOMERS, domain=pyo.NonNegativeReals)
model.cost = pyo.Objective(
    expr=sum(RENT[plant] * model.open[plant] for plant in PLANTS)
    + sum(FREIGHT[route] * model.ship[route] for route in FREIGHT)
)


@model.Constraint(CUSTOMERS)
def served(model, customer):
    return sum(model.ship[:, customer]) == DEMAND[customer]


@model.Constraint(PLANTS)
def within_capacity(model, plant):
    return sum(model.ship[plant, :]) <= CAPACITY[plant] * model.open[plant]


if __name__ == "__main__":
    print(pyo.TransformationFactory("mkp.ssal").apply_to(model))
    pyo.SolverFactory("highs").solve(model)
    print(f"\nLeast cost: {pyo.value(model.cost):.0f}")
