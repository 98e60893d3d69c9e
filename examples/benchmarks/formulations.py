"""Textbook formulations from arrays, without the redundant rows that experts add."""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression


def dot(coefficients, variables):
    pairs = zip(np.ravel(coefficients).astype(float).tolist(), np.ravel(variables))
    terms = [(coefficient, variable) for coefficient, variable in pairs if coefficient]
    return LinearExpression(linear_coefs=[c for c, _ in terms], linear_vars=[v for _, v in terms])


def new_model():
    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    return model


def variables(model, name, *shape, domain=pyo.Binary, **options):
    """Adds them to the model, and returns them as an array."""
    model.add_component(name, added := pyo.Var(*map(range, shape), domain=domain, **options))
    return np.array(list(added.values()), dtype=object).reshape(shape)


def maximising(model, expression):
    model.profit = pyo.Objective(expr=expression, sense=pyo.maximize)
    return model


def minimising(model, expression):
    model.cost = pyo.Objective(expr=expression)
    return model


def limit_each(model, loads, limits):
    for load, limit in zip(loads, limits):
        model.rows.add(load <= limit)


def each_once(model, groups):
    for group in groups:
        model.rows.add(pyo.quicksum(group) == 1)


def knapsack(profits, weights, capacities, **kind):
    x = variables(model := new_model(), "x", np.size(profits), **kind)
    for row, capacity in zip(weights, capacities):
        if np.any(row):
            model.rows.add(dot(row, x) <= float(capacity))
    return maximising(model, dot(profits, x))


def with_conflicts(profits, weights, capacity, pairs):
    model = knapsack(profits, [weights], [capacity])
    for one, other in pairs:
        model.rows.add(model.x[int(one)] + model.x[int(other)] <= 1)
    return model


def multiple_choice(profits, weights, capacities):
    """`profits` has a row for each group."""
    model = knapsack(profits, weights, capacities)
    each_once(model, np.reshape(list(model.x.values()), profits.shape))
    return model


def assignment(costs, loads, capacities):
    x = variables(model := new_model(), "x", *costs.shape)
    limit_each(model, map(dot, loads, x), map(int, capacities))
    each_once(model, x.T)
    return minimising(model, dot(costs, x))


def multiple_knapsack(profits, weights, capacities):
    x = variables(model := new_model(), "x", len(capacities), len(weights))
    limit_each(model, (dot(weights, sack) for sack in x), map(int, capacities))
    limit_each(model, map(pyo.quicksum, x.T), [1] * len(weights))
    return maximising(model, dot(np.tile(profits, len(x)), x))


def location(capacities, rents, demands, costs, may_split=False):
    is_open = variables(model := new_model(), "y", len(capacities))
    domain = pyo.NonNegativeReals if may_split else pyo.Binary
    share = variables(model, "x", *costs.shape, domain=domain)
    limit_each(model, (dot(demands, site) for site in share), np.array(capacities, float) * is_open)
    each_once(model, share.T)
    return minimising(model, dot(rents, is_open) + dot(costs, share))


def bin_packing(weights, capacity, bins):
    return location([capacity] * bins, [1] * bins, weights, np.zeros((bins, len(weights))))
