"""Public instances in layouts that only the benchmarks need."""

import gzip
import re

import formulations
import implied
import numpy as np
import packings
import pyomo.environ as pyo


class Numbers:
    def __init__(self, text):
        self.text = text
        self._found = map(float, re.findall(r"-?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?", text))

    def count(self):
        return int(next(self._found))

    def table(self, *shape):
        return np.fromiter(self._found, float, np.prod(shape)).reshape(shape)


def read(family, path):
    content = path.read_bytes()
    text = (gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content).decode(
        "latin1"
    )
    if family == "conflicts":
        return _conflicts(*text.split("set E"))
    return _READERS[path.parent.name](Numbers(text))


def _holmberg(numbers):
    sites, customers = numbers.count(), numbers.count()
    capacities, rents = numbers.table(sites, 2).T
    demands = numbers.table(customers)
    return formulations.location(capacities, rents, demands, numbers.table(sites, customers))


def _diaz(numbers):
    customers, sites = numbers.count(), numbers.count()
    costs, demands = numbers.table(customers, sites).T, numbers.table(customers)
    rents, capacities = numbers.table(2, sites)
    return formulations.location(capacities, rents, demands, costs)


def _split_demand(numbers):
    sites, customers = numbers.count(), numbers.count()
    capacities, rents = numbers.table(sites, 2).T
    demands, *costs = numbers.table(customers, 1 + sites).T
    return formulations.location(capacities, rents, demands, np.array(costs), may_split=True)


def _p_median(numbers):
    _, _, towns, medians, capacity = (numbers.count() for _ in range(5))
    _, east, north, demands = numbers.table(towns, 4).T
    distances = np.floor(np.hypot(east[:, None] - east, north[:, None] - north))
    model = formulations.location([capacity] * towns, [0] * towns, demands, distances)
    model.rows.add(pyo.quicksum(model.y.values()) == medians)
    return model


def _sacks(numbers):
    sacks, items = numbers.count(), numbers.count()
    capacities = numbers.table(sacks)
    weights, profits = numbers.table(items, 2).T
    return formulations.multiple_knapsack(profits, weights, capacities)


def _bins(numbers):
    """With a quarter more bins than the weights need."""
    items, capacity = numbers.count(), numbers.count()
    weights = numbers.table(items)
    return formulations.bin_packing(weights, capacity, 1 + int(1.25 * weights.sum() / capacity))


def _groups(numbers):
    groups, options, rows = (numbers.count() for _ in range(3))
    capacities = numbers.table(rows)
    table = numbers.table(groups, 1 + options * (1 + rows))[:, 1:].reshape(groups, options, -1)
    profits, *weights = np.moveaxis(table, 2, 0)
    return formulations.multiple_choice(profits, weights, capacities)


def _conflicts(items_text, pairs_text):
    numbers = Numbers(items_text)
    items, capacity = numbers.count(), numbers.count()
    _, profits, weights = numbers.table(items, 3).T
    pairs = re.findall(r"(\d+)\s+(\d+)", pairs_text)
    return formulations.with_conflicts(profits, weights, capacity, pairs)


_READERS = {
    "holmberg": _holmberg,
    "diaz": _diaz,
    "cflp": _split_demand,
    "pmedcap": _p_median,
    "multiknap": _sacks,
    "binpack": _bins,
    "mmkp": _groups,
    "sscflp": _holmberg,
    **packings.READERS,
    **implied.READERS,
}
