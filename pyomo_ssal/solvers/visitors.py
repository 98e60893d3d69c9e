"""Finds the variables and the mutable parameters of an expression, from any thread.

Pyomo's own functions for this share one visitor between all threads.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pyomo.core.expr.visitor import IdentifyMutableParamVisitor, IdentifyVariableVisitor


def variables_in(expression: Any) -> Iterable[Any]:
    return IdentifyVariableVisitor(include_fixed=True).walk_expression(expression)


def mutable_parameters_in(expression: Any) -> Iterable[Any]:
    return IdentifyMutableParamVisitor().walk_expression(expression)
