"""A few continuous variables beside the integers."""

import numpy as np

from .parts import add_budgets, add_sites, capacities, each_once, placement, quantity


def overruns(case, draw):
    weights = draw.weights(draw.between(1, 3), draw.size(5, 11))
    x = case.variables(draw.taken(weights.shape[1]), draw.profits(weights[0]))
    for row in weights:
        over = quantity(case, draw, 0, -draw.one_of(1, 2, 10**6))
        if draw.chance(0.3):
            case.upper[over] = draw.between(1, draw.heaviest)
        case.row_around([*x, over], [*row, -1], above=draw.room())


def carry_over(case, draw):
    weights, left = draw.weights(3, draw.between(5, 10)), []
    x = case.variables(draw.taken(weights.shape[1]), draw.profits(weights[0]))
    for row in weights:
        brought, left = left, [quantity(case, draw, 0, 0)]
        case.row_around([*x, *left, *brought], [*row, 1, *[-1] * len(brought)], above=draw.room())


def worst_case(case, draw):
    x = add_budgets(case, draw, draw.between(1, 2), draw.taken(draw.between(5, 11)))
    for item in x:
        case.profit[item] = 0
    worst = quantity(case, draw, 0, 1)
    for row in np.abs(draw.weights(3, len(x))):
        case.row([*x, worst], [*-row, 1], upper=0)


def makespan(case, draw):
    blocks, items = draw.between(2, 3), draw.between(4, 7)
    x = case.variables(placement(draw, blocks, items), 0)
    weights = np.abs(draw.block_weights(blocks, items))
    end = quantity(case, draw, weights.sum(), -1)
    case.is_continuous[end] = draw.chance(0.6)
    for own, row in zip(x, weights):
        case.row([*own, end], [*row, -1], upper=0)
    each_once(case, draw, x)


def split_plants(case, draw):
    blocks, items = draw.between(2, 4), draw.between(2, 4)
    sent = sum(placement(draw, blocks, items) for _ in range(draw.between(2, 3)))
    y = case.variables(np.ones(blocks), -3 * draw.costs(blocks))
    x = case.variables(sent, -draw.costs(blocks, items), upper=3, is_continuous=True)
    weights = np.tile(draw.weights(items), (blocks, 1))
    add_sites(case, draw, y, x, weights, capacities(case, draw, x, weights))
    for column in x.T:
        case.row_around(column, 1, below=0, above=draw.one_of(0, np.inf))
