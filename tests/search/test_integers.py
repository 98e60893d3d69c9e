"""The search over bounded integers with wide ranges agrees with enumeration."""

from dataclasses import replace

import numpy as np
from listing import part_of

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.scheduling.policy import Policy
from pyomo_ssal.search import maximise
from pyomo_ssal.search.control import SearchControl
from pyomo_ssal.search.integers import maximise_integers
from pyomo_ssal.search.reduced_cost.search import ReducedCostSearch
from pyomo_ssal.search.runner import JobRunner


def test_the_optimum_is_right_and_no_bound_on_the_way_is_below_it(monkeypatch):
    """A search that is stopped reports its latest bound. Enumeration would state none."""
    monkeypatch.setattr(maximise, "SEARCHES", [ReducedCostSearch])
    for seed in range(40):
        random = np.random.default_rng(seed)
        span, weights = random.integers(8, 20, 4), random.integers(5, 60, (2, 4))
        capacity, profit = weights @ span * 2 // 3, random.integers(5, 60, 4)
        part = part_of(weights, capacity, profit, margin=0)
        part = replace(part, knapsacks=replace(part.knapsacks, span=1.0 * span))
        maximum = maximise_integers(
            part, JobRunner(SearchControl(Policy(Clock(60)), 1, False), None)
        )
        points = np.indices(span + 1).reshape(4, -1).T
        best = (points @ profit)[np.all(points @ weights.T <= capacity, axis=1)].max()
        assert maximum.profit == maximum.solution @ profit == best <= part.best_known.bound, seed
        assert np.all(maximum.solution <= span) and np.all(
            weights @ maximum.solution <= capacity
        ), seed
