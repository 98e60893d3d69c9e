"""The steps of lifting as kernels, in the order of `Steps`. Importing this imports numba."""

import inspect

from pyomo_ssal.cuts.separation import direction, lifting
from pyomo_ssal.jit.compiling import compiled, numba

for _module in direction, lifting:
    for _name, _helper in inspect.getmembers(_module, inspect.isfunction):
        if _name.startswith("_"):
            numba.extending.register_jitable(_helper)

_STEPS = direction.deepest_direction, lifting.round_direction, lifting.lift
KERNELS = [compiled(step, home=__name__) for step in _STEPS]
