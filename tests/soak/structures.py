"""Every kind of model that a search or a cut serves. Each adds its variables and rows to a case."""

import itertools

import numpy as np

STRUCTURES = []


def structure(weight):
    def register(function):
        STRUCTURES.extend([function] * weight)
        return function

    return register


def _budgets(case, draw, rows, planted, upper=1):
    weights = draw.weights(rows, len(planted))
    x = case.variables(planted, draw.profits(weights[0]), upper)
    for row in weights:
        case.row_around(x, row, above=draw.room())
    return x


@structure(4)
def budgets(case, draw):
    _budgets(case, draw, draw.between(1, 6), draw.taken(draw.between(5, 15)))


@structure(1)
def many_budgets(case, draw):
    _budgets(case, draw, draw.between(8, 22), draw.taken(draw.between(8, 18), 0.3))


@structure(1)
def many_items(case, draw):
    _budgets(case, draw, draw.between(1, 3), draw.taken(draw.between(20, 32)))


@structure(3)
def groups(case, draw):
    options, count = draw.between(2, 4), draw.between(3, 6)
    planted = np.eye(options)[draw.between(0, options - 1, count)]
    x = _budgets(case, draw, draw.one_of(1, 1, 3), planted.ravel())
    for group in x.reshape(count, options):
        case.row(group, 1, lower=draw.one_of(1, 1, -np.inf), upper=1)


@structure(2)
def setups(case, draw):
    families, size = draw.between(2, 4), draw.between(2, 4)
    is_set_up = draw.taken(families, 0.7)
    weights, setup_weights = draw.weights(families, size), draw.weights(families)
    y = case.variables(is_set_up, -draw.costs(families))
    x = case.variables(is_set_up[:, None] & draw.taken(size, 0.6), draw.profits(weights))
    case.row_around([*y, *x.ravel()], [*setup_weights, *weights.ravel()], above=draw.room())
    is_summed = draw.chance(0.3)
    for switch, items in zip(y, x):
        for some in [items] if is_summed else items[:, None]:
            case.row([*some, switch], [1] * len(some) + [-len(some)], upper=0)


@structure(15)
def conflicts(case, draw):
    planted = draw.taken(draw.between(9, 17), 0.3)
    x = _budgets(case, draw, 1, planted)
    pairs = [pair for pair in itertools.combinations(x, 2) if draw.chance(6 / len(x))]
    cliques = [*pairs, *(draw.subset(x, 3, 5) for _ in range(draw.between(0, 4)))]
    for members in cliques:
        if case.load(members, 1) <= 1:
            case.row(members, 1, upper=1)


def _placed(draw, blocks, items, may_stay_out=False):
    """A block for each item, as a matrix."""
    return np.eye(blocks + 1)[:blocks, draw.between(0, blocks - 1 + may_stay_out, items)]


def _each_once(case, draw, x):
    upper = draw.one_of(1, 1, np.inf)
    for column in x.T:
        case.row(column, 1, lower=1, upper=upper)


@structure(4)
def assignment(case, draw):
    blocks, items = draw.between(2, 4), draw.between(4, 8)
    weights = draw.block_weights(blocks, items)
    x = case.variables(_placed(draw, blocks, items), draw.one_of(1, -1) * draw.profits(weights))
    for _ in range(draw.one_of(1, 1, 1, 2)):
        for own, row in zip(x, weights):
            case.row_around(own, row, above=draw.room())
        weights = draw.block_weights(blocks, items)
    _each_once(case, draw, x)


@structure(4)
def sacks(case, draw):
    blocks, items = draw.between(2, 4), draw.between(5, 12)
    weights = draw.block_weights(blocks, items)
    x = case.variables(_placed(draw, blocks, items, True), draw.profits(weights[0]))
    for own, row in zip(x, weights):
        case.row_around(own, row, above=draw.room())
    for column in x.T:
        case.row(column, 1, upper=1)


@structure(2)
def full_sacks(case, draw):
    """Nearly all ratios of worth to weight are tied, and the planted point fills every sack."""
    blocks, units = draw.between(3, 4), draw.between(2, 25, draw.between(14, 18))
    weight, worth = draw.one_of((1, 3), (3, 11), (7, 3), (3, 1), (5, 7))
    profits = worth * units + draw.taken(len(units), 0.04)
    x = case.variables(_placed(draw, blocks, len(units), True), profits)
    for own in x:
        case.row_around(own, weight * units, above=0)
    for column in x.T:
        case.row(column, 1, upper=1)


def _sites(case, draw, y, x, weights, capacity):
    """Capacities that are switched on, in each of the usual spellings."""
    is_in_row, has_pairs = draw.one_of((True, False), (True, False), (True, True), (False, True))
    for switch, own, row, room in zip(y, x, weights, capacity):
        if is_in_row:
            case.row([*own, switch], [*row, -room], upper=0)
        else:
            case.row(own, row, upper=room)
        for item in own if has_pairs else ():
            case.row([item, switch], [1, -case.upper[item]], upper=0)


def _capacities(case, draw, x, weights):
    loads = [max(1, case.load(own, row)) for own, row in zip(x, weights)]
    return [max(load, draw.one_of(0, max(loads))) + draw.room() for load in loads]


@structure(6)
def plants(case, draw):
    blocks, items = draw.between(2, 5), draw.between(4, 7)
    weights, placed = draw.block_weights(blocks, items), _placed(draw, blocks, items)
    is_median = draw.chance(0.2)
    y = case.variables(placed.any(axis=1), 0 if is_median else -2 * draw.costs(blocks))
    x = case.variables(placed, -draw.costs(blocks, items))
    _sites(case, draw, y, x, weights, _capacities(case, draw, x, weights))
    _each_once(case, draw, x)
    if is_median:
        case.row_around(y, 1, below=draw.one_of(0, np.inf), above=0)


@structure(2)
def bins(case, draw):
    blocks, items = draw.between(3, 4), draw.between(5, 8)
    weights = np.tile(draw.weights(items), (blocks, 1))
    y = case.variables(np.ones(blocks), -1)
    x = case.variables(_placed(draw, blocks, items), 0)
    _sites(case, draw, y, x, weights, [max(_capacities(case, draw, x, weights))] * blocks)
    _each_once(case, draw, x)
    for earlier, later in itertools.pairwise(y) if draw.chance(0.3) else ():
        case.row([later, earlier], [1, -1], upper=0)


@structure(6)
def packings(case, draw):
    """Identical blocks with counts, resources, sizes, conflicts and rows between them."""
    blocks, items, most = draw.one_of((3, 7, 1), (4, 6, 1), (5, 5, 1), (4, 4, 3), (5, 3, 4))
    placed = sum(_placed(draw, blocks, items) for _ in range(most))
    sizes = draw.one_of(1, 1, 1, 2)
    y = case.variables(
        np.eye(sizes)[[0] * blocks], -np.abs(draw.costs(sizes)), draw.one_of(1, 1, 2)
    )
    x = case.variables(placed, -draw.chance(0.15) * np.abs(draw.costs(items)), most)
    for _ in range(draw.one_of(1, 1, 2, 3)):
        weights = np.tile(draw.weights(items), (blocks, 1))
        weights[-1, -1] += draw.chance(0.1)
        capacity = max(_capacities(case, draw, x, weights))
        if sizes == 1:
            _sites(case, draw, y[:, 0], x, weights, [capacity] * blocks)
        for switches, own, row in zip(y, x, weights) if sizes > 1 else ():
            case.row([*own, *switches], [*row, -capacity, -capacity // 2], upper=0)
            case.row(switches, 1, upper=1)
    for _ in range(draw.one_of(0, 0, 3)):
        pair, signs = draw.subset(np.arange(items), 2, 2), draw.one_of((1, 1), (1, -1))
        limit = max(case.load(own[pair], signs) for own in x)
        for own in x:
            case.row(own[pair], signs, upper=limit)
    for column in x.T:
        case.row_around(column, 1, below=0, above=draw.one_of(0, np.inf))
    for earlier, later in itertools.pairwise(y[:, 0]) if draw.chance(0.3) else ():
        case.row([later, earlier], [1, -1], upper=0)
    if draw.chance(0.2):
        case.row_around(x[:, :2], np.outer(np.arange(blocks), [1, -1]), above=0)
    for family in (x, y) if draw.chance(0.4) else ():
        case.unbounded |= {j for j in family.ravel().tolist() if case.upper[j] > 1}


@structure(2)
def identical_machines(case, draw):
    blocks, items = draw.one_of((3, 7), (4, 6), (4, 7))
    x, times = case.variables(_placed(draw, blocks, items), 0), np.abs(draw.weights(items))
    end = _quantity(case, draw, times.sum(), -draw.one_of(1, 1, 3))
    case.is_continuous[end] = draw.chance(0.6)
    for own in x:
        case.row([*own, end], [*times, -1], upper=draw.one_of(0, 0, 0, 0, 0, 1))
    _each_once(case, draw, x)
    case.unbounded |= {end} if draw.chance(0.5) else set()


@structure(3)
def capacities_with_a_price(case, draw):
    blocks, items = draw.between(2, 4), draw.between(4, 7)
    weights, has_switches = draw.block_weights(blocks, items), draw.chance(0.6)
    y = case.variables(np.ones(blocks), -2 * draw.costs(blocks) * has_switches)
    x = case.variables(_placed(draw, blocks, items), -draw.costs(blocks, items))
    price, is_whole = draw.one_of(1, 3, 1000), draw.chance(0.2)
    for switch, own, row in zip(y, x, weights):
        over = _quantity(case, draw, np.abs(row).sum(), -price)
        case.is_continuous[over] = not is_whole
        case.unbounded |= {over} if draw.chance(0.7) else set()
        room = draw.between(1, 1 + np.abs(row).sum() // 2)
        case.row(
            [*own, over, switch], [*row, -1, -room * has_switches], upper=room * (not has_switches)
        )
    _each_once(case, draw, x)


@structure(1)
def outages(case, draw):
    """Each outage stops production for some periods, and no two may overlap."""
    periods, length, most = draw.between(5, 7), draw.between(2, 3), draw.between(1, 3)
    starts = case.variables(np.arange(periods - length + 1) == 0, 0)
    made = case.variables(np.zeros(periods), draw.costs(periods), most, is_continuous=True)
    for first, start in enumerate(starts):
        big = length * most + draw.between(0, 9)
        case.row([*made[first : first + length], start], [1] * length + [big], upper=big)
        case.row(starts[first : first + length], 1, upper=1)
    case.row(starts, 1, lower=1)


@structure(3)
def whole_units(case, draw):
    items, most = draw.one_of((7, 3), (5, 6), (3, 30))
    upper = draw.between(1, most, items)
    _budgets(case, draw, draw.between(1, 3), draw.between(0, upper, items), upper)


def _quantity(case, draw, planted, profit):
    """A continuous variable, wide enough for any load."""
    upper = 50 * draw.heaviest
    return int(case.variables(planted, profit, upper, is_continuous=True))


@structure(2)
def overruns(case, draw):
    weights = draw.weights(draw.between(1, 3), draw.between(5, 11))
    x = case.variables(draw.taken(weights.shape[1]), draw.profits(weights[0]))
    for row in weights:
        over = _quantity(case, draw, 0, -draw.one_of(1, 2, 10**6))
        if draw.chance(0.3):
            case.upper[over] = draw.between(1, draw.heaviest)
        case.row_around([*x, over], [*row, -1], above=draw.room())


@structure(1)
def carry_over(case, draw):
    weights, left = draw.weights(3, draw.between(5, 10)), []
    x = case.variables(draw.taken(weights.shape[1]), draw.profits(weights[0]))
    for row in weights:
        brought, left = left, [_quantity(case, draw, 0, 0)]
        case.row_around([*x, *left, *brought], [*row, 1, *[-1] * len(brought)], above=draw.room())


@structure(1)
def worst_case(case, draw):
    x = _budgets(case, draw, draw.between(1, 2), draw.taken(draw.between(5, 11)))
    for item in x:
        case.profit[item] = 0
    worst = _quantity(case, draw, 0, 1)
    for row in np.abs(draw.weights(3, len(x))):
        case.row([*x, worst], [*-row, 1], upper=0)


@structure(1)
def makespan(case, draw):
    blocks, items = draw.between(2, 3), draw.between(4, 7)
    x = case.variables(_placed(draw, blocks, items), 0)
    weights = np.abs(draw.block_weights(blocks, items))
    end = _quantity(case, draw, weights.sum(), -1)
    case.is_continuous[end] = draw.chance(0.6)
    for own, row in zip(x, weights):
        case.row([*own, end], [*row, -1], upper=0)
    _each_once(case, draw, x)


@structure(1)
def split_plants(case, draw):
    blocks, items = draw.between(2, 4), draw.between(2, 4)
    sent = sum(_placed(draw, blocks, items) for _ in range(draw.between(2, 3)))
    y = case.variables(np.ones(blocks), -3 * draw.costs(blocks))
    x = case.variables(sent, -draw.costs(blocks, items), upper=3, is_continuous=True)
    weights = np.tile(draw.weights(items), (blocks, 1))
    _sites(case, draw, y, x, weights, _capacities(case, draw, x, weights))
    for column in x.T:
        case.row_around(column, 1, below=0, above=draw.one_of(0, np.inf))


@structure(1)
def lot_sizes(case, draw):
    periods = draw.between(3, 5)
    y = case.variables(np.ones(periods), -4 * draw.costs(periods))
    made = case.variables(draw.between(0, 3, periods), -1, upper=8, is_continuous=True)
    kept = case.variables(np.zeros(periods), -draw.costs(periods), upper=8, is_continuous=True)
    for t in range(periods):
        case.row([made[t], y[t]], [1, -draw.between(4, 20)], upper=0)
        stock = [made[t], kept[t], *kept[:t][-1:]]
        case.row_around(stock, [1, -1, 1][: len(stock)], below=0, above=0)
