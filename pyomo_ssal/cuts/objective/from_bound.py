"""Makes the plain objective cut, for a proof that did not look at every feasible point.

    profit.x  <=  the optimum

Accepts an objective of short decimals on integer variables, in a problem with no fixed variable.
The row is written in multiples of the objective's granularity.

It is valid because the optimum is proved. It says nothing of where the optimum lies, so it also
holds at the points that the proof dropped.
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
#: In a row whose terms add up to more steps than this, one step is within solvers' tolerances.
_MOST_STEPS = 2**20


def cut_from_bound(
    problem: Problem, optimum: Floats | None, lp_point: Floats | None
) -> ObjectiveCuts:
    """Return the plain objective cut, or none if it does not apply or would not help."""
    is_fixed = ~np.isnan(problem.fixed_value)
    if optimum is None or not problem.objective_granularity or is_fixed.any():
        return ObjectiveCuts([])
    columns = np.flatnonzero(problem.in_objective)
    steps = np.round(problem.profit[columns] / problem.objective_granularity)
    best = float(steps @ optimum[columns])
    gain = math.inf if lp_point is None else steps @ lp_point[columns] - best
    if gain < _LEAST_STEPS or np.abs(steps) @ np.abs(optimum[columns]) > _MOST_STEPS:
        return ObjectiveCuts([])
    rows = np.arange(problem.system.matrix.height)
    return ObjectiveCuts([Inequality(columns, steps, best, "objective", rows=rows)])
