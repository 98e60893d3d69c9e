"""Changes to a case that may change its answer. They combine freely."""

import math

import numpy as np

from .cases import Case, Row
from .numbers import Numbers
from .structures import STRUCTURES, budgets


def side_rows(case, draw):
    """Of any sense, on a subset of one family or of everything. A few exclude the planted point."""
    for _ in range(draw.between(1, 3)):
        family = draw.one_of(*case.families, np.arange(case.width))
        columns = draw.subset(family, 2, draw.one_of(3, 4, 30))
        weights = draw.one_of(1, 1, draw.between(-1, 1, len(columns)), draw.weights(len(columns)))
        near, far = draw.one_of(0, 0, 1, 2, -1), draw.one_of(0, 2, math.inf, math.inf, math.inf)
        below, above = draw.one_of((near, far), (far, near))
        if below + above >= 0:
            case.row_around(columns, weights, below, above)


def at_least_one_in_each_region(case, draw):
    family = draw.one_of(case.families[0], *case.families)
    for region in np.array_split(family, draw.between(1, 3)):
        case.row(region, 1, lower=1)


def balance_rows(case, draw):
    columns = draw.subset(draw.one_of(*case.families), 2, 8)
    signs = np.where(np.arange(len(columns)) % 2, 1, -1)
    case.row_around(columns, signs, draw.between(0, 1), draw.between(0, 1))


def redundant_rows(case, draw):
    if case.rows:
        one, other = draw.one_of(*case.rows), draw.one_of(*case.rows)
        columns = sorted({*one.terms, *other.terms})
        weights = [one.terms.get(j, 0) + other.terms.get(j, 0) for j in columns]
        case.row(columns, weights, one.lower + other.lower, one.upper + other.upper)
        case.rows.append(one)


def a_capacity_one_short(case, draw):
    if case.rows:
        terms, lower, upper = case.rows.pop(draw.between(0, len(case.rows) - 1))
        case.rows.append(Row(terms, lower - 1, upper - 1))


def an_independent_part(case, draw):
    if case.width < 12:
        budgets(case, draw)


def huge_profits(case, draw):
    """Too large for a search's sums, with equal ones told apart only by their last digit."""
    if not any(case.is_continuous) and max(case.upper) == 1:
        unit = 10**14 // max(1, *map(abs, case.profit))
        blur = {profit: draw.between(0, unit // 3) for profit in sorted(set(case.profit))}
        case.profit = [unit * p + blur[p] + draw.between(0, 3) if p else 0 for p in case.profit]


def a_penalty(case, draw):
    column = draw.between(0, case.width - 1)
    if case.upper[column] == 1:
        case.profit[column] = draw.one_of(-(10**9), 10**9)


def fixed_variables(case, draw):
    for column in draw.subset(np.arange(case.width), 1, 3).tolist():
        case.fixed[column] = draw.one_of(case.planted[column], case.planted[column], 0)


#: Each with its chance.
TWISTS = {
    an_independent_part: 0.08,
    side_rows: 0.3,
    at_least_one_in_each_region: 0.15,
    balance_rows: 0.08,
    redundant_rows: 0.1,
    a_capacity_one_short: 0.1,
    a_penalty: 0.05,
    huge_profits: 0.1,
    fixed_variables: 0.15,
}


def draw_case(random, only=None):
    """A case, and the names of its structure and twists."""
    case, draw = Case(), Numbers(random)
    structures = [each for each in STRUCTURES if not only or each.__name__ in only]
    steps = [draw.one_of(*structures), *(twist for twist, p in TWISTS.items() if draw.chance(p))]
    for step in steps:
        step(case, draw)
    return case, [step.__name__ for step in steps]
