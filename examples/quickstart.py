"""Solve one model with HiGHS alone, behind `ssal:`, and after the transformation.

python examples/quickstart.py [NUMBER_OF_PROJECTS]
"""

import multiprocessing
import random
import sys
import time

import pyomo.environ as pyo

PROJECTS = int(sys.argv[1]) if len(sys.argv) > 1 else 100


def build(items, budgets=5):
    """Return projects whose values follow their costs, which is what makes a knapsack hard."""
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


def alone(model):
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    return "solved by HiGHS"


def behind_ssal(model):
    import pyomo_ssal  # noqa: F401  (registers the solver)

    results = pyo.SolverFactory("ssal:highs").solve(model, options={"mip_rel_gap": 0})
    return results.solver.message.partition(";")[0]


def after_the_transformation(model):
    import pyomo_ssal  # noqa: F401  (registers the transformation)

    report = pyo.TransformationFactory("mkp.ssal").apply_to(model)
    alone(model)
    return report.search


def timed(way):
    """Solve in a process of its own, so that the time includes loading the package."""
    model, start = build(PROJECTS), time.perf_counter()
    how = way(model)
    return f"{pyo.value(model.value):.0f} in {time.perf_counter() - start:.2f} s: {how}"


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh_process:
        print("A first run compiles the search, once for this installation ...\n", flush=True)
        fresh_process.apply(timed, [after_the_transformation])
        print("highs alone       ", fresh_process.apply(timed, [alone]))
        print("ssal:highs        ", fresh_process.apply(timed, [behind_ssal]))
        print("mkp.ssal and highs", fresh_process.apply(timed, [after_the_transformation]))
