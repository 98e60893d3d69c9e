"""Solve one knapsack model with and without cuts, on the embedded HiGHS."""

import multiprocessing
import random
import time

import pyomo.environ as pyo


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


def solve(with_cuts):
    """Runs in a process of its own, so the time includes loading the package and its kernels."""
    model, report, start = build(100), None, time.perf_counter()
    if with_cuts:
        import pyomo_ssal  # noqa: F401  (registers the transformation)

        report = pyo.TransformationFactory("mkp.ssal").apply_to(model)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    return str(report), round(pyo.value(model.value)), time.perf_counter() - start


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh_process:
        print("A first run, which compiles the search once for this installation ...\n")
        print(fresh_process.apply(solve, [True])[0], end="\n\n")
        _, optimum, helped = fresh_process.apply(solve, [True])
        print(f"Transformation and HiGHS: {optimum} in {helped:.2f} s")
        _, optimum, alone = fresh_process.apply(solve, [False])
        print(f"HiGHS alone:              {optimum} in {alone:.2f} s")
    print(f"HiGHS alone took {alone / helped:.1f} times as long.")
