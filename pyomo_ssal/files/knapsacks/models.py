"""Builds the Pyomo models of knapsack and assignment instances."""

from __future__ import annotations

from collections.abc import Sequence

import pyomo.environ as pyo

from pyomo_ssal.files.building import check_size, weighted_sum
from pyomo_ssal.files.knapsacks.attempt import Instance


def knapsack_model(
    instance: Instance, items: Sequence[str] | None = None, rows: Sequence[str] | None = None
) -> pyo.ConcreteModel:
    """Build a knapsack model. Items and constraints are indexed from 1 unless they are named."""
    weights, supplies = instance["weights"], instance.get("supplies", ())
    capacity_count, item_count = weights.shape
    constraint_count = capacity_count + len(supplies)
    check_size(item_count + constraint_count, item_count * constraint_count)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(items or pyo.RangeSet(item_count), domain=pyo.Binary)
    x = list(model.x.values())
    model.profit = pyo.Objective(expr=weighted_sum(instance["profits"], x), sense=pyo.maximize)
    model.capacity = pyo.Constraint(rows or pyo.RangeSet(capacity_count))
    for row, load, capacity in zip(model.capacity.index_set(), weights, instance["capacities"]):
        model.capacity[row] = weighted_sum(load, x) <= float(capacity)
    if "demands" in instance:
        model.demand = pyo.Constraint(pyo.RangeSet(len(supplies)))
        for row, (supply, demand) in enumerate(zip(supplies, instance["demands"]), start=1):
            model.demand[row] = weighted_sum(supply, x) >= float(demand)
    return model


def assignment_model(instance: Instance, sense: str) -> pyo.ConcreteModel:
    """Build a generalised assignment model. `x[agent, job]` is 1 if the agent does the job."""
    agents, jobs = instance["weights"].shape
    check_size(agents * jobs + agents + jobs, 2 * agents * jobs)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(pyo.RangeSet(agents), pyo.RangeSet(jobs), domain=pyo.Binary)
    x = list(model.x.values())
    model.objective = pyo.Objective(
        expr=weighted_sum(instance["costs"].ravel(), x),
        sense=pyo.maximize if sense == "max" else pyo.minimize,
    )
    model.once = pyo.Constraint(pyo.RangeSet(jobs))
    for job in range(jobs):
        model.once[job + 1] = sum(x[job::jobs]) == 1
    model.capacity = pyo.Constraint(pyo.RangeSet(agents))
    for agent, (load, capacity) in enumerate(zip(instance["weights"], instance["capacities"])):
        own = x[agent * jobs : (agent + 1) * jobs]
        model.capacity[agent + 1] = weighted_sum(load, own) <= float(capacity)
    return model
