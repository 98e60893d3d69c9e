"""Tells when an objective cut, though valid, would mislead a solver or slow it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Mask
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, Problem
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.optimum.integer_objective import IntegerObjective

#: A cut helps if at most this many variables are outside the backbone, or if the root gap is at
#: least this many units of the objective.
_MOST_OUTSIDE_BACKBONE = 32
_WIDE_GAP = 2
#: The least gap to the second-best solution: as a share of the row's largest coefficient, of the
#: optimum, and of the objective's largest coefficient, which may be an unused penalty.
_LEAST_GAP_IN_ROW = 1e-7
_LEAST_GAP_IN_OPTIMUM = 3e-7
_LEAST_GAP_IN_OBJECTIVE = 5e-12


class ObjectiveCuts(NamedTuple):
    """Holds the cuts that state a proof, or why there are none."""

    cuts: list[Inequality]
    #: Whether cuts were left out for lying within solvers' tolerances.
    is_too_fine: bool = False
    #: The value of each variable that the cuts force at the optimum, and NaN for the others.
    backbone: Floats | None = None

    @property
    def remark(self) -> str:
        """Return the words that follow "our search solved the model" in the report."""
        if self.is_too_fine:
            return ", but a cut would lie within solvers' tolerances"
        return "; the solver only confirms it" if self.cuts else ", but no cut would help a solver"


def is_clear_of_tolerances(
    objective: IntegerObjective | None, gap_to_second: float, optimum_size: float, largest: float
) -> bool:
    """Whether the gap to the second-best solution is well above solvers' tolerances.

    A solver that cannot tell the two solutions apart is misled by a row between them.

    `optimum_size` is the sum of the maximiser's absolute profit terms, and `largest` is the largest
    absolute profit. Without an integer `objective`, the row is the user's own objective.
    """
    largest_in_row = largest if objective is None else np.abs(objective.profit).max()
    unit = 1.0 if objective is None else objective.unit
    return bool(
        gap_to_second >= _LEAST_GAP_IN_ROW * largest_in_row
        and gap_to_second * unit >= _LEAST_GAP_IN_OPTIMUM * optimum_size
        and gap_to_second * unit >= _LEAST_GAP_IN_OBJECTIVE * largest
    )


def would_help(backbone: Mask, gap_in_units: float) -> bool:
    """Whether the cut is likely to save a solver time. `gap_in_units` is the root gap.

    With many ties, finding a maximiser is left to the solver, and the cut's row hinders that. The
    cut then helps only if the bound is what the solver lacks.
    """
    return bool((~backbone).sum() <= _MOST_OUTSIDE_BACKBONE or gap_in_units >= _WIDE_GAP)


def solvers_may_reject(problem: Problem, point: Floats) -> bool:
    """Whether rounding alone could make a solver take this solution for infeasible.

    That needs a tight row with a continuous variable, whose rounding error exceeds the tolerance. A
    solver that is led straight to such a solution can refuse it, and close the node.
    """
    system, matrix = problem.system, problem.system.matrix
    terms = matrix.value * point[matrix.column]
    noise = np.finfo(float).eps * matrix.row_sums(np.abs(terms)) / 2
    activity = matrix.row_sums(terms)
    is_tight = np.minimum(system.row_upper - activity, activity - system.row_lower) <= 8 * noise
    is_inexact = matrix.row_sums(terms % 1 != 0) > 0
    has_continuous = matrix.row_sums(~problem.integer[matrix.column]) > 0
    return bool(np.any(is_tight & is_inexact & has_continuous & (noise > FEASIBILITY_TOLERANCE)))
