"""Cuts that help a solver find one of many tied optima.

The objective cut settles most variables and flattens the objective on the rest, which leaves a
solver nothing to steer by. Ordinary cuts, separated with the settled variables pinned, make the
LP over the rest nearly whole. They are lifted as always, and so hold at every feasible point.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.lp_with_cuts import LPWithCuts
from pyomo_ssal.cuts.separation.candidates import Separators
from pyomo_ssal.lp.context import RootContext

#: A solver branches through fewer open variables unaided, and is not helped with more.
_OPEN, _MOST_OPEN_SHARE = range(24, 400), 0.25
_MOST_ROUNDS = 30
#: The cuts are kept if they close this share of the gap over the open variables.
_LEAST_GAIN = 0.7


def cuts_among_ties(
    context: RootContext, settings: Settings, backbone: Floats, optimum: float
) -> list[Inequality]:
    """`backbone` is NaN for the open variables."""
    problem = context.problem
    count = int(np.sum(np.isnan(backbone) & problem.items))
    if count not in _OPEN or count > _MOST_OPEN_SHARE * problem.items.sum():
        return []
    lp = LPWithCuts(context.new_lp(problem.with_fixed(backbone)), problem.profit)
    separators, gap = Separators(context, settings), lp.solution.value - optimum
    for round_number in range(_MOST_ROUNDS):
        closed = 1 - (lp.solution.value - optimum) / gap if gap > 0 else 1.0
        is_promising = round_number < 3 or closed > _LEAST_GAIN / 3
        if not (lp.solution.optimal and is_promising):
            return []
        if not (cuts := separators.next_cuts(lp, is_first=False)):
            break
        lp.set_cuts(lp.cuts + cuts)
    return lp.cuts if closed >= _LEAST_GAIN else []
