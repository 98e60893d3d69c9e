"""Turning the arguments of `sensitivity` into scenarios, or into one clear error."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.options import members_of
from pyomo_ssal.postoptimal.budgets import find_budgets
from pyomo_ssal.postoptimal.scenarios import (
    BudgetChange,
    NewRightHandSide,
    NewUpperBound,
    exact,
    right_hand_side,
)

_DEFAULT_PERCENTAGES = (90, 95, 105, 110)


def free_binaries(model: BlockData) -> list[VarData]:
    variables = model.component_data_objects(pyo.Var, active=True)
    return [variable for variable in variables if _is_free_binary(variable)]


def binaries_to_flip(variables: Any, reading: Reading) -> list[VarData]:
    """Return the variables that the user has named, or else every binary that is in use."""
    problem = reading.problem
    if variables is None:
        matrix = problem.system.matrix
        is_used = (matrix.column_sums(matrix.value != 0) > 0) | (problem.profit != 0)
        if reading.unread:  # Any variable may be in a part that we have not read.
            is_used[:] = True
        return [x for x, is_wanted in zip(reading.variables, is_used & problem.items) if is_wanted]
    named = ComponentSet(_components("variables", variables, [pyo.Var]))
    for variable in named:
        if not _is_free_binary(variable):
            fault = "fixed" if variable.fixed else "not a binary variable that is free to change"
            raise SSALError(f"'{variable.name}' is in `variables` but is {fault}.")
        _column_of(variable, reading)
    return list(named)


def budget_changes(constraints: Any, reading: Reading) -> list[BudgetChange]:
    """Return the changes that the user has asked for, or else those of every budget."""
    counts = Counter(map(id, reading.constraints))
    # A range with a variable as a side is read as two rows, and has no right-hand side.
    row_of = {
        id(each): row for row, each in enumerate(reading.constraints) if counts[id(each)] == 1
    }
    if constraints is None:
        rows, columns = find_budgets(reading.problem)
        budgets = [reading.constraints[row] for row in rows]
        bounded = [reading.variables[column] for column in columns]
        constraints = [each for each in budgets if id(each) in row_of]
        constraints += [variable for variable in bounded if _has_own_upper_bound(variable)]
    changes: list[BudgetChange] = []
    for component, values in _values_by_component(constraints).items():
        if component.ctype is pyo.Var:
            changes += _bound_changes(component, values, reading)
        else:
            changes += _side_changes(component, values, row_of.get(id(component)), reading)
    return changes


def _values_by_component(constraints: Any) -> ComponentMap:
    """Return the values for each constraint or variable, or None where it takes the default."""
    kinds = [pyo.Constraint, pyo.Var]
    if not isinstance(constraints, Mapping):
        return ComponentMap((each, None) for each in _components("constraints", constraints, kinds))
    values_of = ComponentMap()
    for given, values in constraints.items():
        for component in _components("constraints", given, kinds):
            values_of[component] = _as_numbers(values, component)
    return values_of


def _components(argument: str, given: Any, kinds: list[type]) -> list[Any]:
    components = [member for each in members_of(given) for member in members_of(each)]
    for component in components:
        if getattr(component, "ctype", None) not in kinds:
            expected = "variables" if kinds == [pyo.Var] else "constraints or variables"
            raise SSALError(f"`{argument}` must hold {expected}, not {str(component)!r}.")
    return components


def _as_numbers(values: Any, component: Any) -> list[float]:
    numbers = list(values) if isinstance(values, Iterable) else [values]
    for number in numbers:
        if isinstance(number, bool) or not isinstance(number, Real) or not math.isfinite(number):
            raise SSALError(f"The values for '{component.name}' must be numbers, not {values!r}.")
    return sorted(set(map(float, numbers)))


def _side_changes(
    constraint: Any, values: list[float] | None, row: int | None, reading: Reading
) -> list[NewRightHandSide]:
    if row is None:
        raise SSALError(
            f"'{constraint.name}' is in `constraints` but is not an active linear constraint "
            "of this model with a constant right-hand side."
        )
    if values is None:
        values = _around(right_hand_side(constraint, row, reading.problem), constraint)
    return [NewRightHandSide.of(constraint, value, row, reading.problem) for value in values]


def _bound_changes(
    variable: VarData, values: list[float] | None, reading: Reading
) -> list[NewUpperBound]:
    if variable.fixed or not _has_own_upper_bound(variable):
        fault = "is fixed" if variable.fixed else "has no upper bound of its own to change"
        raise SSALError(f"'{variable.name}' is in `constraints` but {fault}.")
    column = _column_of(variable, reading)
    current = float(variable.ub)
    if values is None:
        values = _around(current, variable)
    most = variable.domain.bounds()[1]
    if most is not None and any(value > most for value in values):
        raise SSALError(f"The domain of '{variable.name}' allows no upper bound above {most:g}.")
    return [NewUpperBound(variable, value, current, column) for value in values]


def _around(current: float, component: Any) -> list[float]:
    if current == 0:
        raise SSALError(
            f"The limit of '{component.name}' is zero, so a percentage would not change it. "
            "Give its values, as in constraints={model.budget: [10, 20]}."
        )
    return sorted(float(exact(current) * Fraction(each, 100)) for each in _DEFAULT_PERCENTAGES)


def _is_free_binary(variable: VarData) -> bool:
    if variable.fixed or not variable.is_integer() or None in variable.bounds:
        return False
    return math.ceil(variable.lb) == 0 and math.floor(variable.ub) == 1


def _has_own_upper_bound(variable: VarData) -> bool:
    """Whether it has an upper bound that is not just its domain's."""
    return variable.ub is not None and variable.ub != variable.domain.bounds()[1]


def _column_of(variable: VarData, reading: Reading) -> int:
    if id(variable) not in reading.column_of:
        raise SSALError(f"'{variable.name}' is not a variable that this model uses.")
    return reading.column_of[id(variable)]
