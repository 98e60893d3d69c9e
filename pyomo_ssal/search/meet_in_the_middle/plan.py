"""Plans the search: which items go into the table, and how long the search will take."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, pack_bits
from pyomo_ssal.search.enumeration import freeable_capacity
from pyomo_ssal.search.lookup_table.jobs import TableJob, most_slots
from pyomo_ssal.search.lookup_table.records import Moves, Origin
from pyomo_ssal.search.meet_in_the_middle.records import Pruning
from pyomo_ssal.search.optima import NOTHING

MOST_ITEMS = 128
#: The number of sets of items that the estimate of the tree's size follows.
_SAMPLE_SIZE = 128
#: If this share of the rows has no negative weight, only those rows are indexed.
_LEAST_NONNEGATIVE_SHARE = 0.75
#: The estimate stops counting nodes here, far beyond any search that could finish.
_MOST_NODES = 1e30
#: These times were measured on one core.
_BUILD_SECONDS = 6e-9  # per table entry and row
_NODE_SECONDS = 3.5e-9  # per node and row
_SCAN_SECONDS = 6e-11  # per entry scanned


class MeetInTheMiddleJob(TableJob):
    def build_table(self) -> Any:
        from pyomo_ssal.search.lookup_table.building import build_table

        return build_table(self.tail, self.pruning.indexed_rows, math.inf, band_by_section=False)

    def kernel(self) -> Any:
        from pyomo_ssal.search.meet_in_the_middle.kernel import search_for_optima

        return search_for_optima


def plan_for_optima(weights: Floats, capacity: Floats, profit: Ints) -> MeetInTheMiddleJob:
    """Return the job that maximises the profit."""
    # Complementing the variables that have no positive weight turns covering into packing.
    starts_at_one = np.all(weights <= 0, axis=0)
    ones = np.flatnonzero(starts_at_one)
    solution = pack_bits(np.zeros_like(ones), ones, 1, len(profit))[0]
    origin = Origin(capacity - weights @ starts_at_one, int(profit[ones].sum()), 0, solution)
    direction = np.where(starts_at_one, -1, 1)
    return _plan(origin, weights * direction, profit * direction, np.zeros_like(profit))


def plan_for_counts(
    weights: Floats, capacity: Floats, profit: Ints, cardinality: Ints
) -> MeetInTheMiddleJob:
    """Return the job whose table has a section for each sum of `cardinality`."""
    return _plan(Origin(capacity, 0, 0, np.zeros(1, np.uint64)), weights, profit, cardinality)


def _plan(origin: Origin, weights: Floats, profit: Ints, cardinality: Ints) -> MeetInTheMiddleJob:
    """Return the job with the split into head and tail that has the least estimated time."""
    rows, width = weights.shape
    size = np.abs(weights)
    relative_size = (size / size.sum(axis=1, keepdims=True)).sum(axis=0)
    heaviest_first = np.argsort(-relative_size, kind="stable")
    items = np.arange(width)
    moves = Moves(
        weight=weights.T,
        profit=profit,
        cardinality=cardinality,
        cost=np.zeros(width),
        group=items,
        flips=pack_bits(items, items, width, width),
    ).take(heaviest_first)

    nodes = _estimate_nodes(moves.weight, origin.slack)
    # The arrays below have an entry for each length of tail that fits into memory.
    tail_length = np.arange(min(width, most_slots(rows).bit_length() - 1) + 1)
    entries = 2.0**tail_length
    # Rows with negative weights must stay out of the index for the scan to stop at a ceiling.
    is_nonnegative = np.all(moves.weight >= 0, axis=0)
    has_ceiling = is_nonnegative.mean() >= _LEAST_NONNEGATIVE_SHARE
    scanned = entries * (0.6 / np.sqrt(tail_length + 1) if has_ceiling else 1.0)
    per_node = (rows + 20) * _NODE_SECONDS + scanned * _SCAN_SECONDS
    seconds = entries * (rows + 10) * _BUILD_SECONDS + nodes[width - tail_length] * per_node
    split = width - int(np.argmin(seconds))

    if has_ceiling:
        largest_profit = int(moves.profit[split:].max(initial=1))
        indexed_rows = int(is_nonnegative.sum())
    else:
        largest_profit = -NOTHING
        indexed_rows = rows
    indexed_first = np.argsort(~is_nonnegative, kind="stable")
    moves = moves._replace(weight=moves.weight[:, indexed_first])
    gain = np.cumsum(np.maximum(moves.profit, 0)[::-1])[::-1].copy()
    return MeetInTheMiddleJob(
        origin=origin._replace(slack=origin.slack[indexed_first]),
        head=moves.take(slice(split)),
        tail=moves.take(slice(split, None)),
        pruning=Pruning(freeable_capacity(moves.weight), gain, largest_profit, indexed_rows),
        nodes=float(nodes[split]),
        seconds=float(seconds.min()),
    )


def _estimate_nodes(item_weights: Floats, slack: Floats) -> Floats:
    """Estimate, for each h, how many sets of the first h items can fit.

    The method is sequential importance sampling, and `sample` holds the slacks of the sampled sets.
    """
    freeable = freeable_capacity(item_weights)
    random = np.random.default_rng(0)
    nodes = np.full(len(item_weights) + 1, _MOST_NODES)
    nodes[0] = 1.0
    sample = slack[None]
    for item, weight in enumerate(item_weights):
        taken = sample - weight
        grown = np.vstack((sample, taken[np.all(taken >= -freeable[item + 1], axis=1)]))
        nodes[item + 1] = nodes[item] * len(grown) / len(sample)
        if nodes[item + 1] > _MOST_NODES:
            break
        sample = grown[random.permutation(len(grown))[:_SAMPLE_SIZE]]
    return nodes
