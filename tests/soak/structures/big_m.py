"""Quantities that a binary switches off by a large coefficient."""

import itertools

import numpy as np

from .parts import add_budgets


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


def _big_m(draw, enough):
    return max(enough, draw.one_of(1, 1000, 1000, 10**4, 10**7))


def _add_lots(case, draw, demand):
    """Set-ups, production and stock for each product and period, planted lot for lot."""
    total, holding = 1 + int(demand.sum()), draw.one_of(1, 1, draw.between(1, 5, demand.shape))
    setup = case.variables(demand > 0, -draw.between(50, 300, demand.shape))
    made = case.variables(demand, 0, total, is_continuous=True)
    kept = case.variables(0 * demand, -holding, total, is_continuous=True)
    case.no_upper |= {*made.ravel().tolist(), *kept.ravel().tolist()}
    big = _big_m(draw, total)
    for product, period in np.ndindex(demand.shape):
        case.row([made[product, period], setup[product, period]], [1, -big], upper=0)
        stock = [made[product, period], kept[product, period], *kept[product, :period][-1:]]
        case.row_around(stock, [1, -1, 1][: len(stock)], below=0, above=0)
    return setup, made


def lot_sizes(case, draw):
    """One product over a few periods."""
    _add_lots(case, draw, draw.between(0, draw.one_of(3, 40), (1, draw.size(3, 5))))


def shared_lot_sizes(case, draw):
    """Products with lumpy demand share a machine, and each set-up takes some of its time."""
    case.is_plain |= draw.chance(0.7)
    shape = 3, 12
    demand = draw.between(1, draw.random.choice([3, 40], shape), shape)
    setup, made = _add_lots(case, draw, demand * (draw.random.random(shape) < 0.7))
    periods, times = np.vstack((made, setup)).T, np.repeat([1, draw.between(0, 8)], shape[0])
    capacity = max(case.load(columns, times) for columns in periods) + draw.between(0, 70)
    for columns in periods:
        case.row(columns, times, upper=capacity)


def fixed_charges(case, draw):
    """Sources supply sinks, and each link that is used has a charge."""
    flows = draw.between(0, 9, (draw.between(2, 3), draw.size(2, 4)))
    used = case.variables(flows > 0, -draw.between(10, 90, flows.shape))
    sent = case.variables(flows, -draw.between(1, 9, flows.shape), 30, is_continuous=True)
    case.no_upper |= set(sent.ravel().tolist())
    big = _big_m(draw, 30)
    for link in zip(sent.ravel(), used.ravel()):
        case.row(link, [1, -big], upper=0)
    for source in sent:
        case.row_around(source, 1, above=draw.between(0, 9))
    for sink in sent.T:
        case.row_around(sink, 1, below=0, above=draw.one_of(0, np.inf))


def schedule(case, draw):
    """Jobs on one machine, of which each pair has an order, and at times a budget beside them."""
    jobs = draw.between(3, 5)
    length, release = draw.between(5, 20, jobs), draw.between(0, 10, jobs)
    horizon, planted = 10 + int(length.sum()), 10 + np.cumsum(length) - length
    start = case.variables(planted, -draw.between(1, 5, jobs), horizon, release, is_continuous=True)
    case.no_upper |= set(start.tolist()) if draw.chance(0.6) else set()
    pairs, big = list(itertools.combinations(range(jobs), 2)), _big_m(draw, 2 * horizon)
    for (one, other), is_before in zip(pairs, case.variables(np.ones(len(pairs)), 0)):
        columns = [start[one], start[other], is_before]
        case.row(columns, [1, -1, big], upper=big - int(length[one]))
        case.row(columns, [-1, 1, -big], upper=-int(length[other]))
    if draw.chance(0.6):
        add_budgets(case, draw, draw.between(1, 4), draw.taken(draw.between(5, 12)))
