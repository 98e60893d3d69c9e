"""Items under a few budgets."""

import itertools

import numpy as np

from .parts import add_budgets


def budgets(case, draw):
    add_budgets(case, draw, draw.between(1, 6), draw.taken(draw.size(5, 15)))


def many_budgets(case, draw):
    add_budgets(case, draw, draw.between(8, 22), draw.taken(draw.size(8, 18), 0.3))


def many_items(case, draw):
    add_budgets(case, draw, draw.between(1, 3), draw.taken(draw.size(20, 32)))


def groups(case, draw):
    options, count = draw.between(2, 4), draw.size(3, 6)
    planted = np.eye(options)[draw.between(0, options - 1, count)]
    x = add_budgets(case, draw, draw.one_of(1, 1, 3), planted.ravel())
    for group in x.reshape(count, options):
        case.row(group, 1, lower=draw.one_of(1, 1, -np.inf), upper=1)


def setups(case, draw):
    families, size = draw.size(2, 4), draw.between(2, 4)
    is_set_up = draw.taken(families, 0.7)
    weights, setup_weights = draw.weights(families, size), draw.weights(families)
    y = case.variables(is_set_up, -draw.costs(families))
    x = case.variables(is_set_up[:, None] & draw.taken(size, 0.6), draw.profits(weights))
    case.row_around([*y, *x.ravel()], [*setup_weights, *weights.ravel()], above=draw.room())
    is_summed = draw.chance(0.3)
    for indicator, items in zip(y, x):
        for some in [items] if is_summed else items[:, None]:
            case.row([*some, indicator], [1] * len(some) + [-len(some)], upper=0)


def conflicts(case, draw):
    planted = draw.taken(draw.size(9, 17), 0.3)
    x = add_budgets(case, draw, 1, planted)
    pairs = [pair for pair in itertools.combinations(x, 2) if draw.chance(6 / len(x))]
    cliques = [*pairs, *(draw.subset(x, 3, 5) for _ in range(draw.between(0, 4)))]
    for members in cliques:
        if case.load(members, 1) <= 1:
            case.row(members, 1, upper=1)


def whole_units(case, draw):
    items, most = draw.one_of((7, 3), (5, 6), (3, 30))
    items *= draw.growth
    upper = draw.between(1, most, items)
    add_budgets(case, draw, draw.between(1, 3), draw.between(0, upper, items), upper)
