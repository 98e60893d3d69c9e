"""Defines the one exception that users meet, and tells their own exceptions from ours."""

import sys
import traceback

#: The top-level packages whose code is not the caller's.
_LIBRARIES = {"pyomo", "pyomo_ssal", "numpy", "numba", "llvmlite"}
_LIBRARIES |= {"highspy", "gurobipy", "cplex", "pyscipopt", *sys.stdlib_module_names}


class SSALError(ValueError):
    """Reports bad input. The message names the cause and the remedy; the model is unchanged."""


def is_from_user_code(error: BaseException, solver: object = None) -> bool:
    """Whether the caller's own code defined or raised the exception.

    A task queue's signal handler does that, for example. Such an exception can arrive at any line,
    and must be neither swallowed nor wrapped in one of ours. The code of the `solver`'s own package
    does not count as the caller's.
    """
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    modules = [type(error).__module__, *(frame.f_globals.get("__name__", "") for frame in frames)]
    known = {*_LIBRARIES, type(solver).__module__.partition(".")[0]}
    return any(module.partition(".")[0] not in known for module in modules)
