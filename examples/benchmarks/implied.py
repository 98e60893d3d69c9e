"""Public knapsacks with variables that the items imply: unions, covers, forfeits and products."""

import re

import numpy as np
import pyomo.environ as pyo
from formulations import dot, knapsack, limit_each, maximising, new_model, variables


def _sets(numbers):
    """The capacity, a number for each set, one for each element, and which set holds which."""
    sets, elements, capacity = (numbers.count() for _ in range(3))
    numbers = type(numbers)(re.sub(r"(?m)^.*[a-z].*$", "", numbers.text))
    x, y = variables(model := new_model(), "x", sets), variables(model, "y", elements)
    of_sets, of_elements = dot(numbers.table(sets), x), dot(numbers.table(elements), y)
    return model, x, y, capacity, of_sets, of_elements, numbers.table(sets, elements)


def set_union(numbers):
    model, x, y, capacity, profit, weight, holds = _sets(numbers)
    limit_each(model, [weight, *x[holds.nonzero()[0]]], [capacity, *y[holds.nonzero()[1]]])
    return maximising(model, profit)


def covering(numbers):
    model, x, y, capacity, weight, profit, holds = _sets(numbers)
    limit_each(model, [weight, *y], [capacity, *(dot(column, x) for column in holds.T)])
    return maximising(model, profit)


def forfeits(numbers):
    items, sets, capacity = (numbers.count() for _ in range(3))
    model = knapsack(numbers.table(items), [numbers.table(items)], [capacity])
    over, costs = variables(model, "over", sets, domain=pyo.NonNegativeIntegers), []
    for own in over:
        allowance, cost, size = (numbers.count() for _ in range(3))
        model.rows.add(sum(model.x[numbers.count()] for _ in range(size)) <= allowance + own)
        costs.append(-cost)
    model.profit.expr += dot(costs, over)
    return model


def quadratic(numbers):
    numbers = type(numbers)(numbers.text.split(maxsplit=1)[1])  # Past the instance's name.
    profits = numbers.table(items := numbers.count())
    pairs = np.column_stack(np.triu_indices(items, 1))
    bonuses, (_, capacity) = numbers.table(len(pairs)), numbers.table(2)
    model = knapsack(profits, [numbers.table(items)], [capacity])
    both = variables(model, "both", np.count_nonzero(bonuses))
    limit_each(model, both.repeat(2), (model.x[j] for j in pairs[bonuses != 0].ravel().tolist()))
    model.profit.expr += dot(bonuses[bonuses != 0], both)
    return model


READERS = {"setunion": set_union, "covering": covering, "forfeits": forfeits, "qkp": quadratic}
