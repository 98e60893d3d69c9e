"""Testing a point against the parts of a model that were not read, without setting any value."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import replace_expressions

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.model.expressions import Unreadable, sides_of
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.solvers.visitors import variables_in

_TOLERANCE = 1e-8


def can_be_evaluated(reading: Reading) -> bool:
    kinds = (pyo.Constraint, pyo.SOSConstraint)
    return all(part.ctype in kinds for part, _ in reading.passed_over)


def unread_parts_hold(reading: Reading, point: Floats) -> bool:
    """Whether the point satisfies them. Variables that it lacks take their current values."""

    def value_of(variable: Any) -> float:
        column = reading.column_of.get(id(variable))
        return _current_value(variable) if column is None else float(point[column])

    def holds(part: Any) -> bool:
        if part.ctype is pyo.SOSConstraint:
            members = sorted(part.get_items(), key=lambda member: member[1])
            nonzero = [place for place, (variable, _) in enumerate(members) if value_of(variable)]
            return not nonzero or nonzero[-1] - nonzero[0] < part.level
        lower, body, upper = sides_of(part)
        values = {id(variable): value_of(variable) for variable in variables_in(body)}
        level = pyo.value(replace_expressions(body, values), exception=False)
        return (lower is None or pyo.value(lower) - _TOLERANCE <= level) and (
            upper is None or level <= pyo.value(upper) + _TOLERANCE
        )

    try:
        return can_be_evaluated(reading) and all(holds(part) for part, _ in reading.passed_over)
    except (ArithmeticError, TypeError, ValueError, Unreadable):
        return False


def current_values(reading: Reading) -> Floats | None:
    """Return the variables' own values as a point, if each has a number."""
    if not all(isinstance(variable.value, Real) for variable in reading.variables):
        return None
    return np.array([variable.value for variable in reading.variables], dtype=float)


def solution_at(reading: Reading, point: Floats) -> ComponentMap:
    """The value of each variable in use, at a point for which the unread parts hold."""
    solution = ComponentMap(zip(reading.variables, (point + 0.0).tolist()))  # No -0.0.
    unread = (variable for part, _ in reading.passed_over for variable in _variables_of(part))
    for variable in chain(reading.folded, unread):
        if variable not in solution:
            solution[variable] = _current_value(variable)
    return solution


def _variables_of(part: Any) -> Iterable[Any]:
    if part.ctype is pyo.SOSConstraint:
        return part.get_variables()
    return variables_in(sides_of(part)[1])


def _current_value(variable: Any) -> float:
    value = variable.value or 0
    lower, upper = variable.bounds
    inside = (lower is None or lower <= value) and (upper is None or value <= upper)
    if not (variable.fixed or (inside and value in variable.domain)):
        raise ValueError(f"'{variable.name}' has no admissible value")
    return value
