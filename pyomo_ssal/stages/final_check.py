"""The final check, which holds every known solution against every claim and cut.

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
    prepared: Prepared, state: SharedState, result: RunResult, given: Floats | None
) -> bool:
    """Whether no solution refutes anything. If one does, all is withdrawn with a warning.

    The given point and the variables' own values count too, if they are feasible.
    """
    reading = prepared.reading
    for values in current_values(reading), given:
        point = None if values is None else checked(state.problem, values)
        if point is not None and unread_parts_hold(reading, point):
            state.verified.append(point)
    solutions = list(state.verified)
    if state.incumbent is not None:
        solutions.append(state.incumbent.point)
    faults = (_refuted_by(point, state, result) for point in solutions)
    if (fault := next(filter(None, faults), None)) is None:
        return True
    result.cuts = []
    result.bounds = []
    result.stop_reason = StopReason.NO_GAIN
    result.description = f"withdrawn: {fault}"
    state.withdraw_bounds()
    warnings.warn(
        f"pyomo-ssal has withdrawn its claims and cuts, because {fault}. "
        "This is a fault of ours; please report it with the model.",
        RuntimeWarning,
        stacklevel=2,
    )
    return False


def _refuted_by(point: Floats, state: SharedState, result: RunResult) -> str | None:
    """Return in words what this solution refutes, if anything."""
    problem, claim = state.problem, state.claim
    if claim.status == "infeasible":
        return "a model that was found infeasible has a solution"
    if _beats(problem, point, state.least_bound):
        return f"a solution worth {problem.objective_at(point):.12g} beats a bound"
    if claim.status == "optimal" and claim.incumbent is not None:
        gap = allowed_gap(problem, state.presolved.problem, claim.incumbent.point)
        if _beats(problem, point, claim.incumbent.profit + gap):
            return f"a solution worth {problem.objective_at(point):.12g} beats the optimum"
    for cut in result.cuts:
        rhs = cut.rhs
        if cut.proof == "bound":  # It is a row with terms left out, and has that row's tolerance.
            rhs += FEASIBILITY_TOLERANCE
        if _exceeds(cut.values, point[cut.columns], ~problem.integer[cut.columns], rhs):
            return f"a cut of the kind '{cut.proof}' removes a solution"
    return None


def _beats(problem: Problem, point: Floats, bound: float) -> bool:
    return _exceeds(problem.profit, point, ~problem.integer, bound)


def _exceeds(coefficients: Floats, values: Floats, is_continuous: Mask, limit: float) -> bool:
    """Whether a sum exceeds the limit by more than rounding and tolerances explain.

    A checked solution may be slightly off in each continuous variable.
    """
    sizes = np.abs(coefficients)
    slack = rounding_margin(len(values), inner(sizes, np.abs(values)))
    slack += inner(sizes * is_continuous, FEASIBILITY_TOLERANCE + STRICT_TOLERANCE * np.abs(values))
    return bool(inner(coefficients, values) > limit + slack)
