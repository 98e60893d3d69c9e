"""The three steps of separating a row, as plain Python or compiled.

A small model is done with the plain ones before numba could even be imported.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from pyomo_ssal.cuts.separation import direction, lifting


class Steps(NamedTuple):
    deepest_direction: Callable[..., Any]
    round_direction: Callable[..., Any]
    lift: Callable[..., Any]


PLAIN_STEPS = Steps(direction.deepest_direction, lifting.round_direction, lifting.lift)


@cache
def compiled_steps() -> Steps:
    from pyomo_ssal.jit.compiling import compiled, numba

    for module in direction, lifting:
        for name, helper in inspect.getmembers(module, inspect.isfunction):
            if name.startswith("_"):
                numba.extending.register_jitable(helper)
    return Steps(*map(compiled, PLAIN_STEPS))
