"""Separates cuts that help a solver find one of many tied optima.

The objective cut forces the backbone, which is the variables on which all optima agree. It flattens
the objective on the others, which leaves a solver nothing to steer by. Ordinary cuts, separated
with the backbone fixed, make the LP over the others nearly integral. The fixing only chooses the LP
points. The cuts are lifted as always, and so hold at every feasible point.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.lp_with_cuts import LPWithCuts
from pyomo_ssal.cuts.separation.separators import Separators
from pyomo_ssal.lp.context import RootContext

#: Cuts are tried for these numbers of binaries outside the backbone, up to this share of all
#: binaries. A solver branches through fewer unaided, and is not helped with more.
_FREE_BINARIES = range(24, 400)
_MOST_FREE_SHARE = 0.25
_MOST_ROUNDS = 30
#: The cuts are kept if they close this share of the gap over the free variables.
_LEAST_GAIN = 0.7


def cuts_among_ties(
    context: RootContext, settings: Settings, backbone: Floats, optimum: float
) -> list[Inequality]:
    """Return cuts that close most of the gap with the backbone fixed, or none.

    `backbone` has a value for each of its variables, and NaN for the free ones.
    """
    problem = context.problem
    count = int(np.sum(np.isnan(backbone) & problem.items))
    if count not in _FREE_BINARIES or count > _MOST_FREE_SHARE * problem.items.sum():
        return []
    lp = LPWithCuts(context.new_lp(problem.with_fixed(backbone)), problem.profit)
    separators = Separators(context, settings)
    gap = lp.solution.value - optimum
    for round_number in range(_MOST_ROUNDS):
        closed = 1 - (lp.solution.value - optimum) / gap if gap > 0 else 1.0
        may_succeed = round_number < 3 or closed > _LEAST_GAIN / 3
        if not (lp.solution.optimal and may_succeed):
            return []
        if not (cuts := separators.next_cuts(lp, is_first=False)):
            break
        lp.set_cuts(lp.cuts + cuts)
    return lp.cuts if closed >= _LEAST_GAIN else []
