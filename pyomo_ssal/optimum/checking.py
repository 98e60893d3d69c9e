"""The one check of a solution, on the model's own rows, bounds and integrality."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.problem import Problem

#: What a solver may be off by: in any number, and as a share of the continuous terms of a row.
_SOLVERS_ABSOLUTE, _SOLVERS_RELATIVE = 1e-5, 1e-6


def checked(problem: Problem, values: Floats, is_strict: bool = True) -> Floats | None:
    """Return the values with the integers rounded, or None if they are no solution.

    A strict check allows only for the noise of floating point. The other allows a solver's
    tolerances. Both test the rows after rounding, since a big M turns 0.00001 into a large excess.
    """
    if is_strict:
        return problem.rounded_solution(values)
    point = np.where(problem.integer, np.round(values), values)
    if not np.isfinite(values).all() or np.abs(point - values).max(initial=0) > _SOLVERS_ABSOLUTE:
        return None
    system, slack = problem.relaxation, _SOLVERS_ABSOLUTE + _SOLVERS_RELATIVE * np.abs(point)
    is_in_bounds = np.all((system.lower - slack <= point) & (point <= system.upper + slack))
    return point if is_in_bounds and not violations(problem, point).any() else None


def violations(problem: Problem, point: Floats) -> Floats:
    """Return by how much each row is violated, or zero where a solver's tolerance explains it."""
    system, matrix = problem.relaxation, problem.system.matrix
    terms = matrix.value * point[matrix.column]
    activity = matrix.row_sums(terms)
    row_lower, row_upper = system.widened  # The solver saw the row as the user wrote it.
    excess = np.maximum(row_lower - activity, activity - row_upper)
    continuous = matrix.row_sums(np.abs(terms) * ~problem.integer[matrix.column])
    slack = _SOLVERS_ABSOLUTE + _SOLVERS_RELATIVE * continuous + system.noise_at(point)
    return np.where(excess > slack, excess, 0.0)
