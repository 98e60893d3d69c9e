"""Where the sparse walk starts from, and what it is to reach."""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.points.interface import Attempt
from pyomo_ssal.points.landscape import Landscape
from pyomo_ssal.points.sparse.kernel import walk
from pyomo_ssal.points.sparse.records import CHOSEN, WORK, Pace, Sets, Terrain, Trial, Walker

#: No move is worth breaking a goal of this weight.
_FIRM = 1e6
#: Work is counted in entries of the rows. An attempt does this much, or this much for each entry.
_WORK, _WORK_PER_ENTRY, _SECONDS_PER_WORK = 4_000_000, 60, 2.5e-9


class SparseWalk:
    def __init__(self, landscape: Landscape, terrain: Terrain, pace: Pace, seed: int) -> None:
        self._landscape, self._terrain, self._pace = landscape, terrain, pace
        weight = _first_weights(landscape)
        rows, width = len(terrain.follower_of), landscape.problem.width
        self._walker = Walker(
            point=terrain.start.copy(),
            best=terrain.start.copy(),
            limit=np.append(landscape.limit, math.inf),
            excess=np.zeros(rows),
            weight=weight.copy(),
            first_weight=weight,
            tabu_until=np.zeros(width, np.int64),
            broken=Sets.empty([0, rows]),
            helpers=Sets.empty(terrain.row_start),
            moved=Sets.empty([0, width]),
            counters=np.zeros(CHOSEN + 1, np.int64),
            random=np.array([seed], np.uint64),
        )
        self._trial = Trial.empty(width)
        self._own_best: Floats | None = None

    def attempt(self, best: Floats | None) -> Attempt:
        landscape, terrain, walker = self._landscape, self._terrain, self._walker
        # A little less, so that rounding cannot hide a point that just has it.
        gain = 0.999 * landscape.least_gain(walker.point if best is None else best)
        if best is not None:
            if landscape.is_better(best, self._own_best):
                walker.point[:] = self._own_best = best
            walker.limit[-1] = -(landscape.profit @ best + gain) / terrain.goal_unit
        work, point = max(_WORK, _WORK_PER_ENTRY * len(terrain.value)), None
        if walk(terrain, walker, self._trial, self._pace, gain / terrain.goal_unit, work):
            self._own_best = point = walker.best.copy()
        return Attempt(point, _SECONDS_PER_WORK * int(walker.counters[WORK]))


def _first_weights(landscape: Landscape) -> Floats:
    """A flat goal is firm. So are the rows over its variables alone, such as an order of bins."""
    rows, pays = landscape.rows, landscape.problem.pays
    is_firm = np.append(rows.row_sums(~pays[rows.column]) == 0, True) & _is_flat(landscape)
    return np.where(is_firm, _FIRM, 1.0)


def _is_flat(landscape: Landscape) -> bool:
    """Whether the objective only counts a few of the decisions, such as bins, or is a level.

    Trading it against the rows then tells the walk nothing. It is better met once and for all.
    """
    pays, is_decision = landscape.problem.pays, landscape.is_decision
    is_uniform = len(np.unique(np.abs(landscape.profit[pays]))) == 1
    return is_uniform and bool(is_decision[pays].all() and 2 * pays.sum() < is_decision.sum())
