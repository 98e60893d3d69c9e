"""Checks a search against a list of every feasible solution."""

import math

import numpy as np
from support import points_that_fit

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
    return search.run(JobRunner(control, executor, watcher=search.part.offer_optima))


def assert_right(search, **how):
    """Check the incumbent, the bound, and the backbone and gap that an objective cut would use."""
    part, optima = search.part, run(search, **how)
    weights, best_known = part.knapsacks.weights.dense(), part.best_known
    points = points_that_fit(weights, part.knapsacks.capacity)
    if not len(points):
        assert best_known.solution is None
        return
    profits = points @ part.profit
    assert (
        best_known.profit == profits.max() == best_known.solution @ part.profit <= best_known.bound
    )
    assert np.all(weights @ best_known.solution <= part.knapsacks.capacity)
    if part.margin != ONE_OPTIMUM:
        backbone, optimum = optima.backbone(len(part.profit)), optima.solution(len(part.profit))
        differs = np.any(points[:, backbone] != optimum[backbone], axis=1)
        assert np.all(profits[differs] <= profits.max() - optima.gap_to_second)
        assert optima.gap_to_second >= 1
        assert backbone.all() or np.sum(profits >= profits.max() - part.margin) > 1
