"""Bounds the rounding errors that arise when Pyomo adds up the numbers of a linear expression.

`spent + cost * x <= budget` is read with the right-hand side `budget - spent`. That difference may
be small, but its error is as large as those of `budget` and `spent`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pyomo.common.numeric_types import native_types, value
from pyomo.core.expr import (
    DivisionExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    is_potentially_variable,
)

from pyomo_ssal.core.decimals import error_of_sum

#: The key of the constant term in dicts whose other keys are the ids of variables.
CONSTANT = 0


def summing_errors(expression: Any) -> dict[int, float]:
    """Return a bound on the rounding error of each coefficient that is a sum of several numbers.

    The keys are the ids of the variables, and `CONSTANT` for the constant term.
    """
    return {key: error_of_sum(terms) for key, terms in _terms(expression).items() if len(terms) > 1}


def _terms(expression: Any) -> dict[int, list[float]]:
    """Return the numbers that add up to each coefficient and to the constant, up to their signs."""
    terms: dict[int, list[float]] = defaultdict(list)
    # Each node comes with the summands of the constant by which it is multiplied.
    stack: list[tuple[Any, Sequence[float]]] = [(expression, (1.0,))]
    while stack:
        node, factors = stack.pop()
        if node.__class__ is MonomialTermExpression and not node.args[1].fixed:  # The usual term.
            terms[id(node.args[1])] += [a * b for b in _summands(node.args[0]) for a in factors]
        elif node.__class__ in native_types or not node.is_expression_type():
            if _is_constant(node):
                terms[CONSTANT] += [factor * value(node) for factor in factors]
            else:
                terms[id(node)] += factors
        elif isinstance(node, ProductExpression):
            # Asking whether a long sum is fixed is slow, so a plain number is looked for first.
            number, other = sorted(node.args, key=is_potentially_variable)
            if not _is_constant(number):
                number, other = other, number
            if _is_constant(number):
                products = [a * b for a in factors for b in _summands(number)]
                stack.append((other, _at_most_two(products)))
        elif isinstance(node, DivisionExpression) and _is_constant(node.args[1]):
            stack.append((node.args[0], [factor / value(node.args[1]) for factor in factors]))
        elif (
            isinstance(node, SumExpression | NegationExpression) or node.is_named_expression_type()
        ):
            stack += [(argument, factors) for argument in node.args]
        elif node.is_fixed():
            terms[CONSTANT] += [factor * value(node) for factor in factors]
    return terms


def _summands(number: Any) -> Sequence[float]:
    """Return the numbers that add up to a constant expression, up to their signs."""
    if number.__class__ in native_types:
        return (number,)
    if number.is_expression_type():
        return _at_most_two(_terms(number)[CONSTANT])
    return (number(),)


def _at_most_two(terms: Sequence[float]) -> Sequence[float]:
    """Return at most two numbers whose absolute values have the same sum as those of `terms`.

    Without this, each product in a chain of products would double the number of terms.
    """
    return terms if len(terms) <= 2 else (terms[0], math.fsum(map(abs, terms[1:])))


def _is_constant(node: Any) -> bool:
    """Whether the node has no free variable."""
    return node.__class__ in native_types or node.is_fixed()
