"""How kernels are compiled."""

import sys
import time
from collections.abc import Callable
from typing import Any

from pyomo_ssal.core.clock import current_task
from pyomo_ssal.errors import SSALError
from pyomo_ssal.jit import IS_COMPILING, NOT_KEPT, background, dispatchers, say_once, waits


def _import_numba() -> Any:
    """Import it past Pyomo's import hook.

    numba imports SciPy to check its version, and the hook would answer by loading most of SciPy,
    which takes a second. Pyomo still does that when it first uses SciPy itself.
    """
    hooks = [hook for hook in sys.meta_path if type(hook).__module__.startswith("pyomo.")]
    # New lists, since another thread may be going through the old one.
    sys.meta_path = [finder for finder in sys.meta_path if finder not in hooks]
    try:
        with current_task().loading():
            import numba
    finally:
        sys.meta_path = [*hooks, *sys.meta_path]
    return numba


numba = _import_numba()
if numba.config.DISABLE_JIT:
    raise SSALError("This model needs pyomo-ssal's compiled searches. Unset NUMBA_DISABLE_JIT.")


def compiled(function: Callable[..., Any], home: str | None = None, **options: Any) -> Any:
    """Compile on first call, release the GIL, and cache on disk where that is possible.

    `home` is the module whose import makes this kernel, if that is not the function's own.
    """
    name = f"{function.__module__}.{function.__name__}"
    with current_task().loading():
        from pyomo_ssal.jit.caching import KernelCache

        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = cache = KernelCache(name)
    load_or_compile = dispatcher.compile

    def when_ready(signature: Any) -> Any:
        """numba calls this for each new signature."""
        task, began = current_task(), time.perf_counter()
        if cache.has(signature, dispatcher.targetctx):
            with task.loading():
                return load_or_compile(signature)
        say_once(IS_COMPILING if cache.can_save else NOT_KEPT)
        with task.loading(is_compiling=True):
            if cache.can_save:
                request = background.Request(home or function.__module__, name, signature)
                background.wait_for(request, lambda: cache.has(signature, dispatcher.targetctx))
            code = load_or_compile(signature)
        waits.append(time.perf_counter() - began)
        return code

    dispatcher.compile, dispatchers[name] = when_ready, dispatcher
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
