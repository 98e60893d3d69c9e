"""Separation in rounds (ours): cut off the LP point, solve again, and stop at a stall."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.context import Context
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.selection import select
from pyomo_ssal.cuts.separation.row_cuts import RowSeparator
from pyomo_ssal.cuts.ssal.hull_cuts import violated_hull_cuts
from pyomo_ssal.cuts.tightened import TightenedLP

_MOST_ROUNDS = 60
#: Cuts make ever more variables fractional. Past this many, each LP is slower than the last.
_MOST_FRACTIONAL = 600
#: A cut that lies further than this from the LP point leaves the LP.
_MOST_SLACK = 0.1
#: The bound has stalled when so many rounds bring less than this share of the whole gain.
_STALL_ROUNDS, _STALL_SHARE = 4, 0.01
#: Cuts get this many rounds to move the bound by this share of what rounding the LP point would.
_TRIAL_ROUNDS, _LEAST_GAIN = 3, 0.01


def separate(context: Context, lp: TightenedLP, settings: Settings) -> Iterator[float]:
    """Add cuts to the LP, and yield its proved bound after each round."""
    rows = RowSeparator(context)
    bounds = [lp.solution.value]
    while _deserves_another_round(context, bounds, lp.solution.point):
        cuts = _next_cuts(context, lp, rows, settings, is_first=len(bounds) == 1)
        if not cuts:
            return
        point = lp.solution.point
        lp.set_cuts([cut for cut in lp.cuts if cut.efficacy(point) > -_MOST_SLACK] + cuts)
        if not lp.solution.optimal:
            return
        bounds.append(lp.solution.value)
        yield lp.bound


def _next_cuts(
    context: Context, lp: TightenedLP, rows: RowSeparator, settings: Settings, is_first: bool
) -> list[Inequality]:
    point, reduced_costs = lp.solution.point, lp.reduced_costs
    candidates = list(rows.from_single_rows(point, reduced_costs))
    if is_first:
        candidates += violated_hull_cuts(context, settings, point, reduced_costs)
    return select(candidates, point) or select(
        rows.from_sums_of_rows(lp.solution, reduced_costs), point
    )


def _deserves_another_round(context: Context, bounds: list[float], point: Floats) -> bool:
    return len(bounds) <= _TRIAL_ROUNDS or (
        len(bounds) <= _MOST_ROUNDS
        and _is_worthwhile(bounds[0] - bounds[-1], context)
        and not _has_stalled(bounds)
        and context.problem.fractional(point).sum() <= _MOST_FRACTIONAL
    )


def _has_stalled(bounds: list[float]) -> bool:
    if len(bounds) <= _STALL_ROUNDS:
        return False
    recent, whole = bounds[-1 - _STALL_ROUNDS] - bounds[-1], bounds[0] - bounds[-1]
    return recent <= _STALL_SHARE * whole + 1e-9 * abs(bounds[0])


def _is_worthwhile(gain: float, context: Context) -> bool:
    """The optimum is unknown, so the profit that hangs on fractional values stands for the gap."""
    point, problem = context.root.point, context.problem
    at_stake = np.abs(problem.profit) @ (problem.integer * np.abs(point - np.round(point)))
    return bool(gain > _LEAST_GAIN * at_stake + 1e-9 * abs(context.root.value))


def paying_cuts(context: Context, lp: TightenedLP, most: int | None) -> list[Inequality]:
    """The cuts that hold the bound down, those with most effect first; none if it hardly moved."""
    if not _is_worthwhile(context.root.value - lp.solution.value, context):
        return []
    root = context.root.point
    binding = [(cut, dual) for cut, dual in zip(lp.cuts, lp.cut_duals) if dual > 1e-9]
    binding.sort(key=lambda pair: pair[1] * (pair[0].rhs - pair[0].left_side(root)))
    return [cut for cut, _ in binding[:most]]
