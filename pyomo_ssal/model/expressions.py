"""One Pyomo expression as numbers, with the parameters and fixed variables behind them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_types, value
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn

from pyomo_ssal.core.decimals import as_meant, error_of_sum
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.cancelling import CONSTANT, summing_errors

NONLINEAR_IF_FREED = "nonlinear if its fixed variables are freed"
_PLAIN_NUMBERS = (int, float)
#: Says which fixed variables count as numbers. The others are read as if they were free.
FoldRule = Callable[[Any], bool]


class Unreadable(Exception):
    """The expression is passed over; the message is the reason."""


class LinearForm(NamedTuple):
    variables: Sequence[Any]
    coefficients: Sequence[float]
    constant: float
    #: Mutable parameters, and variables taken as permanently fixed, that were folded in.
    parameters: Sequence[Any] = ()
    folded: Sequence[Any] = ()
    #: How far rounding can have moved the constant and the coefficients, together.
    error: float = 0.0


class Row(NamedTuple):
    """lower <= form.coefficients . form.variables <= upper; the constant is already moved."""

    form: LinearForm
    lower: float
    upper: float
    #: The form's, and that of the sides.
    error: float = 0.0


def read_rows(constraint: ConstraintData, fold: FoldRule) -> list[Row]:
    """One row, or one for each side of a range that has a fixed variable in a side."""
    lower, body, upper = sides_of(constraint)
    least, most = -math.inf if lower is None else lower, math.inf if upper is None else upper
    # The usual row, a plain sum between plain numbers, is read at twice the speed. NaN fails `<=`.
    if least.__class__ in _PLAIN_NUMBERS and most.__class__ in _PLAIN_NUMBERS and least <= most:
        form = _plain_sum(body)
        if form is not None and math.isfinite(sum(form.coefficients)):
            return [Row(form, least, most)]
    if not (_holds_variable(lower, constraint) or _holds_variable(upper, constraint)):
        return [_read_row(lower, body, upper, constraint, fold)]
    halves: list[tuple[Any, Any, Any]] = [
        (0, body - lower, None) if _holds_variable(lower, constraint) else (lower, body, None),
        (None, body - upper, 0) if _holds_variable(upper, constraint) else (None, body, upper),
    ]
    return [_read_row(*half, constraint, fold) for half in halves]


def _holds_variable(side: Any, constraint: ConstraintData) -> bool:
    return side.__class__ not in native_types and bool(_leaves(side, constraint)[1])


def _read_row(lower: Any, body: Any, upper: Any, constraint: ConstraintData, fold: FoldRule) -> Row:
    form = read_linear(body, constraint, fold)
    least, lower_parameters = read_bound(lower, -math.inf, constraint)
    most, upper_parameters = read_bound(upper, math.inf, constraint)
    if lower_parameters or upper_parameters:
        form = form._replace(parameters=[*form.parameters, *lower_parameters, *upper_parameters])
    if not all(isinstance(parameter.value, Real) for parameter in form.parameters):
        raise Unreadable("it uses a mutable parameter that is not a number")
    least, lower_error = _less_constant(lower, least, form)
    most, upper_error = _less_constant(upper, most, form)
    return Row(form, least, most, max(lower_error, upper_error))


def _less_constant(side: Any, number: float, form: LinearForm) -> tuple[float, float]:
    """A side, whose value is `number`, once the form's constant is moved over; and its error."""
    if math.isinf(number):
        return number, 0.0
    error = form.error + (error_of_sum((number, form.constant)) if form.constant else 0.0)
    if side.__class__ not in native_types:
        error += summing_errors(side).get(CONSTANT, 0.0)
    return as_meant(number - form.constant, error)


def sides_of(constraint: ConstraintData) -> tuple[Any, Any, Any]:
    """Its lower side, body and upper side."""
    if isinstance(constraint.parent_component(), MatrixConstraint):
        return constraint.lower, constraint.body, constraint.upper
    try:
        return constraint.to_bounded_expression()
    except ValueError:
        raise Unreadable("a side of its range is variable") from None


def read_bound(bound: Any, default: float, owner: Any) -> tuple[float, Sequence[Any]]:
    """A bound's value and its mutable parameters. No proof rests on an infinite bound."""
    if bound is None:
        return default, ()
    parameters = () if bound.__class__ in native_types else _leaves(bound, owner)[0]
    number = _plain(value(bound))
    if math.isnan(number):
        raise SSALError(f"A bound of '{owner.name}' is NaN. Give it a number, or None.")
    return number, () if number == default else parameters


def read_linear(expression: Any, owner: Any, fold: FoldRule) -> LinearForm:
    form = _plain_sum(expression) or _general_form(expression, owner, fold)
    if not math.isfinite(sum(form.coefficients, form.constant)):
        raise SSALError(
            f"'{owner.name}' has a NaN or infinite coefficient. Look for a gap in its data."
        )
    return form


def _plain_sum(expression: Any) -> LinearForm | None:
    """The usual row, numbers times distinct free variables, read three times faster."""
    if expression.__class__ is not LinearExpression:
        return None
    variables, coefficients = [], []
    for term in expression.args:
        if term.__class__ is MonomialTermExpression:
            coefficient, term = term.args
        elif term.__class__ not in native_types and term.is_variable_type():
            coefficient = 1
        else:
            return None
        if coefficient.__class__ not in _PLAIN_NUMBERS or term.fixed:
            return None
        variables.append(term)
        coefficients.append(coefficient)
    if len(set(map(id, variables))) < len(variables):
        return None
    return LinearForm(variables, coefficients, 0)


def _general_form(expression: Any, owner: Any, fold: FoldRule) -> LinearForm:
    parameters, fixed = _leaves(expression, owner)
    folded: list[Any] = []
    freed: list[Any] = []
    for variable in fixed:
        (folded if variable.value is not None and fold(variable) else freed).append(variable)
    try:
        # Pyomo folds fixed variables into the constant, and has no switch against it.
        for variable in freed:
            variable.fixed = False
        repn = generate_standard_repn(expression, quadratic=False)
        errors = summing_errors(expression) if repn.nonlinear_expr is None else {}
    except (ArithmeticError, ValueError) as fault:
        raise SSALError(f"'{owner.name}' cannot be evaluated ({fault}). Mend its data.") from None
    finally:
        for variable in freed:
            variable.fixed = True
    if repn.nonlinear_expr is not None:
        raise Unreadable(NONLINEAR_IF_FREED if freed else "nonlinear")
    coefficients = [_plain(coefficient) for coefficient in repn.linear_coefs]
    constant, error = _plain(repn.constant), errors.pop(CONSTANT, 0.0)
    for place, variable in enumerate(repn.linear_vars if errors else ()):
        coefficients[place], own = as_meant(coefficients[place], errors.get(id(variable), 0.0))
        error += own
    return LinearForm(repn.linear_vars, coefficients, constant, parameters, folded, error)


def _leaves(expression: Any, owner: Any) -> tuple[list[Any], list[Any]]:
    """The mutable parameters and the fixed variables of an expression."""
    parameters, fixed = [], []
    stack = [expression]
    while stack:
        node = stack.pop()
        if node.__class__ in native_types:
            continue
        if node.is_expression_type():
            stack.extend(node.args)
        elif node.is_variable_type():
            if node.fixed:
                fixed.append(node)
        elif node.is_parameter_type() and not node.is_constant():
            if node(exception=False) is None:
                raise SSALError(f"'{owner.name}' uses '{node.name}', which has no value. Set it.")
            parameters.append(node)
    return parameters, fixed


def _plain(number: Any) -> float:
    """Python's own number, so that integers stay exact and float32 does not spread."""
    return number if number.__class__ in _PLAIN_NUMBERS else float(number)
