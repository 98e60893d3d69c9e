"""The plain objective cut, profit.x <= its optimum, after a proof that did not look at all points.

It says nothing of where the optimum lies, so it holds at the points that the proof dropped too.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.harm import Stated

#: A solver rounds its own bound up to the next step, so the cut must gain more than that.
_LEAST_STEPS = 1.0
_MOST_STEPS = 2**20


def cut_from_bound(problem: Problem, optimum: Floats | None, lp_point: Floats | None) -> Stated:
    """Only over integers, in whole steps of the profit, and if nothing is fixed for now."""
    is_held = ~np.isnan(problem.held)
    if optimum is None or not problem.whole_step or is_held.any():
        return Stated([])
    columns = np.flatnonzero(problem.pays)
    steps = np.round(problem.profit[columns] / problem.whole_step)
    best = float(steps @ optimum[columns])
    gain = math.inf if lp_point is None else steps @ lp_point[columns] - best
    if gain < _LEAST_STEPS or np.abs(steps) @ np.abs(optimum[columns]) > _MOST_STEPS:
        return Stated([])
    rows = np.arange(problem.system.matrix.height)
    return Stated([Inequality(columns, steps, best, "objective", rows=rows)])
