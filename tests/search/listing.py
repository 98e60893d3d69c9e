"""Judging a search by a list of every feasible point."""

import math

import numpy as np
from support import all_points

from pyomo_ssal.core.arrays import Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.highs import HighsLP
from pyomo_ssal.scheduling.policy import Policy
from pyomo_ssal.search.control import SearchControl
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.optima import ONE_OPTIMUM
from pyomo_ssal.search.runner import JobRunner


def part_of(weights, capacity, profit, margin):
    knapsacks = Knapsacks(Matrix.from_dense(np.array(weights, float)), np.array(capacity, float))
    return Part(knapsacks, np.array(profit), margin, lambda lp: HighsLP(lp, Clock(math.inf)))


def run(search, threads=1, executor=None):
    control = SearchControl(Policy(Clock(60)), threads, executor is not None)
    return search.run(JobRunner(control, executor, watcher=search.part.note))


def assert_right(search, **how):
    """The best point, the bound, and what an objective cut would take from the ties."""
    part, optima = search.part, run(search, **how)
    weights, best_known = part.knapsacks.weights.dense(), part.best_known
    points = all_points(len(part.profit))
    points = points[np.all(points @ weights.T <= part.knapsacks.capacity, axis=1)]
    if not len(points):
        assert best_known.solution is None
        return
    worth = points @ part.profit
    assert best_known.profit == worth.max() == best_known.solution @ part.profit <= best_known.bound
    assert np.all(weights @ best_known.solution <= part.knapsacks.capacity)
    if part.margin != ONE_OPTIMUM:
        backbone, point = optima.backbone(len(part.profit)), optima.point(len(part.profit))
        differs = np.any(points[:, backbone] != point[backbone], axis=1)
        assert (
            np.all(worth[differs] <= worth.max() - optima.gap_to_second)
            and optima.gap_to_second >= 1
        )
        assert backbone.all() or np.sum(worth >= worth.max() - part.margin) > 1
