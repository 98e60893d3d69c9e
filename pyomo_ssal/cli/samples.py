"""Builds small models that between them run every kernel, for `pyomo-ssal compile`."""

from __future__ import annotations

import random
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo


def _knapsack(items: int, rows: int, tightness: float) -> pyo.ConcreteModel:
    draw = random.Random(0).randint
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(items), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    weights = [[draw(1, 1000) for _ in model.x] for _ in range(rows)]
    for row in weights:
        model.rows.add(pyo.sum_product(row, model.x, index=model.x) <= int(tightness * sum(row)))
    profits = [sum(column) // rows + draw(0, 500) for column in zip(*weights)]
    model.profit = pyo.Objective(
        expr=pyo.sum_product(profits, model.x, index=model.x), sense=pyo.maximize
    )
    return model


def _assignment(agents: int, jobs: int) -> pyo.ConcreteModel:
    draw = random.Random(0).randint
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(agents), range(jobs), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for job in range(jobs):
        model.rows.add(sum(model.x[:, job]) == 1)
    for agent in range(agents):
        model.rows.add(sum(draw(5, 25) * x for x in model.x[agent, :]) <= 12 * jobs // agents)
    model.cost = pyo.Objective(expr=sum(draw(10, 50) * x for x in model.x.values()))
    return model


def _with_conflicts(model: pyo.ConcreteModel, pairs: int) -> pyo.ConcreteModel:
    draw = random.Random(0).sample
    items = list(model.x.values())
    for _ in range(pairs):
        model.rows.add(sum(draw(items, 2)) <= 1)
    return model


def _bin_packing(items: int) -> pyo.ConcreteModel:
    draw = random.Random(0).randint
    sizes = [draw(30, 70) for _ in range(items)]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(items), range(items), domain=pyo.Binary)
    model.used = pyo.Var(range(items), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for each, used in model.used.items():  # There are as many bins as items.
        model.rows.add(sum(model.x[:, each]) == 1)
        model.rows.add(sum(size * x for size, x in zip(sizes, model.x[each, :])) <= 100 * used)
    model.cost = pyo.Objective(expr=sum(model.used.values()))
    return model


def _covering(columns: int, rows: int) -> pyo.ConcreteModel:
    """Return a covering problem whose integers have no bounds, so no exact search takes it."""
    draw = random.Random(0)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(columns), domain=pyo.NonNegativeIntegers)
    model.rows = pyo.ConstraintList()
    for _ in range(rows):
        members = draw.sample(list(model.x.values()), 6)
        model.rows.add(sum(draw.randint(5, 25) * x for x in members) >= 100)
    model.cost = pyo.Objective(expr=sum(draw.randint(10, 50) * x for x in model.x.values()))
    return model


def _transform(model: pyo.ConcreteModel, **options: Any) -> None:
    pyo.TransformationFactory("mkp.ssal").apply_to(model, **options)


def _count_two_sets(model: pyo.ConcreteModel) -> None:
    """Ask for the exact points of the thesis, for the odd and the even items."""
    items = list(model.x.values())
    _transform(model, sets=[(items[::2], items[1::2])], points="exact")


#: The samples, each under the name of what it compiles. A new kernel needs a line here.
SAMPLES: dict[str, Callable[[], None]] = {
    "the reduced-cost search": lambda: _transform(_knapsack(80, 3, 0.5)),
    "the meet-in-the-middle search": lambda: _transform(_knapsack(26, 60, 0.25)),
    "the Lagrangian branch and bound": lambda: _transform(_assignment(5, 30)),
    "the conflict-graph search": lambda: _transform(_with_conflicts(_knapsack(80, 1, 0.2), 300)),
    "column generation": lambda: _transform(_bin_packing(12)),
    "the heuristics": lambda: _transform(_covering(80, 50), threads=1, time_limit=2),
    "exact points": lambda: _count_two_sets(_knapsack(26, 4, 0.25)),
    "lifted cuts": lambda: _transform(_knapsack(40, 5, 0.25), objective_cut=False),
}
