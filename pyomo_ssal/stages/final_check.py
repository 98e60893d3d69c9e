"""The last check: every feasible point that anyone has found, against every claim and cut.

It proves nothing, and should never object. If it does, a proof has a fault.
"""

from __future__ import annotations

import warnings

import numpy as np

from pyomo_ssal.core.arrays import Floats, Mask, inner
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, STRICT_TOLERANCE, Problem
from pyomo_ssal.model.evaluating import current_values, unread_parts_hold
from pyomo_ssal.optimum.checking import checked
from pyomo_ssal.optimum.claims import allowed_gap
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.report import StopReason
from pyomo_ssal.stages.preparing import Prepared
from pyomo_ssal.stages.records import RunResult


def final_check(
    prepared: Prepared, state: SharedState, found: RunResult, given: Floats | None
) -> bool:
    """If a witness refutes anything, all claims and cuts are withdrawn, with a warning.

    The given point and the variables' own values are witnesses too, if they are feasible.
    """
    reading = prepared.reading
    for values in current_values(reading), given:
        point = None if values is None else checked(state.problem, values)
        if point is not None and unread_parts_hold(reading, point):
            state.verified.append(point)
    witnesses = list(state.verified)
    if state.incumbent is not None:
        witnesses.append(state.incumbent.point)
    faults = (_refuted_by(point, state, found) for point in witnesses)
    if (fault := next(filter(None, faults), None)) is None:
        return True
    found.cuts, found.bounds, found.stop_reason = [], [], StopReason.NO_GAIN
    found.account = f"withdrawn: {fault}"
    state.withdraw_bounds()
    warnings.warn(
        f"pyomo-ssal has withdrawn its claims and cuts, because {fault}. "
        "This is a fault of ours; please report it with the model.",
        RuntimeWarning,
        stacklevel=2,
    )
    return False


def _refuted_by(point: Floats, state: SharedState, found: RunResult) -> str | None:
    problem, claim = state.problem, state.claim
    if claim.status == "infeasible":
        return "a model that was found infeasible has a feasible point"
    if _beats(problem, point, state.least_bound):
        return f"a point worth {problem.objective_at(point):.12g} beats a bound"
    if claim.status == "optimal" and claim.incumbent is not None:
        gap = allowed_gap(problem, state.presolved.problem, claim.incumbent.point)
        if _beats(problem, point, claim.incumbent.profit + gap):
            return f"a point worth {problem.objective_at(point):.12g} beats the optimum"
    for cut in found.cuts:
        # Such a cut is a row of the model with terms left out, and has that row's tolerance.
        rhs = cut.rhs + FEASIBILITY_TOLERANCE * (cut.proof == "bound")
        if _exceeds(cut.values, point[cut.columns], ~problem.integer[cut.columns], rhs):
            return f"a cut of the kind '{cut.proof}' removes a feasible point"
    return None


def _beats(problem: Problem, point: Floats, bound: float) -> bool:
    return _exceeds(problem.profit, point, ~problem.integer, bound)


def _exceeds(coefficients: Floats, values: Floats, is_continuous: Mask, limit: float) -> bool:
    """By more than rounding, and than what a checked point may be off in a continuous variable."""
    sizes = np.abs(coefficients)
    slack = rounding_margin(len(values), inner(sizes, np.abs(values)))
    slack += inner(sizes * is_continuous, FEASIBILITY_TOLERANCE + STRICT_TOLERANCE * np.abs(values))
    return bool(inner(coefficients, values) > limit + slack)
