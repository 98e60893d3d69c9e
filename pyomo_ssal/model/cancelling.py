"""How far rounding can have moved the numbers that Pyomo adds up in a linear expression.

`spent + cost * x <= budget` leaves `budget - spent`, which is small but as rough as they are.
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

#: The key of the constant, among the ids of variables.
CONSTANT = 0


def summing_errors(expression: Any) -> dict[int, float]:
    """For the constant, and for each variable whose coefficient is a sum."""
    return {key: error_of_sum(terms) for key, terms in _terms(expression).items() if len(terms) > 1}


def _terms(expression: Any) -> dict[int, list[float]]:
    """What is added up for each key, but for signs."""
    terms: dict[int, list[float]] = defaultdict(list)
    stack: list[tuple[Any, Sequence[float]]] = [(expression, (1.0,))]
    while stack:
        node, factors = stack.pop()
        if node.__class__ is MonomialTermExpression and not node.args[1].fixed:  # The usual term.
            terms[id(node.args[1])] += [a * b for b in _summands(node.args[0]) for a in factors]
        elif node.__class__ in native_types or not node.is_expression_type():
            if _is_number(node):
                terms[CONSTANT] += [factor * value(node) for factor in factors]
            else:
                terms[id(node)] += factors
        elif isinstance(node, ProductExpression):
            # Asking whether a long sum is fixed is slow, so a plain number is looked for first.
            number, other = sorted(node.args, key=is_potentially_variable)
            number, other = (number, other) if _is_number(number) else (other, number)
            if _is_number(number):
                stack.append((other, _folded([a * b for a in factors for b in _summands(number)])))
        elif isinstance(node, DivisionExpression) and _is_number(node.args[1]):
            stack.append((node.args[0], [factor / value(node.args[1]) for factor in factors]))
        elif (
            isinstance(node, SumExpression | NegationExpression) or node.is_named_expression_type()
        ):
            stack += [(argument, factors) for argument in node.args]
        elif node.is_fixed():
            terms[CONSTANT] += [factor * value(node) for factor in factors]
    return terms


def _summands(number: Any) -> Sequence[float]:
    if number.__class__ in native_types:
        return (number,)
    return _folded(_terms(number)[CONSTANT]) if number.is_expression_type() else (number(),)


def _folded(terms: Sequence[float]) -> Sequence[float]:
    """At most two, of the same total size. Else a chain of products would double them each time."""
    return terms if len(terms) <= 2 else (terms[0], math.fsum(map(abs, terms[1:])))


def _is_number(node: Any) -> bool:
    return node.__class__ in native_types or node.is_fixed()
