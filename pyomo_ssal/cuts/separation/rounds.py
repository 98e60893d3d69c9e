"""Runs the cutting-plane loop: cut off the LP point, solve again, and stop at a stall.

The loop is our addition to the thesis.
"""

from __future__ import annotations

from collections.abc import Iterator

from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.lp_with_cuts import LPWithCuts
from pyomo_ssal.cuts.separation.filtering import is_worthwhile, lasting_cuts
from pyomo_ssal.cuts.separation.separators import Separators
from pyomo_ssal.lp.context import RootContext

_MOST_ROUNDS = 60
#: Cuts make ever more variables fractional. Past this many, each LP is slower than the last.
_MOST_FRACTIONAL = 600
#: A cut that lies further than this from the LP point leaves the LP.
_MOST_SLACK = 0.1
#: The bound has stalled when this many rounds bring less than this share of the total gain.
_STALL_ROUNDS = 4
_STALL_SHARE = 0.01
#: Cuts get this many rounds to become worth attaching.
_TRIAL_ROUNDS = 3


def separate(context: RootContext, lp: LPWithCuts, settings: Settings) -> Iterator[float]:
    """Add cuts to the LP, and yield its proved bound after each round.

    Bound cuts go first. They cost little and often gain most, so a short budget is spent on them.
    """
    separators = Separators(context, settings)
    start = lp.solution.value
    for wants_only_bounds in True, False:
        bounds = [start]
        while _should_continue(context, lp, bounds):
            if wants_only_bounds:
                cuts = separators.bound_cuts(lp)
            else:
                cuts = separators.next_cuts(lp, is_first=len(bounds) == 1)
            if not cuts:
                break
            lp.set_cuts(_still_near(context, lp) + cuts)
            if not lp.solution.optimal:
                return
            bounds.append(lp.solution.value)
            yield lp.bound


def _still_near(context: RootContext, lp: LPWithCuts) -> list[Inequality]:
    """Return the cuts that stay in the LP: the lasting ones, and those with little slack."""
    point = lp.solution.point
    lasting = set(lasting_cuts(context, lp))
    return [cut for cut in lp.cuts if cut in lasting or cut.efficacy(point) > -_MOST_SLACK]


def _should_continue(context: RootContext, lp: LPWithCuts, bounds: list[float]) -> bool:
    if len(bounds) <= _TRIAL_ROUNDS:
        return True
    return (
        len(bounds) <= _MOST_ROUNDS
        and is_worthwhile(context, lp)
        and not _has_stalled(bounds)
        and context.problem.fractional(lp.solution.point).sum() <= _MOST_FRACTIONAL
    )


def _has_stalled(bounds: list[float]) -> bool:
    if len(bounds) <= _STALL_ROUNDS:
        return False
    recent = bounds[-1 - _STALL_ROUNDS] - bounds[-1]
    total = bounds[0] - bounds[-1]
    return recent <= _STALL_SHARE * total + 1e-9 * abs(bounds[0])
