"""Defines the guard: a Param that switches the cuts off once the data behind them has changed.

It is 0 until then and 1 afterwards, and computes that value whenever it is asked. So a solver
interface sees one plain mutable parameter, however many parameters and blocks are watched.
"""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression
from pyomo.core.expr.relational_expr import InequalityExpression

from pyomo_ssal.model.computed_param import ComputedParam
from pyomo_ssal.model.structure import is_active_in

Terms = Sequence[tuple[float, VarData]]


class Guard(ComputedParam):
    """Is 0 while the parameters keep their values and the blocks stay active and in place, else 1.

    Storing the cuts in the blocks would not do instead: a cut can rest on the constraints of
    sibling blocks, so no one block could hold it safely.
    """

    def __init__(
        self, model: BlockData, parameters: Sequence[ParamData], blocks: Sequence[BlockData]
    ) -> None:
        super().__init__()
        self._parameters = list(parameters)
        self._values = self._current_values()
        #: The watched blocks and their ancestors below the model, each with its container and its
        #: parent. The parent is None if it is the model.
        self._places: list[tuple[BlockData, Any, BlockData | None]] = []
        seen = {id(model)}
        for block in blocks:
            while id(block) not in seen:
                seen.add(id(block))
                parent = block.parent_block()
                place = block, block.parent_component(), None if parent is model else parent
                self._places.append(place)
                block = parent

    def __call__(self, exception: bool = True) -> int:
        return int(self._current_values() != self._values or not self._blocks_are_in_place())

    # The next two methods run for every cut that a solver is given. They read Pyomo's private
    # attributes, since its accessors are ten times slower.

    def _current_values(self) -> list[Any]:
        return [p._value if type(p) is ParamData else p(exception=False) for p in self._parameters]

    def _blocks_are_in_place(self) -> bool:
        model = self.parent_block()
        return all(
            block._active
            and container._data.get(block._index) is block
            and container.parent_block() is (model if parent is None else parent)
            for block, container, parent in self._places
        )


def guarded(
    terms: Terms, rhs: float, guard: Guard, binaries: Container[int]
) -> InequalityExpression:
    """Return `terms <= rhs` in a form that is redundant while the guard is 1.

    `binaries` has the ids of the binary variables. Their terms add up to at most the sum of their
    positive coefficients, and a guard of 1 raises the right-hand side to at least that. Other
    variables have no bounds to rely on, so their terms are multiplied by 1 - guard, and vanish.
    """
    binary_terms = [term for term in terms if id(term[1]) in binaries]
    other_terms = [term for term in terms if id(term[1]) not in binaries]
    max_activity = sum(max(0, coefficient) for coefficient, _ in binary_terms)
    big_m = max(0, math.ceil(max_activity - rhs))
    # Some transformations replace the parameters of a left-hand side by numbers. With the guard on
    # one side only, it is either kept or lost altogether, and `check_cuts` can tell which.
    if other_terms:
        return linear(binary_terms) + (1 - guard) * linear(other_terms) - big_m * guard <= rhs
    return linear(binary_terms) <= rhs + big_m * guard


def linear(terms: Terms) -> LinearExpression:
    """Return the sum of the terms as a Pyomo expression."""
    return LinearExpression(
        linear_coefs=[coefficient for coefficient, _ in terms],
        linear_vars=[variable for _, variable in terms],
    )


class LostBlocks(ComputedParam):
    """Counts the watched blocks that are no longer active parts of the model.

    It is kept only for older pickles, whose guard is an Expression that holds this count.
    """

    _blocks: list[BlockData]

    def __call__(self, exception: bool = True) -> int:
        return sum(not is_active_in(block, self.parent_block()) for block in self._blocks)
