"""Exact points: for each way to take items from the first sets, the most from the last."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.enumeration import feasible_points, is_small, totals
from pyomo_ssal.search.lookup_table.records import Stack, Subtree
from pyomo_ssal.search.meet_in_the_middle.plan import MOST_ITEMS, plan_for_counts

_WORK_PER_CALL = 50_000_000


def most_by_count(
    knapsacks: Knapsacks, sets: Sequence[Ints], work: float, clock: Clock
) -> Ints | None:
    """An array with an axis for each set but the last, holding -1 where no point exists.

    None if that takes more than `work`, which is counted in rough nanoseconds but does not
    depend on the machine.
    """
    if knapsacks.width > MOST_ITEMS:
        return None
    shape = [len(items) + 1 for items in sets[:-1]]
    cell, in_last = np.zeros((2, knapsacks.width), np.int64)
    for axis, items in enumerate(sets[:-1]):
        cell[items] = math.prod(shape[axis + 1 :])
    in_last[sets[-1]] = 1
    most = np.full(math.prod(shape), -1)
    weights = knapsacks.weights.dense()
    if is_small(*weights.shape):
        points = feasible_points(weights, knapsacks.capacity)
        np.maximum.at(most, totals(points, cell), totals(points, in_last))
    elif not _search(weights, knapsacks.capacity, in_last, cell, most, work, clock):
        return None
    return most.reshape(shape)


def _search(
    weights: Floats, capacity: Floats, profit: Ints, cell: Ints, most: Ints,
    work: float, clock: Clock,
) -> bool:  # fmt: skip
    job = plan_for_counts(weights, capacity, profit, cell)
    if job.seconds * 1e9 > work:
        return False

    from pyomo_ssal.search.lookup_table.lookup import Query
    from pyomo_ssal.search.meet_in_the_middle.kernel import walk_for_counts

    table, query = job.build_table(), Query.for_rows(len(capacity))
    stack, depth = Stack.at(Subtree(), job.origin, job.head), 0
    while depth >= 0 and query.work[0] < work:
        clock.check()
        until = query.work[0] + _WORK_PER_CALL
        depth = walk_for_counts(job.rules, job.head, table, stack, query, most, depth, until)
    return depth < 0
