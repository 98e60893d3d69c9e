"""Changes to a case that may change its answer. They combine freely."""

import math

import numpy as np

from .cases import Case, Row
from .numbers import Numbers
from .structures import STRUCTURES
from .structures.knapsacks import budgets
from .structures.parts import fraction


def side_rows(case, draw):
    """Of any sense, on a subset of one family or of everything. A few exclude the planted point."""
    for _ in range(draw.between(1, 3)):
        family = draw.one_of(*case.families, np.arange(case.width)).ravel()
        columns = draw.subset(family, 2, draw.one_of(3, 4, 30))
        weights = draw.one_of(1, 1, draw.between(-1, 1, len(columns)), draw.weights(len(columns)))
        near, far = draw.one_of(0, 0, 1, 2, -1), draw.one_of(0, 2, math.inf, math.inf, math.inf)
        below, above = draw.one_of((near, far), (far, near))
        if below + above >= 0:
            case.row_around(columns, weights, below, above)


def at_least_one_in_each_region(case, draw):
    family = draw.one_of(case.families[0], *case.families).ravel()
    for region in np.array_split(family, draw.between(1, 3)):
        case.row(region, 1, lower=1)


def balance_rows(case, draw):
    columns = draw.subset(draw.one_of(*case.families).ravel(), 2, 8)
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
    if case.upper[column] == 1 and column not in case.no_upper:
        case.profit[column] = draw.one_of(-(10**9), 10**9)


def _move_sides(case, index, change):
    terms, lower, upper = case.rows[index]
    case.rows[index] = Row(terms, lower + change, upper + change)


def one_block_differs(case, draw):
    """Change one number of one block: a capacity, its decimals, a weight, a cost or a bound."""
    blocks = max(case.families, key=lambda family: (family.ndim, family.size))
    if blocks.ndim < 2:
        return
    block = set(draw.one_of(*blocks).tolist())
    others = set(blocks.ravel().tolist()) - block
    own_rows = [
        index
        for index, row in enumerate(case.rows)
        if len(block & set(row.terms)) > 1 and not others & set(row.terms)
    ]
    if not own_rows:
        return
    index = draw.one_of(*own_rows)
    terms = case.rows[index].terms
    # The block's switch or overrun is as likely as all of its items.
    column = draw.one_of(*draw.one_of(sorted(terms), sorted(set(terms) - block) or sorted(terms)))
    change = draw.one_of(1, 1, -1) * draw.between(1, max(map(abs, terms.values())))
    match draw.one_of("capacity", "capacity", "decimals", "weight", "cost", "bound"):
        case "capacity":
            _move_sides(case, index, change)
        case "decimals":
            _move_sides(case, index, fraction(case, draw))
        case "weight":
            terms[column] = terms[column] - change or 1
        case "cost":
            case.profit[column] = draw.one_of(0, 2 * case.profit[column] - 1)
        case "bound":
            case.upper[column] = draw.one_of(case.lower[column], case.upper[column] + 1)


def fractional_sides(case, draw):
    """Mostly where a continuous variable makes the decimals count."""
    share, takes_all = draw.one_of(0.3, 1), draw.chance(0.1)
    for index, row in enumerate(case.rows):
        counts = any(case.is_continuous[j] for j in row.terms) and row.upper != 0
        if (counts or (takes_all and row.lower != row.upper)) and draw.chance(share):
            _move_sides(case, index, fraction(case, draw))


def fractional_bounds(case, draw):
    """On continuous variables. The spelling gives them to integers."""
    share = draw.one_of(0.3, 1)
    for column in np.flatnonzero(case.is_continuous & draw.taken(case.width, share)):
        if draw.chance(0.7):
            raised = case.lower[column] + draw.one_of(0, 0, 2) + fraction(case, draw)
            case.lower[column] = min(raised, case.upper[column])
        else:
            lowered = case.planted[column] + draw.one_of(0, draw.room()) + fraction(case, draw)
            case.upper[column] = max(lowered, case.lower[column])


def negative_bounds(case, draw):
    for column in draw.subset(draw.one_of(*case.families).ravel(), 1, 3):
        is_fractional = case.is_continuous[column] and draw.chance(0.5)
        case.lower[column] = -fraction(case, draw) if is_fractional else -draw.between(1, 3)


def missing_bounds(case, draw):
    """Leave out bounds that a constraint implies, or that the objective does not push against."""
    columns = draw.subset(draw.one_of(*case.families).ravel(), 1, draw.one_of(2, 100)).tolist()
    if draw.chance(0.5):
        limits = [row for row in case.rows if row.upper < math.inf and min(row.terms.values()) > 0]
        case.no_upper |= {j for row in limits for j in row.terms} & set(columns)
    elif draw.chance(0.6):
        case.no_upper |= {j for j in columns if case.profit[j] <= 0}
    else:
        case.no_lower |= {j for j in columns if case.profit[j] >= 0}


def profits_that_equations_make_constant(case, draw):
    """The profits of some equations' variables are a multiple of their weights, or all but one."""
    for terms, lower, upper in case.rows:
        is_bounded = not (terms.keys() & case.no_upper)
        if (
            lower == upper
            and is_bounded
            and max(map(abs, terms.values())) < 10**4
            and draw.chance(0.7)
        ):
            multiple = draw.between(-9, 9)
            for column, weight in terms.items():
                case.profit[column] = int(multiple * weight) + draw.chance(0.03)


def fixed_variables(case, draw):
    for column in draw.subset(np.arange(case.width), 1, 3).tolist():
        value = draw.one_of(case.planted[column], case.planted[column], 0)
        case.fixed[column] = min(max(value, case.lower[column]), case.upper[column])


#: Each with its chance.
TWISTS = {
    one_block_differs: 0.35,
    an_independent_part: 0.08,
    profits_that_equations_make_constant: 0.12,
    side_rows: 0.3,
    at_least_one_in_each_region: 0.15,
    balance_rows: 0.08,
    redundant_rows: 0.1,
    a_capacity_one_short: 0.1,
    a_penalty: 0.05,
    huge_profits: 0.1,
    fractional_sides: 0.3,
    fractional_bounds: 0.3,
    negative_bounds: 0.08,
    missing_bounds: 0.1,
    fixed_variables: 0.15,
}


def draw_case(random, only=None):
    """A case, and the names of its structure and twists."""
    case, draw = Case(), Numbers(random)
    wanted = [each for each in STRUCTURES if not only or each.__name__ in only]
    structure = draw.one_of(*(each for each in wanted for _ in range(STRUCTURES[each])))
    # A twist or an odd spelling can also hide what a fault needs. A structure may overrule this.
    case.is_plain = draw.chance(0.1)
    structure(case, draw)
    twists = [
        twist for twist, chance in TWISTS.items() if not case.is_plain and draw.chance(chance)
    ]
    for twist in twists:
        twist(case, draw)
    return case, [step.__name__ for step in (structure, *twists)]
