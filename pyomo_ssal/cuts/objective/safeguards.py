"""Where an objective cut, though valid, would mislead a solver or slow it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Mask
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, Problem
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.optimum.integer_objective import IntegerObjective

_MOST_OPEN, _WIDE_GAP = 32, 2
#: The least that the best point must lead by: as a share of the row's largest coefficient, of the
#: optimum, and of the objective's largest coefficient, which may be an unused penalty.
_LEAD_IN_ROW, _LEAD_IN_OPTIMUM, _LEAD_IN_OBJECTIVE = 1e-7, 3e-7, 5e-12


class ObjectiveCuts(NamedTuple):
    """The cuts that state a proof."""

    cuts: list[Inequality]
    #: Whether they were left out for lying within solvers' tolerances.
    is_too_fine: bool = False
    #: The values that they settle, and NaN elsewhere.
    backbone: Floats | None = None

    @property
    def remark(self) -> str:
        """It follows "our search solved the model"."""
        if self.is_too_fine:
            return ", but a cut would lie within solvers' tolerances"
        return "; the solver only confirms it" if self.cuts else ", but no cut would help a solver"


def is_clear_of_tolerances(
    goal: IntegerObjective | None, gap_to_second: float, worth: float, largest: float
) -> bool:
    """A solver that cannot tell the best point from the next is misled by a row between them.

    `worth` is the size of the maximiser's profits, and `largest` that of the largest profit.
    Without a goal, the row is the user's objective.
    """
    largest_in_row, unit = (np.abs(goal.profit).max(), goal.unit) if goal else (largest, 1.0)
    return bool(
        gap_to_second >= _LEAD_IN_ROW * largest_in_row
        and gap_to_second * unit >= _LEAD_IN_OPTIMUM * worth
        and gap_to_second * unit >= _LEAD_IN_OBJECTIVE * largest
    )


def would_help(backbone: Mask, gap_in_units: float) -> bool:
    """With many ties, finding a maximiser is left to the solver, and the cut's row hinders that.

    It then pays only if the bound is what the solver lacks.
    """
    return bool((~backbone).sum() <= _MOST_OPEN or gap_in_units >= _WIDE_GAP)


def solvers_may_reject(problem: Problem, point: Floats) -> bool:
    """If a continuous variable meets a row whose rounding error exceeds their tolerance.

    A solver that is led straight to such a point can refuse it, and close the node.
    """
    system, matrix = problem.system, problem.system.matrix
    terms = matrix.value * point[matrix.column]
    noise = np.finfo(float).eps * matrix.row_sums(np.abs(terms)) / 2
    load = matrix.row_sums(terms)
    is_met = np.minimum(system.row_upper - load, load - system.row_lower) <= 8 * noise
    is_inexact = matrix.row_sums(terms % 1 != 0) > 0
    has_continuous = matrix.row_sums(~problem.integer[matrix.column]) > 0
    return bool(np.any(is_met & is_inexact & has_continuous & (noise > FEASIBILITY_TOLERANCE)))
