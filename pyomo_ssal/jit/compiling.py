"""How kernels are compiled."""

import sys
from collections.abc import Callable
from typing import Any

from pyomo_ssal.core.clock import COMPILING
from pyomo_ssal.errors import SSALError
from pyomo_ssal.jit import dispatchers


def _import_numba() -> Any:
    """Import it past Pyomo's import hook.

    numba imports SciPy to check its version, and the hook would answer by loading most of SciPy,
    which takes a second. Pyomo still does that when it first uses SciPy itself.
    """
    hooks = [hook for hook in sys.meta_path if type(hook).__module__.startswith("pyomo.")]
    # New lists, since another thread may be going through the old one.
    sys.meta_path = [finder for finder in sys.meta_path if finder not in hooks]
    try:
        import numba
    finally:
        sys.meta_path = [*hooks, *sys.meta_path]
    return numba


numba = _import_numba()
if numba.config.DISABLE_JIT:
    raise SSALError("This model needs pyomo-ssal's compiled searches. Unset NUMBA_DISABLE_JIT.")


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first call, release the GIL, and cache on disk where that is possible."""
    from pyomo_ssal.jit.caching import KernelCache

    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = KernelCache(function)
    # numba calls this only on a miss of the cache, and under its one lock.
    dispatcher._compiler.compile = COMPILING.pause()(dispatcher._compiler.compile)
    dispatchers.append(dispatcher)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """A loop that allocates nothing, so it can do without numba's costly reference counts."""
    return compiled(function, _nrt=False)


def step(function: Callable[..., Any], **options: Any) -> Any:
    """A part of a kernel, callable only from one."""
    return numba.njit(
        _nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, **options
    )(function)


def inlined(function: Callable[..., Any]) -> Any:
    return step(function, forceinline=True)


def pasted(function: Callable[..., Any]) -> Any:
    """Inlined before it is compiled. Otherwise numba compiles all that it calls once more."""
    return step(function, inline="always")
