"""Makes an objective cut for each independent part whose maximum is proved.

Accepts a `PartsProof`, finished or not. The inequality is that of `rows.py`, with the part's own
integer objective. It is valid because the search was exhaustive over the part's knapsacks, which
every feasible point satisfies.
"""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.rows import Placement, objective_cuts
from pyomo_ssal.cuts.objective.safeguards import (
    ObjectiveCuts,
    is_clear_of_tolerances,
    solvers_may_reject,
    would_help,
)
from pyomo_ssal.optimum.parts import PartsProof, SearchedPart
from pyomo_ssal.search.integers import Maximum


def cuts_from_parts(proof: PartsProof, optimum: Floats | None) -> ObjectiveCuts:
    """Return the cuts of the finished parts. `optimum` is the model's, if one was proved."""
    problem = proof.view.context.problem
    finished = [(part, part.maximum) for part in proof.parts if part.maximum is not None]
    clear = [each for each in finished if _is_clear(proof, *each)]
    if optimum is None or proof.is_unfinished:
        # One part's cut helps by itself only if nothing else can bear on that part.
        is_alone = not proof.has_other_variables and proof.view.state.unread_parts_hold is None
        if not (proof.is_unfinished and is_alone):
            return ObjectiveCuts([])
        return ObjectiveCuts([cut for each in clear for cut in _cuts(proof, *each)])
    is_too_fine = not proof.projection.is_for_cuts or len(clear) < len(finished)
    if is_too_fine or solvers_may_reject(problem, optimum):
        return ObjectiveCuts([], is_too_fine=True)
    cuts = []
    # The value of each variable on which all optima agree, and NaN for the others.
    backbone = np.where(proof.projection.items, optimum, problem.fixed_value)
    for part, maximum in finished:
        if of_part := _cuts(proof, part, maximum):
            cuts += of_part
            backbone[part.columns[~maximum.backbone]] = np.nan
    return ObjectiveCuts(cuts, backbone=backbone)


def _is_clear(proof: PartsProof, part: SearchedPart, maximum: Maximum) -> bool:
    """Whether a solver can tell the part's best solution from its second best."""
    sizes = np.abs(proof.view.presolved.problem.profit)
    optimum_size = float(
        sizes[part.columns] @ np.abs(maximum.solution + proof.origin[part.columns])
    )
    return is_clear_of_tolerances(part.objective, maximum.gap_to_second, optimum_size, sizes.max())


def _cuts(proof: PartsProof, part: SearchedPart, maximum: Maximum) -> list[Inequality]:
    """Return one part's cuts, or none if they would not be valid or would not help."""
    context, projection = proof.view.context, proof.projection
    lp_profit = float(part.objective.profit @ (context.root.point - proof.origin)[part.columns])
    if not projection.is_for_cuts or not would_help(maximum.backbone, lp_profit - maximum.profit):
        return []
    problem = context.presolved.problem
    mentioned = np.unique(projection.knapsacks.weights.take_rows(part.rows).column)
    fixed = mentioned[~np.isnan(problem.fixed_value[mentioned])]
    placement = Placement(problem, part.columns, fixed, projection.source[part.rows])
    return objective_cuts(placement, part.objective, maximum)
