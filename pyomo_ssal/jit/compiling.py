"""Provides the decorators that compile kernels, and the steps that kernels call."""

import sys
from collections.abc import Callable
from typing import Any

from pyomo_ssal.core.clock import current_task
from pyomo_ssal.errors import SSALError
from pyomo_ssal.jit import dispatchers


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
    from pyomo_ssal.jit.loading import install_loader  # It imports numba, so it must come later.

    name = f"{function.__module__}.{function.__name__}"
    with current_task().loading():
        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
        install_loader(dispatcher, name, home or function.__module__)
    dispatchers[name] = dispatcher
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that allocates nothing, and so can do without costly reference counts."""
    return compiled(function, **_if_known(_nrt=False))


def step(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a part of a kernel. It cannot be called from Python.

    numba compiles a step anew for each constant that it gets, also as a variable's first value. So
    callers of a large step hide their constants, as in `np.int64(0)`.
    """
    options |= _if_known(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return numba.njit(error_model="numpy", **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a step that LLVM inlines into its callers."""
    return step(function, **_if_known(forceinline=True))


def inlined_early(function: Callable[..., Any]) -> Any:
    """Make a step that numba inlines before compiling it.

    With `inlined`, numba would compile everything that the step calls once more.
    """
    return step(function, inline="always")


def _if_known(**options: Any) -> dict[str, Any]:
    """Return those of the options that this numba knows, since it raises at any other.

    They are not part of its stable interface, and only make code faster or quicker to compile.
    """
    try:
        known = numba.core.cpu.CPUTargetOptions
    except AttributeError:
        return {}
    return {name: value for name, value in options.items() if hasattr(known, name)}
