"""Runs the reductions that reveal a knapsack however it is written, and maps results back.

Rows and columns keep their numbers, so those of the presolved problem are the model's own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.presolve.bound_tightening import tighten
from pyomo_ssal.presolve.constant_terms import constant_part
from pyomo_ssal.presolve.inexact import ZERO, Inexact
from pyomo_ssal.presolve.substitution import (
    Definition,
    fill_in_defined_variables,
    substitute_defined_variables,
)


@dataclass(frozen=True)
class Presolved:
    """Holds a presolved problem, and what converts its solutions and bounds to the model's."""

    #: Each feasible point of the model satisfies this problem's rows. Its profit in the model is
    #: at most its profit here plus `offset`.
    problem: Problem
    definitions: list[Definition]
    #: The rows from which a tighter bound was derived.
    bounding_rows: Ints
    #: The constant that was taken out of the profit. It is kept apart, since it would lose its
    #: digits beside a large constant of the model's.
    offset: Inexact = ZERO
    #: A variable here is the model's times this factor, which is 1 except for implied integers.
    per_unit: Floats | float = 1.0
    #: The multiple of each row that was taken off the profit, if any was.
    multipliers: Floats | None = None

    def bound_in_model(self, bound: float) -> float:
        """Convert a bound on the presolved profit to one on the model's profit, rounded up."""
        if not math.isfinite(bound):
            return bound
        margin = self.offset.error + rounding_margin(0, abs(bound) + self.offset.size)
        return bound + float(self.offset.value) + margin

    def loss_from_violated_equations(self, point: Floats) -> float:
        """Return the most by which the point's profit in the model is below its profit here.

        The offset is left aside. The loss is zero if the point meets the equations whose multiples
        were taken off the profit.
        """
        if self.multipliers is None:
            return 0.0
        system = self.problem.system
        rows = np.flatnonzero(self.multipliers)
        terms = self.multipliers[rows] * (system.row_upper - system.matrix.times(point))[rows]
        return math.fsum(terms) + rounding_margin(0, np.abs(terms).sum())

    @property
    def defining_rows(self) -> Ints:
        return np.array([definition.row for definition in self.definitions], np.int64)

    @property
    def rests_on(self) -> Ints:
        """Return the rows that were used to change other rows or bounds."""
        return np.union1d(self.bounding_rows, self.defining_rows)

    def from_model(self, point: Floats) -> Floats:
        """Convert a point of the model to one of the presolved problem."""
        point = point * self.per_unit
        point[[definition.column for definition in self.definitions]] = 0.0
        return point

    def postsolve(self, point: Floats) -> Floats:
        """Convert a point of the presolved problem to one of the model (postsolve)."""
        point = point / self.per_unit
        fill_in_defined_variables(point, self.definitions)
        return point


def presolve(problem: Problem, clock: Clock) -> Presolved:
    """Substitute defined variables, tighten bounds, and take constant terms off the objective."""
    presolved = Presolved(problem, [], np.zeros(0, np.int64))
    if not problem.binary.all():
        presolved = _substitute_and_tighten(problem, clock)
    profit, multipliers, constant = constant_part(presolved.problem)
    if not multipliers.any():
        return presolved
    problem = presolved.problem
    shift = problem.sense * float(constant.value)
    return replace(
        presolved,
        problem=replace(problem, profit=profit, constant=problem.constant + shift),
        offset=presolved.offset.plus(constant),
        multipliers=multipliers,
    )


def _substitute_and_tighten(problem: Problem, clock: Clock) -> Presolved:
    problem, definitions, offset = substitute_defined_variables(problem, clock)
    system, bounding_rows = tighten(
        problem.system, ~problem.binary, problem.integer, as_written=True
    )
    if np.any(system.lower > system.upper):
        # The problem is infeasible. The old bounds stay, and the LP will say so with a proof.
        system = problem.system
        bounding_rows = bounding_rows[:0]
    binary = problem.integer & (system.lower >= 0) & (system.upper <= 1)
    problem = replace(problem, system=system, binary=binary)
    return Presolved(problem, definitions, bounding_rows, offset)
