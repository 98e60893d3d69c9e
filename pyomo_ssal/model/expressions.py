"""Reads one Pyomo expression or constraint into coefficients and sides.

It also records the mutable parameters and fixed variables whose values went into those numbers.
"""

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

from pyomo_ssal.core.decimals import error_of_sum, nearest_decimal
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.cancellation import CONSTANT, summing_errors

NONLINEAR_IF_UNFIXED = "nonlinear if its fixed variables are unfixed"
_PLAIN_NUMBERS = (int, float)
#: Says whether to fold a fixed variable into the constants. If not, it is read as if it were free.
FoldRule = Callable[[Any], bool]


class Unreadable(Exception):
    """Says that an expression cannot be read as linear. The message is the reason, for the user."""


class LinearForm(NamedTuple):
    """Holds the linear expression `coefficients . variables + constant`."""

    variables: Sequence[Any]
    coefficients: Sequence[float]
    constant: float
    #: The mutable parameters whose values went into the numbers.
    parameters: Sequence[Any] = ()
    #: The fixed variables that were read as constants.
    folded: Sequence[Any] = ()
    #: How far rounding can have moved the constant and the coefficients, together.
    error: float = 0.0


class Row(NamedTuple):
    """Holds the constraint `lower <= form.coefficients . form.variables <= upper`.

    The form's constant has already been subtracted from both sides.
    """

    form: LinearForm
    lower: float
    upper: float
    #: The form's rounding error, plus that of the less accurate side.
    error: float = 0.0


def read_rows(constraint: ConstraintData, fold: FoldRule) -> list[Row]:
    """Return the constraint as one row, or as two if a side of its range has a fixed variable."""
    lower, body, upper = sides_of(constraint)
    lhs = -math.inf if lower is None else lower
    rhs = math.inf if upper is None else upper
    # The usual constraint, a plain sum between plain numbers, is read here at twice the speed.
    # A side that is NaN fails `<=`, and so gets its error below.
    if lhs.__class__ in _PLAIN_NUMBERS and rhs.__class__ in _PLAIN_NUMBERS and lhs <= rhs:
        form = _plain_sum(body)
        if form is not None and math.isfinite(sum(form.coefficients)):
            return [Row(form, lhs, rhs)]
    if not (_has_fixed_variable(lower, constraint) or _has_fixed_variable(upper, constraint)):
        return [_read_row(lower, body, upper, constraint, fold)]
    # A side with a fixed variable moves into the body, where `fold` decides how it is read.
    halves: list[tuple[Any, Any, Any]] = [
        (0, body - lower, None) if _has_fixed_variable(lower, constraint) else (lower, body, None),
        (None, body - upper, 0) if _has_fixed_variable(upper, constraint) else (None, body, upper),
    ]
    return [_read_row(*half, constraint, fold) for half in halves]


def _has_fixed_variable(side: Any, constraint: ConstraintData) -> bool:
    if side.__class__ in native_types:
        return False
    _, fixed = _leaves(side, constraint)
    return bool(fixed)


def _read_row(lower: Any, body: Any, upper: Any, constraint: ConstraintData, fold: FoldRule) -> Row:
    form = read_linear(body, constraint, fold)
    lhs, lower_parameters = read_bound(lower, -math.inf, constraint)
    rhs, upper_parameters = read_bound(upper, math.inf, constraint)
    if lower_parameters or upper_parameters:
        form = form._replace(parameters=[*form.parameters, *lower_parameters, *upper_parameters])
    if not all(isinstance(parameter.value, Real) for parameter in form.parameters):
        raise Unreadable("it uses a mutable parameter that is not a number")
    lhs, lower_error = _minus_constant(lower, lhs, form)
    rhs, upper_error = _minus_constant(upper, rhs, form)
    return Row(form, lhs, rhs, max(lower_error, upper_error))


def _minus_constant(side: Any, number: float, form: LinearForm) -> tuple[float, float]:
    """Return a side's value, `number`, minus the form's constant, and the error of the result."""
    if math.isinf(number):
        return number, 0.0
    error = form.error
    if form.constant:
        error += error_of_sum((number, form.constant))
    if side.__class__ not in native_types:
        error += summing_errors(side).get(CONSTANT, 0.0)
    return nearest_decimal(number - form.constant, error)


def sides_of(constraint: ConstraintData) -> tuple[Any, Any, Any]:
    """Return the constraint's lower side, body and upper side. A missing side is None."""
    if isinstance(constraint.parent_component(), MatrixConstraint):
        return constraint.lower, constraint.body, constraint.upper
    try:
        return constraint.to_bounded_expression()
    except ValueError:
        raise Unreadable("its lower or upper bound contains a variable") from None


def read_bound(bound: Any, default: float, owner: Any) -> tuple[float, Sequence[Any]]:
    """Return a bound's value, or `default` if it is None, and the mutable parameters in it.

    `default` is infinite. No proof rests on an infinite bound, so its parameters are left out.
    `owner` is the component to name in an error.
    """
    if bound is None:
        return default, ()
    parameters = () if bound.__class__ in native_types else _leaves(bound, owner)[0]
    number = _python_number(value(bound))
    if math.isnan(number):
        raise SSALError(f"A bound of '{owner.name}' is NaN. Give it a number, or None.")
    return number, (() if number == default else parameters)


def read_linear(expression: Any, owner: Any, fold: FoldRule) -> LinearForm:
    """Return the expression as a linear form. `owner` is the component to name in an error."""
    form = _plain_sum(expression) or _general_form(expression, owner, fold)
    if not math.isfinite(sum(form.coefficients, form.constant)):
        raise SSALError(
            f"'{owner.name}' has a NaN or infinite coefficient. Check its data for missing values."
        )
    return form


def _plain_sum(expression: Any) -> LinearForm | None:
    """Read a sum of plain numbers times distinct free variables, or return None for anything else.

    This is the usual case, and is read three times faster than by `_general_form`.
    """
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
    """Read any linear expression through Pyomo's standard representation."""
    parameters, fixed = _leaves(expression, owner)
    folded: list[Any] = []
    unfixed: list[Any] = []
    for variable in fixed:
        if variable.value is not None and fold(variable):
            folded.append(variable)
        else:
            unfixed.append(variable)
    try:
        # Pyomo folds fixed variables into the constant, and has no option to prevent that.
        for variable in unfixed:
            variable.fixed = False
        repn = generate_standard_repn(expression, quadratic=False)
        errors = summing_errors(expression) if repn.nonlinear_expr is None else {}
    except (ArithmeticError, ValueError) as fault:
        raise SSALError(f"'{owner.name}' cannot be evaluated ({fault}). Check its data.") from None
    finally:
        for variable in unfixed:
            variable.fixed = True
    if repn.nonlinear_expr is not None:
        raise Unreadable(NONLINEAR_IF_UNFIXED if unfixed else "nonlinear")
    coefficients = [_python_number(coefficient) for coefficient in repn.linear_coefs]
    constant = _python_number(repn.constant)
    error = errors.pop(CONSTANT, 0.0)
    if errors:
        for place, variable in enumerate(repn.linear_vars):
            summing_error = errors.get(id(variable), 0.0)
            coefficients[place], coefficient_error = nearest_decimal(
                coefficients[place], summing_error
            )
            error += coefficient_error
    return LinearForm(repn.linear_vars, coefficients, constant, parameters, folded, error)


def _leaves(expression: Any, owner: Any) -> tuple[list[Any], list[Any]]:
    """Return the mutable parameters and the fixed variables of an expression."""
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


def _python_number(number: Any) -> float:
    """Return a Python int or float, so that integers stay exact and float32 does not spread."""
    return number if number.__class__ in _PLAIN_NUMBERS else float(number)
