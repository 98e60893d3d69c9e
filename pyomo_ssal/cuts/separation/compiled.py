"""Compiles the steps of separating a knapsack, in the order of `Steps`.

Importing this module imports numba.
"""

import inspect

from pyomo_ssal.cuts.separation import direction, lifting
from pyomo_ssal.jit.compiling import compiled, numba

# The steps call their modules' private functions, so numba must be able to compile those too.
for _module in direction, lifting:
    for _name, _function in inspect.getmembers(_module, inspect.isfunction):
        if _name.startswith("_"):
            numba.extending.register_jitable(_function)

_STEPS = direction.deepest_direction, lifting.round_direction, lifting.lift
KERNELS = [compiled(step, home=__name__) for step in _STEPS]
