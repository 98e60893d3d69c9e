"""Planning the meet-in-the-middle search: which items go into the table, and how long it will take."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, pack_bits
from pyomo_ssal.search.enumeration import relief_from
from pyomo_ssal.search.lookup_table.jobs import TableJob, most_slots
from pyomo_ssal.search.lookup_table.records import Moves, Origin
from pyomo_ssal.search.meet_in_the_middle.records import Packing
from pyomo_ssal.search.optima import NOTHING

MOST_ITEMS = 128
_SAMPLE = 128
_MOSTLY = 0.75
_HOPELESS_NODES = 1e30
#: Measured on one core: per table entry and row, per node and row, and per entry scanned.
_BUILD_SECONDS, _NODE_SECONDS, _SCAN_SECONDS = 6e-9, 3.5e-9, 6e-11


class MeetInTheMiddleJob(TableJob):
    def build_table(self) -> Any:
        from pyomo_ssal.search.lookup_table.building import build_table

        return build_table(self.tail, self.rules.indexed_rows, math.inf, band_by_section=False)

    def kernel(self) -> Any:
        from pyomo_ssal.search.meet_in_the_middle.kernel import walk_for_optima

        return walk_for_optima


def plan_for_optima(weights: Floats, capacity: Floats, profit: Ints) -> MeetInTheMiddleJob:
    # Starting from 1 where a variable only ever gives room turns covering into packing.
    starts_at_one = np.all(weights <= 0, axis=0)
    ones = np.flatnonzero(starts_at_one)
    point = pack_bits(np.zeros_like(ones), ones, 1, len(profit))[0]
    origin = Origin(capacity - weights @ starts_at_one, int(profit[ones].sum()), 0, point)
    direction = np.where(starts_at_one, -1, 1)
    return _plan(origin, weights * direction, profit * direction, np.zeros_like(profit))


def plan_for_counts(
    weights: Floats, capacity: Floats, profit: Ints, count: Ints
) -> MeetInTheMiddleJob:
    return _plan(Origin(capacity, 0, 0, np.zeros(1, np.uint64)), weights, profit, count)


def _plan(origin: Origin, weights: Floats, profit: Ints, count: Ints) -> MeetInTheMiddleJob:
    rows, width = weights.shape
    size = np.abs(weights)
    heaviest_first = np.argsort(
        -(size / size.sum(axis=1, keepdims=True)).sum(axis=0), kind="stable"
    )
    items = np.arange(width)
    moves = Moves(
        weights.T, profit, count, np.zeros(width), items, pack_bits(items, items, width, width)
    ).take(heaviest_first)

    nodes = _estimate_nodes(moves.weight, origin.room)
    tails = np.arange(min(width, most_slots(rows).bit_length() - 1) + 1)
    entries = 2.0**tails
    # Rows with negative weights must stay out of the index for the scan to stop at a horizon.
    only_grows = np.all(moves.weight >= 0, axis=0)
    has_horizon = only_grows.mean() >= _MOSTLY
    scanned = entries * (0.6 / np.sqrt(tails + 1) if has_horizon else 1.0)
    per_node = (rows + 20) * _NODE_SECONDS + scanned * _SCAN_SECONDS
    seconds = entries * (rows + 10) * _BUILD_SECONDS + nodes[width - tails] * per_node
    split = width - int(np.argmin(seconds))

    if has_horizon:
        step, indexed_rows = int(moves.profit[split:].max(initial=1)), int(only_grows.sum())
    else:
        step, indexed_rows = -NOTHING, rows
    indexed_first = np.argsort(~only_grows, kind="stable")
    moves = moves._replace(weight=moves.weight[:, indexed_first])
    gain = np.cumsum(np.maximum(moves.profit, 0)[::-1])[::-1].copy()
    return MeetInTheMiddleJob(
        origin._replace(room=origin.room[indexed_first]),
        moves.take(slice(split)),
        moves.take(slice(split, None)),
        Packing(relief_from(moves.weight), gain, step, indexed_rows),
        float(nodes[split]),
        float(seconds.min()),
    )


def _estimate_nodes(item_weights: Floats, room: Floats) -> Floats:
    """For each h, the sets of the first h items that fit, by sequential importance sampling."""
    relief = relief_from(item_weights)
    random = np.random.default_rng(0)
    nodes = np.full(len(item_weights) + 1, _HOPELESS_NODES)
    nodes[0], sample = 1.0, room[None]
    for item, weight in enumerate(item_weights):
        taken = sample - weight
        grown = np.vstack((sample, taken[np.all(taken >= -relief[item + 1], axis=1)]))
        nodes[item + 1] = nodes[item] * len(grown) / len(sample)
        if nodes[item + 1] > _HOPELESS_NODES:
            break
        sample = grown[random.permutation(len(grown))[:_SAMPLE]]
    return nodes
