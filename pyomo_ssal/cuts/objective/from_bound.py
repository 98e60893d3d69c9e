"""The plain objective cut, profit.x <= its optimum, after a proof that did not look at all points.

It says nothing of where the optimum lies, so it holds at the points that the proof dropped too.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.safeguards import ObjectiveCuts

#: A solver rounds its own bound up to the next step, so the cut must gain more than that.
_LEAST_STEPS = 1.0
_MOST_STEPS = 2**20


def cut_from_bound(
    problem: Problem, optimum: Floats | None, lp_point: Floats | None
) -> ObjectiveCuts:
    """Only over integers, in whole steps of the profit, and if nothing is fixed for now."""
    is_held = ~np.isnan(problem.fixed_value)
    if optimum is None or not problem.objective_granularity or is_held.any():
        return ObjectiveCuts([])
    columns = np.flatnonzero(problem.in_objective)
    steps = np.round(problem.profit[columns] / problem.objective_granularity)
    best = float(steps @ optimum[columns])
    gain = math.inf if lp_point is None else steps @ lp_point[columns] - best
    if gain < _LEAST_STEPS or np.abs(steps) @ np.abs(optimum[columns]) > _MOST_STEPS:
        return ObjectiveCuts([])
    rows = np.arange(problem.system.matrix.height)
    return ObjectiveCuts([Inequality(columns, steps, best, "objective", rows=rows)])
