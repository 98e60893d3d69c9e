"""Solve one knapsack model with and without cuts, on the embedded HiGHS."""

import random
import time

import pyomo.environ as pyo

import pyomo_ssal  # noqa: F401  (registers the transformation)


def build(items, budgets=5):
    """Projects whose values follow their costs, which is what makes a knapsack hard."""
    draw = random.Random(1).randint
    costs = [[draw(1, 1000) for _ in range(items)] for _ in range(budgets)]
    values = [sum(column) // budgets + draw(0, 500) for column in zip(*costs)]

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(items), domain=pyo.Binary)
    model.value = pyo.Objective(
        expr=sum(values[j] * model.x[j] for j in model.x), sense=pyo.maximize
    )
    model.budget = pyo.ConstraintList()
    for row in costs:
        model.budget.add(sum(row[j] * model.x[j] for j in model.x) <= sum(row) // 4)
    return model


def solve(model):
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    return round(pyo.value(model.value))


if __name__ == "__main__":
    ssal = pyo.TransformationFactory("mkp.ssal")
    print("Loading the search (compiled once per installation, which takes some seconds) ...")
    print(f"  {ssal.apply_to(build(50)).seconds:.1f} s\n")

    model, start = build(100), time.perf_counter()
    print(ssal.apply_to(model), end="\n\n")
    optimum, helped = solve(model), time.perf_counter() - start
    print(f"Transformation and HiGHS: {optimum} in {helped:.2f} s")

    model, start = build(100), time.perf_counter()
    optimum, alone = solve(model), time.perf_counter() - start
    print(
        f"HiGHS alone:              {optimum} in {alone:.2f} s, {alone / helped:.0f} times as long"
    )
