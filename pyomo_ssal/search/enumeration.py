"""Complete enumeration lists every feasible solution of a small system over binaries.

It uses only numpy, so a small model never waits for the compiler.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.optima import NOTHING, Optima
from pyomo_ssal.search.runner import JobRunner

#: The most numbers that the list of solutions and their slacks may hold.
_MOST_CELLS = 2**22


class Enumeration(Search):
    name = "enumeration"

    @classmethod
    def plan(cls, part: Part) -> Enumeration | None:
        return cls(part) if is_small(len(part.knapsacks), part.knapsacks.width) else None

    @property
    def seconds(self) -> float:
        return 0.0

    def run(self, runner: JobRunner) -> Optima:
        part, knapsacks = self.part, self.part.knapsacks
        solutions = feasible_points(knapsacks.weights.dense(), knapsacks.capacity)
        profit = np.minimum(totals(solutions, part.profit), part.cap)
        if profit.max(initial=NOTHING) < part.start.cutoff:
            return part.start
        is_best = profit == profit.max()
        return Optima(
            part.margin,
            best=int(profit.max()),
            second=int(profit[~is_best].max(initial=NOTHING)),
            listed=int(is_best.sum()),
            always=int(np.bitwise_and.reduce(solutions[is_best])),
            ever=int(np.bitwise_or.reduce(solutions[is_best])),
            representative=int(solutions[is_best].min()),
        )


def is_small(rows: int, items: int) -> bool:
    """Whether a system is small enough to enumerate, even if every binary point is feasible."""
    return items < 30 and (rows + 2) * 2**items <= _MOST_CELLS


def feasible_points(weights: Floats, capacity: Floats) -> Ints:
    """Return every binary x with weights.x <= capacity, as an integer with bit j for variable j."""
    freeable = freeable_capacity(weights.T)
    points = np.zeros(1, np.int64)
    slack = capacity[:, None]
    for item in range(weights.shape[1]):
        points = np.concatenate((points, points | (1 << item)))
        slack = np.hstack((slack, slack - weights[:, [item]]))
        # A partial solution is dropped only if no choice of the later items can repair it.
        can_fit = np.all(slack >= -freeable[item + 1][:, None], axis=0)
        points, slack = points[can_fit], slack[:, can_fit]
    return points[np.all(slack >= 0, axis=0)]


def freeable_capacity(item_weights: Floats) -> Floats:
    """Return, at [j, i], the capacity of row i that the negative weights from item j on can free.

    The result ends with zeros, for the position after the last item.
    """
    negative = np.vstack((np.minimum(item_weights, 0), np.zeros(item_weights.shape[1])))
    return np.ascontiguousarray(-np.cumsum(negative[::-1], axis=0)[::-1])


def totals(points: Ints, per_item: Ints) -> Ints:
    """Return per_item.x for each x of `feasible_points`."""
    total = np.zeros(len(points), np.int64)
    for item in np.flatnonzero(per_item):
        total += per_item[item] * ((points >> item) & 1)
    return total
