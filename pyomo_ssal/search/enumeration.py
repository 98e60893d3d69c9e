"""Every feasible point of a small system, in plain numpy, so that no compiler is waited for."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.optima import NOTHING, Optima
from pyomo_ssal.search.runner import JobRunner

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
        points = feasible_points(knapsacks.weights.dense(), knapsacks.capacity)
        worth = np.minimum(totals(points, part.profit), part.cap)
        if worth.max(initial=NOTHING) < part.start.cutoff:
            return part.start
        is_best = worth == worth.max()
        return Optima(
            part.margin,
            best=int(worth.max()),
            second=int(worth[~is_best].max(initial=NOTHING)),
            listed=int(is_best.sum()),
            always=int(np.bitwise_and.reduce(points[is_best])),
            ever=int(np.bitwise_or.reduce(points[is_best])),
            representative=int(points[is_best].min()),
        )


def is_small(rows: int, items: int) -> bool:
    return items < 30 and (rows + 2) << items <= _MOST_CELLS


def feasible_points(weights: Floats, capacity: Floats) -> Ints:
    """The points with weights.x <= capacity, as integers with bit j for variable j."""
    relief = relief_from(weights.T)
    points, room = np.zeros(1, np.int64), capacity[:, None]
    for item in range(weights.shape[1]):
        points = np.concatenate((points, points | (1 << item)))
        room = np.hstack((room, room - weights[:, [item]]))
        can_fit = np.all(room >= -relief[item + 1][:, None], axis=0)
        points, room = points[can_fit], room[:, can_fit]
    return points[np.all(room >= 0, axis=0)]


def relief_from(item_weights: Floats) -> Floats:
    """For each position and row, the most room that the items from there on can give back."""
    negative = np.vstack((np.minimum(item_weights, 0), np.zeros(item_weights.shape[1])))
    return np.ascontiguousarray(-np.cumsum(negative[::-1], axis=0)[::-1])


def totals(points: Ints, per_item: Ints) -> Ints:
    total = np.zeros(len(points), np.int64)
    for item in np.flatnonzero(per_item):
        total += per_item[item] * (points >> item & 1)
    return total
