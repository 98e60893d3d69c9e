"""Tightens the bounds of integers, keeping every solution whose profit reaches a cutoff.

The system's rows must have only upper sides, and all its variables must be integers, which is what
lets the bounds be rounded inwards.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix, indicator_vector
from pyomo_ssal.core.problem import LinearSystem
from pyomo_ssal.lp.interface import LP, LPFactory
from pyomo_ssal.lp.proof import aggregated_rows, proved_maximum
from pyomo_ssal.presolve.bound_tightening import tighten

#: At most this many variables, those with the widest ranges, get two LPs each.
_MOST_VARIABLES = 60


def reduced_cost_bounds(
    system: LinearSystem, profit: Floats, duals: Floats, cutoff: float
) -> tuple[Floats, Floats]:
    """Return lower and upper bounds by reduced-cost fixing.

    The rows, each times its dual, are added to `profit.x >= cutoff`. The sum has the reduced costs
    as coefficients, and holds for every solution that reaches the cutoff, whatever the duals are.
    So do the bounds that it implies.
    """
    multipliers = np.append(np.maximum(duals, 0), 1.0)
    row = aggregated_rows(_with_cutoff(system, profit, cutoff), multipliers[None])
    everything = np.ones(len(profit), dtype=bool)
    box = tighten(row, wanted=everything, integer=~everything).system
    return np.ceil(box.lower), np.floor(box.upper)


def tightened_bounds(
    system: LinearSystem, profit: Floats, duals: Floats, cutoff: float, new_lp: LPFactory, wide: int
) -> tuple[Ints, Ints]:
    """Return bounds by reduced-cost fixing, and then by LPs for the ranges that exceed `wide`.

    The second step is optimisation-based bound tightening: it maximises and minimises a variable
    under the cutoff, and proves both results by weak duality. Bounds that cross mean that no
    solution reaches the cutoff.
    """
    lower, upper = reduced_cost_bounds(system, profit, duals, cutoff)
    system = _with_cutoff(system, profit, cutoff)
    if np.all(lower <= upper):
        lp = new_lp(replace(system, lower=lower.copy(), upper=upper.copy()))
        for column in np.argsort(lower - upper, kind="stable")[:_MOST_VARIABLES]:
            if upper[column] - lower[column] > wide:
                unit = indicator_vector(column, len(profit))
                upper[column] = min(upper[column], _integer_maximum(lp, unit))
                lower[column] = max(lower[column], -_integer_maximum(lp, -unit))
    return lower.astype(np.int64), upper.astype(np.int64)


def _integer_maximum(lp: LP, objective: Floats) -> float:
    """Return a proved upper bound on an objective that takes only integer values."""
    return np.floor(proved_maximum(lp.system, objective, lp.maximise(objective).duals))


def _with_cutoff(system: LinearSystem, profit: Floats, cutoff: float) -> LinearSystem:
    """Return the system with the row `profit.x >= cutoff` added."""
    return system.with_rows(Matrix.from_dense(-profit[None]), np.array([-float(cutoff)]))
