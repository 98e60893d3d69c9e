"""A scenario is the model with one change: to a variable's bounds, or to a right-hand side."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.decimals import as_written
from pyomo_ssal.core.problem import INTEGRALITY_TOLERANCE, Problem
from pyomo_ssal.model.expressions import read_rows, sides_of


@dataclass(frozen=True, eq=False)
class Flip:
    """Forces a binary variable to this value."""

    component: VarData
    value: float
    column: int
    #: Whether every solution of the scenario is one of the model.
    is_restriction = True

    def may_allow(self, point: Floats) -> bool:
        """Whether the point is worth checking as a solution of this scenario."""
        return bool(point[self.column] == self.value)

    def applied_to(self, problem: Problem) -> Problem:
        return _with_bounds(problem, self.column, self.value, self.value)

    @contextmanager
    def on_the_model(self) -> Iterator[None]:
        with _bounds_restored(self.component):
            self.component.bounds = self.value, self.value
            yield


@dataclass(frozen=True, eq=False)
class NewUpperBound:
    """Moves the upper bound of a spending variable from `current` to `value`."""

    component: VarData
    value: float
    current: float
    column: int

    @property
    def is_restriction(self) -> bool:
        return self.value <= self.current

    def may_allow(self, point: Floats) -> bool:
        return bool(point[self.column] <= self.value)

    def applied_to(self, problem: Problem) -> Problem:
        upper = self.value
        if problem.integer[self.column]:
            upper = math.floor(upper + INTEGRALITY_TOLERANCE)
        return _with_bounds(problem, self.column, problem.system.lower[self.column], upper)

    @contextmanager
    def on_the_model(self) -> Iterator[None]:
        with _bounds_restored(self.component):
            self.component.setub(self.value)
            yield


@dataclass(frozen=True, eq=False)
class NewRightHandSide:
    """Moves a constraint's right-hand side from `current` to `value`."""

    component: ConstraintData
    value: float
    current: float
    row: int
    #: The constraint with that right-hand side, as (lower, body, upper).
    expression: tuple[Any, Any, Any]
    #: What reading that expression gives for the row.
    row_lower: float
    row_upper: float
    error: float
    is_restriction: bool

    @classmethod
    def of(
        cls, constraint: ConstraintData, value: float, row: int, problem: Problem
    ) -> NewRightHandSide:
        """Return the scenario, read just as if the user had written this value."""
        lower, body, upper = sides_of(constraint)
        current = right_hand_side(constraint, row, problem)
        stated = pyo.value(lower if upper is None else upper)
        new = float(exact(stated) + exact(value) - exact(current))
        expression: tuple[Any, Any, Any]
        if constraint.equality:
            expression = new, body, new
        elif upper is None:
            expression = new, body, None
        else:
            expression = lower, body, new
        with _rewritten(constraint, expression):
            (read,) = read_rows(constraint, lambda _: True)
        system = problem.system
        is_tighter = system.row_lower[row] <= read.lower and read.upper <= system.row_upper[row]
        is_tighter = is_tighter and read.error <= system.error[row]
        sides = read.lower, read.upper, read.error
        return cls(constraint, value, current, row, expression, *sides, bool(is_tighter))

    def may_allow(self, point: Floats) -> bool:
        return True

    def applied_to(self, problem: Problem) -> Problem:
        system = replace(
            problem.system,
            row_lower=_with_entry(problem.system.row_lower, self.row, self.row_lower),
            row_upper=_with_entry(problem.system.row_upper, self.row, self.row_upper),
            error=_with_entry(problem.system.error, self.row, self.error),
        )
        return replace(problem, system=system)

    @contextmanager
    def on_the_model(self) -> Iterator[None]:
        with _rewritten(self.component, self.expression):
            yield


BudgetChange = NewUpperBound | NewRightHandSide
Scenario = Flip | BudgetChange


def right_hand_side(constraint: ConstraintData, row: int, problem: Problem) -> float:
    """Return the constraint's upper side, or its lower side if it has no other.

    Where that is zero, as in `spent - budget <= 0`, the body's constant is moved to the right.
    """
    lower, _, upper = sides_of(constraint)
    if upper is None:
        return float(pyo.value(lower) or problem.system.row_lower[row])
    return float(pyo.value(upper) or problem.system.row_upper[row])


def exact(number: float) -> Fraction:
    """Return the number as it was written, so that 5% more of an amount in cents is exact."""
    return Fraction(as_written(np.array([number], dtype=float))[0])


def _with_bounds(problem: Problem, column: int, lower: float, upper: float) -> Problem:
    system = replace(
        problem.system,
        lower=_with_entry(problem.system.lower, column, lower),
        upper=_with_entry(problem.system.upper, column, upper),
    )
    is_binary = problem.integer[column] and lower >= 0 and upper <= 1
    return replace(problem, system=system, binary=_with_entry(problem.binary, column, is_binary))


def _with_entry(array: Any, index: int, value: Any) -> Any:
    copy = array.copy()
    copy[index] = value
    return copy


@contextmanager
def _bounds_restored(variable: VarData) -> Iterator[None]:
    # The public properties would mix the domain's bounds into the variable's own.
    saved = variable._lb, variable._ub
    try:
        yield
    finally:
        variable._lb, variable._ub = saved


@contextmanager
def _rewritten(constraint: ConstraintData, expression: tuple[Any, Any, Any]) -> Iterator[None]:
    saved = constraint.expr
    try:
        constraint.set_value(expression)
        yield
    finally:
        constraint.set_value(saved)
