"""The variables and constraints that several structures share."""

import numpy as np


def add_budgets(case, draw, rows, planted, upper=1):
    weights = draw.weights(rows, len(planted))
    x = case.variables(planted, draw.profits(weights[0]), upper)
    for row in weights:
        case.row_around(x, row, above=draw.room())
    return x


def placement(draw, blocks, items, may_stay_out=False):
    """A block for each item, as a matrix."""
    return np.eye(blocks + 1)[:blocks, draw.between(0, blocks - 1 + may_stay_out, items)]


def each_once(case, draw, x):
    upper = draw.one_of(1, 1, np.inf)
    for column in x.T:
        case.row(column, 1, lower=1, upper=upper)


def add_sites(case, draw, y, x, weights, capacity):
    """Capacities that are switched on, in each of the usual spellings."""
    is_in_row, has_pairs = draw.one_of((True, False), (True, False), (True, True), (False, True))
    for indicator, own, row, room in zip(y, x, weights, capacity):
        if is_in_row:
            case.row([*own, indicator], [*row, -room], upper=0)
        else:
            case.row(own, row, upper=room)
        for item in own if has_pairs else ():
            case.row([item, indicator], [1, -case.upper[item]], upper=0)


def capacities(case, draw, x, weights):
    loads = [max(1, case.load(own, row)) for own, row in zip(x, weights)]
    return [max(load, draw.one_of(0, max(loads))) + draw.room() for load in loads]


def quantity(case, draw, planted, profit):
    """A continuous variable, wide enough for any load."""
    upper = 50 * draw.heaviest
    return int(case.variables(planted, profit, upper, is_continuous=True))


def fraction(case, draw):
    """Draw a number between 0 and 1, over the denominator that the whole case shares."""
    if case.denominator == 1:
        case.denominator = draw.one_of(2, 4, 10, 10, 100)
    return draw.between(1, case.denominator - 1) / case.denominator
