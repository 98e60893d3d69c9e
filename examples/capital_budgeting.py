"""Choose projects under yearly budgets, with precedences and alternatives.

The search takes the logical constraints along with the budgets, and proves the optimum.
"""

import random

import pyomo.environ as pyo

import pyomo_ssal

draw = random.Random(0)
PROJECTS, YEARS = range(120), range(2027, 2032)
OUTLAY = {(year, project): draw.randint(10, 900) for year in YEARS for project in PROJECTS}
VALUE = {p: sum(OUTLAY[year, p] for year in YEARS) // 5 + draw.randint(0, 400) for p in PROJECTS}
NEEDS = [draw.sample(PROJECTS, 2) for _ in range(12)]
ALTERNATIVES = [draw.sample(PROJECTS, 3) for _ in range(4)]

model = pyo.ConcreteModel()
model.fund = pyo.Var(PROJECTS, domain=pyo.Binary)
# Mutable, so the cuts switch themselves off if a budget is changed later.
model.budget = pyo.Param(YEARS, initialize=14_000, mutable=True)
model.value = pyo.Objective(
    expr=sum(VALUE[p] * model.fund[p] for p in PROJECTS), sense=pyo.maximize
)
model.rules = pyo.ConstraintList()
for year in YEARS:
    model.rules.add(sum(OUTLAY[year, p] * model.fund[p] for p in PROJECTS) <= model.budget[year])
for later, earlier in NEEDS:
    model.rules.add(model.fund[later] <= model.fund[earlier])
for projects in ALTERNATIVES:
    model.rules.add(sum(model.fund[p] for p in projects) == 1)

if __name__ == "__main__":
    print(pyo.TransformationFactory("mkp.ssal").apply_to(model))
    pyo.SolverFactory("highs").solve(model)
    print(f"\nNet present value: {pyo.value(model.value):.0f}")
    model.budget[2027] = 15_000
    print(pyomo_ssal.check_cuts(model))
