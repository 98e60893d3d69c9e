"""The ranges that integers can have in a point that is worth a given floor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix, mask_of
from pyomo_ssal.core.problem import LinearSystem
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.lp.proof import proved_maximum, summed
from pyomo_ssal.presolve.bound_tightening import tighten

#: The widest variables get two LPs each, up to this many.
_MOST_LPS = 60


def by_reduced_costs(
    system: LinearSystem, profit: Floats, duals: Floats, cutoff: float
) -> tuple[Floats, Floats]:
    row = summed(_worth(system, profit, cutoff), np.append(np.maximum(duals, 0), 1.0)[None])
    every = np.ones(len(profit), dtype=bool)
    box = tighten(row, wanted=every, integer=~every).system
    return np.ceil(box.lower), np.floor(box.upper)


def narrowed(
    system: LinearSystem, profit: Floats, duals: Floats, cutoff: float, new_lp: LPFactory, wide: int
) -> tuple[Ints, Ints]:
    """By reduced costs, and then by LPs for ranges over `wide`. They cross if there is no point."""
    lower, upper = by_reduced_costs(system, profit, duals, cutoff)
    system = _worth(system, profit, cutoff)
    if np.all(lower <= upper):
        lp = new_lp(replace(system, lower=lower.copy(), upper=upper.copy()))
        for column in np.argsort(lower - upper, kind="stable")[:_MOST_LPS]:
            if upper[column] - lower[column] > wide:
                unit = mask_of(column, len(profit))
                most, negated = (
                    np.floor(proved_maximum(lp.system, goal, lp.maximise(goal).duals))
                    for goal in (unit, -unit)
                )
                lower[column], upper[column] = (
                    max(lower[column], -negated),
                    min(upper[column], most),
                )
    return lower.astype(np.int64), upper.astype(np.int64)


def _worth(system: LinearSystem, profit: Floats, cutoff: float) -> LinearSystem:
    return system.with_rows(Matrix.from_dense(-profit[None]), np.array([-float(cutoff)]))
