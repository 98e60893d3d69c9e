"""Offers the three steps of separating a knapsack, as plain Python or compiled.

A small model is done with the plain steps before numba could even be imported.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from pyomo_ssal.cuts.separation import direction, lifting


class Steps(NamedTuple):
    """Holds the functions that find a cut's direction, round it to integers, and lift it."""

    deepest_direction: Callable[..., Any]
    round_direction: Callable[..., Any]
    lift: Callable[..., Any]


PLAIN_STEPS = Steps(direction.deepest_direction, lifting.round_direction, lifting.lift)


def compiled_steps() -> Steps:
    from pyomo_ssal.cuts.separation.compiled import KERNELS

    return Steps(*KERNELS)
