"""Checks a solution against the parts of a model that were not read into arrays.

No variable's value is changed. A variable without a column keeps its current value.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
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
    """Whether every unread part is a constraint or an SOS, the two kinds that we can check."""
    kinds = (pyo.Constraint, pyo.SOSConstraint)
    return all(part.ctype in kinds for part, _ in reading.unread)


def unread_parts_hold(reading: Reading, point: Floats) -> bool:
    """Whether the unread parts can be evaluated at these values of the columns, and all hold."""

    def value_of(variable: Any) -> float:
        column = reading.column_of.get(id(variable))
        return _current_value(variable) if column is None else float(point[column])

    def holds(part: Any) -> bool:
        check = _sos_holds if part.ctype is pyo.SOSConstraint else _constraint_holds
        return check(part, value_of)

    try:
        return can_be_evaluated(reading) and all(holds(part) for part, _ in reading.unread)
    except (ArithmeticError, TypeError, ValueError, Unreadable):
        return False


def current_values(reading: Reading) -> Floats | None:
    """Return the current value of each column's variable, or None if one has no numeric value."""
    if not all(isinstance(variable.value, Real) for variable in reading.variables):
        return None
    return np.array([variable.value for variable in reading.variables], dtype=float)


def solution_at(reading: Reading, point: Floats) -> ComponentMap:
    """Return the value of each variable in use, given the values of the columns.

    Those values must have passed `unread_parts_hold`.
    """
    # Adding zero turns -0.0 into 0.0.
    solution = ComponentMap(zip(reading.variables, (point + 0.0).tolist()))
    in_unread_parts = (variable for part, _ in reading.unread for variable in _variables_of(part))
    for variable in chain(reading.folded, in_unread_parts):
        if variable not in solution:
            solution[variable] = _current_value(variable)
    return solution


def _sos_holds(sos: Any, value_of: Callable[[Any], float]) -> bool:
    """Whether the nonzero members, in order of weight, lie within `level` consecutive places."""
    members = sorted(sos.get_items(), key=lambda member: member[1])
    nonzero = [place for place, (variable, _) in enumerate(members) if value_of(variable)]
    return not nonzero or nonzero[-1] - nonzero[0] < sos.level


def _constraint_holds(constraint: Any, value_of: Callable[[Any], float]) -> bool:
    lower, body, upper = sides_of(constraint)
    values = {id(variable): value_of(variable) for variable in variables_in(body)}
    activity = pyo.value(replace_expressions(body, values), exception=False)
    return (lower is None or pyo.value(lower) - _TOLERANCE <= activity) and (
        upper is None or activity <= pyo.value(upper) + _TOLERANCE
    )


def _variables_of(part: Any) -> Iterable[Any]:
    if part.ctype is pyo.SOSConstraint:
        return part.get_variables()
    return variables_in(sides_of(part)[1])


def _current_value(variable: Any) -> float:
    """Return the variable's value, or 0 if it has none. Raise if it may not take that value."""
    value = variable.value or 0
    lower, upper = variable.bounds
    inside = (lower is None or lower <= value) and (upper is None or value <= upper)
    if not (variable.fixed or (inside and value in variable.domain)):
        raise ValueError(f"'{variable.name}' has no admissible value")
    return value
