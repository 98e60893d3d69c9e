"""Provides the decorators that compile kernels, and the steps that kernels call."""

import sys
import time
from collections.abc import Callable
from typing import Any

from pyomo_ssal.core.clock import current_task
from pyomo_ssal.errors import SSALError
from pyomo_ssal.jit import IS_COMPILING, NOT_KEPT, background, dispatchers, say_once, waits


def _import_numba() -> Any:
    """Import numba, bypassing Pyomo's import hook.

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
    """Return a kernel that compiles at its first call, is cached on disk, and releases the GIL.

    `home` is the module whose import defines this kernel, if that is not the function's own.
    """
    name = f"{function.__module__}.{function.__name__}"
    with current_task().loading():
        from pyomo_ssal.jit.caching import KernelCache

        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = cache = KernelCache(name)
    load_or_compile = dispatcher.compile

    def compile_or_wait(signature: Any) -> Any:
        """Load the code, or else have it compiled. numba calls this for each new signature."""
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

    dispatcher.compile = compile_or_wait
    dispatchers[name] = dispatcher
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that allocates nothing, and so can do without costly reference counts."""
    return compiled(function, _nrt=False)


def step(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a part of a kernel. It cannot be called from Python."""
    return numba.njit(
        _nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, **options
    )(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a step that LLVM inlines into its callers."""
    return step(function, forceinline=True)


def pasted(function: Callable[..., Any]) -> Any:
    """Make a step that numba inlines before compiling it.

    With `inlined`, numba would compile everything that the step calls once more.
    """
    return step(function, inline="always")
