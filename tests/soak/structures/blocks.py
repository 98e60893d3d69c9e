"""Items that go into blocks: agents, sacks, plants, bins and machines."""

import itertools

import numpy as np

from .parts import add_sites, capacities, each_once, fraction, placement, quantity


def assignment(case, draw):
    blocks, items = draw.between(2, 4), draw.size(4, 8)
    weights = draw.block_weights(blocks, items)
    x = case.variables(placement(draw, blocks, items), draw.one_of(1, -1) * draw.profits(weights))
    for _ in range(draw.one_of(1, 1, 1, 2)):
        for own, row in zip(x, weights):
            case.row_around(own, row, above=draw.room())
        weights = draw.block_weights(blocks, items)
    each_once(case, draw, x)


def sacks(case, draw):
    blocks, items = draw.between(2, 4), draw.size(5, 12)
    weights = draw.block_weights(blocks, items)
    x = case.variables(placement(draw, blocks, items, True), draw.profits(weights[0]))
    for own, row in zip(x, weights):
        case.row_around(own, row, above=draw.room())
    for column in x.T:
        case.row(column, 1, upper=1)


def full_sacks(case, draw):
    """Nearly all ratios of worth to weight are tied, and the planted point fills every sack."""
    blocks, units = draw.between(3, 4), draw.between(2, 25, draw.between(14, 18))
    weight, worth = draw.one_of((1, 3), (3, 11), (7, 3), (3, 1), (5, 7))
    profits = worth * units + draw.taken(len(units), 0.04)
    x = case.variables(placement(draw, blocks, len(units), True), profits)
    for own in x:
        case.row_around(own, weight * units, above=0)
    for column in x.T:
        case.row(column, 1, upper=1)


def plants(case, draw):
    blocks, items = draw.between(2, 5), draw.size(4, 7)
    weights, placed = draw.block_weights(blocks, items), placement(draw, blocks, items)
    is_median = draw.chance(0.2)
    y = case.variables(placed.any(axis=1), 0 if is_median else -2 * draw.costs(blocks))
    x = case.variables(placed, -draw.costs(blocks, items))
    add_sites(case, draw, y, x, weights, capacities(case, draw, x, weights))
    each_once(case, draw, x)
    if is_median:
        case.row_around(y, 1, below=draw.one_of(0, np.inf), above=0)


def bins(case, draw):
    blocks, items = draw.size(3, 4), draw.size(5, 8)
    weights = np.tile(draw.weights(items), (blocks, 1))
    y = case.variables(np.ones(blocks), -1)
    x = case.variables(placement(draw, blocks, items), 0)
    add_sites(case, draw, y, x, weights, [max(capacities(case, draw, x, weights))] * blocks)
    each_once(case, draw, x)
    for earlier, later in itertools.pairwise(y) if draw.chance(0.3) else ():
        case.row([later, earlier], [1, -1], upper=0)


def packings(case, draw):
    """Identical blocks with counts, resources, sizes, conflicts and rows between them."""
    blocks, items, most = draw.one_of((3, 7, 1), (4, 6, 1), (5, 5, 1), (4, 4, 3), (5, 3, 4))
    blocks, items = blocks * draw.growth, items * draw.growth
    placed = sum(placement(draw, blocks, items) for _ in range(most))
    sizes = draw.one_of(1, 1, 1, 2)
    y = case.variables(
        np.eye(sizes)[[0] * blocks], -np.abs(draw.costs(sizes)), draw.one_of(1, 1, 2)
    )
    x = case.variables(placed, -draw.chance(0.15) * np.abs(draw.costs(items)), most)
    for _ in range(draw.one_of(1, 1, 2, 3)):
        weights = np.tile(draw.weights(items), (blocks, 1))
        weights[-1, -1] += draw.chance(0.1)
        capacity = max(capacities(case, draw, x, weights))
        if sizes == 1:
            add_sites(case, draw, y[:, 0], x, weights, [capacity] * blocks)
        for indicators, own, row in zip(y, x, weights) if sizes > 1 else ():
            case.row([*own, *indicators], [*row, -capacity, -capacity // 2], upper=0)
            case.row(indicators, 1, upper=1)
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
        case.no_upper |= {j for j in family.ravel().tolist() if case.upper[j] > 1}


def identical_machines(case, draw):
    blocks, items = draw.between(3, 5), draw.size(7, 9)
    x, times = case.variables(placement(draw, blocks, items), 0), np.abs(draw.weights(items))
    end = quantity(case, draw, times.sum(), -draw.one_of(1, 1, 3))
    case.is_continuous[end] = draw.chance(0.6)
    for own in x:
        case.row([*own, end], [*times, -1], upper=draw.one_of(0, 0, 0, 0, 0, 1))
    each_once(case, draw, x)
    case.no_upper |= {end} if draw.chance(0.5) else set()


def capacities_with_a_price(case, draw):
    blocks, items = draw.between(2, 4), draw.size(4, 7)
    weights, has_indicators = draw.block_weights(blocks, items), draw.chance(0.6)
    y = case.variables(np.ones(blocks), -2 * draw.costs(blocks) * has_indicators)
    x = case.variables(placement(draw, blocks, items), -draw.costs(blocks, items))
    price, is_whole = draw.one_of(1, 3, 1000), draw.chance(0.2)
    for indicator, own, row in zip(y, x, weights):
        over = quantity(case, draw, np.abs(row).sum(), -price)
        case.is_continuous[over] = not is_whole
        case.no_upper |= {over} if draw.chance(0.7) else set()
        room = draw.between(1, 1 + np.abs(row).sum() // 2)
        case.row(
            [*own, over, indicator],
            [*row, -1, -room * has_indicators],
            upper=room * (not has_indicators),
        )
    each_once(case, draw, x)


def overtime(case, draw):
    """Part of an hour costs about as much as moving a job, so each decimal can change the plan."""
    case.is_plain |= draw.chance(0.6)
    blocks, items = draw.between(2, 3), draw.size(5, 8)
    hours, price = draw.between(2, 4, items), draw.between(5, 20)
    x = case.variables(placement(draw, blocks, items), -draw.between(1, 30, (blocks, items)))
    least_paid, extra = (fraction(case, draw) if draw.chance(p) else 0 for p in (0.6, 0.3))
    most = int(hours.sum())
    over = case.variables([most] * blocks, -price, most, least_paid, is_continuous=True)
    case.no_upper |= set(over.tolist())
    for own, overrun in zip(x, over):
        case.row([*own, overrun], [*hours, -1], upper=most // blocks + 1 + extra)
    each_once(case, draw, x)


def trucks(case, draw):
    """Two or three items fill a truck, so that any one number can change how many are needed."""
    blocks, items = draw.size(5, 6), draw.size(5, 7)
    weights = np.tile(draw.between(20, 60, items), (blocks, 1))
    y = case.variables(np.ones(blocks), -draw.one_of(1, 1, 7))
    x = case.variables(np.eye(blocks)[:, np.arange(items) % blocks], 0)
    add_sites(case, draw, y, x, weights, [draw.between(70, 120)] * blocks)
    each_once(case, draw, x)
