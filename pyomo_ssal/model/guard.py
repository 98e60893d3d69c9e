"""A parameter that is 0 while the cuts' data stands, and 1 once it has changed.

It works out its value whenever it is asked. So a solver interface sees one plain mutable
parameter, however many parameters and blocks are watched.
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
    """Watches the values of parameters, and that blocks stay active and in place.

    A cut can rest on the rows of sibling blocks, so no one block could hold it safely.
    """

    def __init__(
        self, model: BlockData, parameters: Sequence[ParamData], blocks: Sequence[BlockData]
    ) -> None:
        super().__init__()
        self._parameters = list(parameters)
        self._values = self._present_values()
        #: Each block on the way up, with its container, and its parent unless that is the model.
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
        return int(self._present_values() != self._values or not self._blocks_stand())

    # These two run for every cut that is written, and Pyomo's accessors are ten times slower.

    def _present_values(self) -> list[Any]:
        return [p._value if type(p) is ParamData else p(exception=False) for p in self._parameters]

    def _blocks_stand(self) -> bool:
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
    """terms <= rhs while the guard is 0, and true at every point while it is 1.

    The right side then rises by the most that the `binaries`, given by id, can exceed it.
    Other variables have no range to rely on, so their terms vanish.
    """
    bounded = [term for term in terms if id(term[1]) in binaries]
    others = [term for term in terms if id(term[1]) not in binaries]
    excess = max(0, math.ceil(sum(max(0, coefficient) for coefficient, _ in bounded) - rhs))
    # Some transformations turn the parameters of a left side into numbers. All on one side,
    # the guard is either kept whole or lost whole, and `check_cuts` can tell which.
    if others:
        return linear(bounded) + (1 - guard) * linear(others) - excess * guard <= rhs
    return linear(bounded) <= rhs + excess * guard


def linear(terms: Terms) -> LinearExpression:
    return LinearExpression(
        linear_coefs=[coefficient for coefficient, _ in terms],
        linear_vars=[variable for _, variable in terms],
    )


class LostBlocks(ComputedParam):
    """Kept only for older pickles, whose guard is an Expression that holds this count."""

    _blocks: list[BlockData]

    def __call__(self, exception: bool = True) -> int:
        return sum(not is_active_in(block, self.parent_block()) for block in self._blocks)
