"""Order whole units under yearly budgets in dollars and cents, which may be overrun at a price.

No constraint is a binary knapsack as written. We see through the spending variables, and our
search proves the optimum of the whole model.
"""

import random

import pyomo.environ as pyo

import pyomo_ssal  # noqa: F401  (registers the solver)

draw = random.Random(2).randint
PRODUCTS, YEARS = range(80), range(2027, 2032)
OUTLAY = {(year, product): draw(1_000, 90_000) / 100 for year in YEARS for product in PRODUCTS}
VALUE = {p: round(sum(OUTLAY[year, p] for year in YEARS) / 5) + draw(0, 400) for p in PRODUCTS}
BUDGET, PRICE_OF_OVERRUN = 25_000, 1.5

model = pyo.ConcreteModel()
model.units = pyo.Var(PRODUCTS, domain=pyo.Integers, bounds=(0, 2))
model.spend = pyo.Var(YEARS)
model.overrun = pyo.Var(YEARS, bounds=(0, 2_000))
model.value = pyo.Objective(
    expr=sum(VALUE[p] * model.units[p] for p in PRODUCTS)
    - PRICE_OF_OVERRUN * sum(model.overrun.values()),
    sense=pyo.maximize,
)


@model.Constraint(YEARS)
def spending(model, year):
    return model.spend[year] == sum(OUTLAY[year, p] * model.units[p] for p in PRODUCTS)


@model.Constraint(YEARS)
def within_budget(model, year):
    return model.spend[year] <= BUDGET + model.overrun[year]


if __name__ == "__main__":
    solver = pyo.SolverFactory("ssal:highs")
    solver.solve(model)
    print(solver.report)
    print(f"\nValue: {pyo.value(model.value):.2f}")
    print("Overruns:", {year: round(model.overrun[year].value, 2) for year in YEARS})
