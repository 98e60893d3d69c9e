"""The three steps of separating a row, as plain Python or compiled.

A small model is done with the plain ones before numba could even be imported.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from pyomo_ssal.cuts.separation import direction, lifting


class Steps(NamedTuple):
    deepest_direction: Callable[..., Any]
    round_direction: Callable[..., Any]
    lift: Callable[..., Any]


PLAIN_STEPS = Steps(direction.deepest_direction, lifting.round_direction, lifting.lift)


def compiled_steps() -> Steps:
    from pyomo_ssal.cuts.separation.compiled import KERNELS

    return Steps(*KERNELS)
