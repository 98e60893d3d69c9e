"""Finds the exact points of hull cuts: for given counts from some sets, the most from another."""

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

#: The clock is checked after this much work, in rough nanoseconds.
_WORK_PER_CALL = 50_000_000


def most_by_count(
    knapsacks: Knapsacks, sets: Sequence[Ints], work: float, clock: Clock
) -> Ints | None:
    """Return the most items of the last set that fit, for each count of items from the others.

    The array has an axis for each set but the last, and holds -1 where no solution exists. Returns
    None if that takes more than `work`, which is counted in rough nanoseconds but does not depend
    on the machine.
    """
    if knapsacks.width > MOST_ITEMS:
        return None
    shape = [len(items) + 1 for items in sets[:-1]]
    # For a solution x, cell.x is its position in the flat array, and in_last.x its value there.
    cell, in_last = np.zeros((2, knapsacks.width), np.int64)
    for axis, items in enumerate(sets[:-1]):
        cell[items] = math.prod(shape[axis + 1 :])
    in_last[sets[-1]] = 1
    most = np.full(math.prod(shape), -1)
    weights = knapsacks.weights.dense()
    if is_small(*weights.shape):
        solutions = feasible_points(weights, knapsacks.capacity)
        np.maximum.at(most, totals(solutions, cell), totals(solutions, in_last))
    elif not _search(weights, knapsacks.capacity, in_last, cell, most, work, clock):
        return None
    return most.reshape(shape)


def _search(
    weights: Floats, capacity: Floats, profit: Ints, cell: Ints, most: Ints,
    work: float, clock: Clock,
) -> bool:  # fmt: skip
    """Fill `most` by the compiled search, and return whether that finished within `work`."""
    job = plan_for_counts(weights, capacity, profit, cell)
    if job.seconds * 1e9 > work:
        return False

    from pyomo_ssal.search.lookup_table.lookup import Query
    from pyomo_ssal.search.meet_in_the_middle.kernel import search_for_counts

    table = job.build_table()
    query = Query.for_rows(len(capacity))
    stack = Stack.at(Subtree(), job.origin, job.head)
    depth = 0
    while depth >= 0 and query.work[0] < work:
        clock.check()
        until = query.work[0] + _WORK_PER_CALL
        depth = search_for_counts(job.pruning, job.head, table, stack, query, most, depth, until)
    return depth < 0
