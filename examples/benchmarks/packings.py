"""Public instances of bins, rolls, machines and assembly lines, in their textbook formulations.

Each model has as many blocks as a first fit needs, which is what a modeller would do.
"""

import itertools
import math
import re

import numpy as np
import pyomo.environ as pyo
from formulations import dot, each_once, limit_each, minimising, new_model, variables

#: Bins of these sizes each cost their size.
SIZES = np.array([100, 120, 150])


def _first_fit(loads, capacities):
    """The number of bins, for a row of loads for each item."""
    rooms = np.tile(capacities, (len(loads), 1))
    for load in loads[np.argsort(-(loads / capacities).sum(axis=1), kind="stable")]:
        rooms[np.all(rooms >= load, axis=1).argmax()] -= load
    return int(np.any(rooms < capacities, axis=1).sum())


def _fewest_bins(loads, capacities, bins=None):
    bins = bins or _first_fit(loads, capacities)
    x, y = variables(model := new_model(), "x", bins, len(loads)), variables(model, "y", bins)
    for own, used in zip(x, y):
        limit_each(model, (dot(row, own) for row in loads.T), (int(c) * used for c in capacities))
    each_once(model, x.T)
    return minimising(model, pyo.quicksum(y)), x, y


def cutstock(numbers):
    kinds, width = numbers.count(), numbers.count()
    widths, needs = numbers.table(kinds, 2).T.astype(int)
    rolls = _first_fit(widths.repeat(needs)[:, None], np.array([width]))
    x = variables(model := new_model(), "x", rolls, kinds, domain=pyo.NonNegativeIntegers)
    y = variables(model, "y", rolls)
    limit_each(model, (dot(widths, own) for own in x), width * y)
    limit_each(model, needs.tolist(), map(pyo.quicksum, x.T))
    return minimising(model, pyo.quicksum(y))


def vector(numbers):
    capacities = numbers.table(resources := numbers.count())
    items = numbers.table(numbers.count(), resources + 1)
    return _fewest_bins(items[:, :-1].repeat(items[:, -1].astype(int), axis=0), capacities)[0]


def temporal(numbers):
    """A resource for each moment at which no later one has all the same jobs running."""
    jobs, capacity, _, _ = (numbers.count() for _ in range(4))
    _, starts, ends, weights = numbers.table(jobs, 4).T
    moments = np.unique(starts)
    runs = (starts <= moments[:, None]) & (moments[:, None] < ends)
    peaks = runs[np.append(np.any(runs[:-1] & ~runs[1:], axis=1), True)]
    return _fewest_bins((peaks * weights).T, np.full(len(peaks), float(capacity)))[0]


def sizes_and_conflicts(numbers):
    items = [list(map(int, line.split())) for line in numbers.text.strip().splitlines()[1:]]
    weights = [weight for _, weight, *_ in items]
    pairs = {tuple(sorted((one - 1, other - 1))) for one, _, *others in items for other in others}
    bins = math.ceil(1.25 * sum(weights) / SIZES.min())
    x, y = variables(model := new_model(), "x", bins, len(items)), variables(model, "y", bins, 3)
    for own, size in zip(x, y):
        model.rows.add(dot(weights, own) <= dot(SIZES, size))
        limit_each(
            model, [sum(size), *(own[i] + own[j] for i, j in sorted(pairs))], itertools.repeat(1)
        )
    each_once(model, x.T)
    return minimising(model, dot(np.tile(SIZES, bins), y))


def makespan(numbers):
    machines, jobs = numbers.count(), numbers.count()
    times, x = numbers.table(jobs), variables(model := new_model(), "x", machines, jobs)
    model.end = pyo.Var(domain=pyo.NonNegativeIntegers)
    limit_each(model, (dot(times, own) for own in x), itertools.repeat(model.end))
    each_once(model, x.T)
    return minimising(model, model.end)


def line_balancing(numbers):
    """With a quarter more stations than the times need, and these used from the front."""
    sections = {
        name: np.array(re.findall(r"\d+", body), int)
        for name, body in re.findall(r"<(.*?)>([^<]*)", numbers.text)
    }
    times, cycle = sections["task times"][1::2], sections["cycle time"]
    stations = math.ceil(1.25 * times.sum() / cycle[0])
    model, x, y = _fewest_bins(times[:, None], cycle, stations)
    station_of = [dot(range(1, stations + 1), own) for own in x.T]
    for earlier, later in sections["precedence relations"].reshape(-1, 2) - 1:
        model.rows.add(station_of[earlier] <= station_of[later])
    limit_each(model, y[1:], y)
    return model


READERS = {
    "cutstock": cutstock,
    "vector": vector,
    "temporal": temporal,
    "varbins": sizes_and_conflicts,
    "binconflicts": sizes_and_conflicts,
    "makespan": makespan,
    "salbp": line_balancing,
}
