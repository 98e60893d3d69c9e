"""Generalised assignment: give each job to one machine, within the machines' hours.

Each machine's hours are a knapsack, and the jobs link them. The search finds that by itself.
"""

import random

import pyomo.environ as pyo

import pyomo_ssal  # noqa: F401  (registers the transformation)

draw = random.Random(0).randint
MACHINES, JOBS = range(15), range(80)
HOURS = {(machine, job): draw(5, 25) for machine in MACHINES for job in JOBS}
COST = {pair: draw(10, 50) for pair in HOURS}

model = pyo.ConcreteModel()
model.runs = pyo.Var(MACHINES, JOBS, domain=pyo.Binary)
model.cost = pyo.Objective(expr=sum(COST[pair] * model.runs[pair] for pair in COST))


@model.Constraint(JOBS)
def done_once(model, job):
    return sum(model.runs[machine, job] for machine in MACHINES) == 1


@model.Constraint(MACHINES)
def within_hours(model, machine):
    return sum(HOURS[machine, job] * model.runs[machine, job] for job in JOBS) <= 66


if __name__ == "__main__":
    print(pyo.TransformationFactory("mkp.ssal").apply_to(model))
    pyo.SolverFactory("highs").solve(model)
    print(f"\nLeast cost: {pyo.value(model.cost):.0f}")
