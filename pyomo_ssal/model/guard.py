"""An expression that is 0 while the cuts' data stands, and 1 once it has changed.

A guarded cut is  left side - M * guard <= right side,  where M is the most by which the left
side can exceed the right. It is plain arithmetic on parameters, because `Expr_if` and `abs`
each fail with some solver interface.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.param import ScalarParam

from pyomo_ssal.model.structure import is_active_in

_TINY = 1e-300


class LostBlocks(ScalarParam):
    """A parameter that counts how many of some blocks are deactivated or removed.

    A cut can rest on the rows of sibling blocks, so no one block could hold it safely.
    """

    def __init__(self, blocks: Sequence[Any] = ()) -> None:
        super().__init__(initialize=0, mutable=True)
        self._blocks = list(blocks)

    def __call__(self, exception: bool = True) -> int:
        return sum(not is_active_in(block, self.parent_block()) for block in self._blocks)


def guard_expression(parameters: Sequence[Any], lost_blocks: LostBlocks | None) -> Any:
    changes = [_change(parameter) for parameter in parameters]
    distance = pyo.quicksum(change * change for change in changes)
    if lost_blocks is not None:
        distance = distance + lost_blocks
    # Unlike d / (d + tiny), this is still 1 when a parameter becomes infinite.
    return 1 - _TINY / (distance + _TINY)


def _change(parameter: Any) -> Any:
    """Zero at the parameter's present value, and nowhere else."""
    units = parameter.get_units()
    number = parameter if units is None else parameter / units
    if math.isinf(parameter.value):
        return 1 / (1 + number * number)
    return number - float(parameter.value)
