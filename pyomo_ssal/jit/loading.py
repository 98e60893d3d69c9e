"""Gets a kernel's machine code: from our cache, from a child process, or by compiling it here.

This hooks into private parts of numba's dispatcher. If a later numba has changed them, or those
that `caching` uses, kernels are compiled in each process, and the user is told once. We do not fall
back on numba's own `cache=True`: it would load stale code after a change to a step, a constant or a
record in another file.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numba

from pyomo_ssal.core.clock import OutOfTime, current_task
from pyomo_ssal.errors import is_from_user_code
from pyomo_ssal.jit import (
    IS_COMPILING,
    NOT_KEPT,
    UNSUPPORTED_NUMBA,
    background,
    notices,
    say_once,
    waits,
)

if TYPE_CHECKING:
    from pyomo_ssal.jit.caching import KernelCache


def install_loader(dispatcher: Any, name: str, module: str) -> None:
    """Make the dispatcher get its code through a `_Loader`, if this numba allows that."""
    with _unless_numba_has_changed():
        dispatcher.compile = loader = _Loader(dispatcher, name, module)
        loader.attach_cache()


class _Loader:
    """Takes the place of a dispatcher's `compile`, which numba calls for each new signature."""

    def __init__(self, dispatcher: Any, name: str, module: str) -> None:
        self._dispatcher, self._name, self._module = dispatcher, name, module
        #: Loads the code if the dispatcher's cache has it, and else compiles and saves it.
        self._numba_compile = dispatcher.compile
        self._cache: KernelCache | None = None

    def attach_cache(self) -> None:
        from pyomo_ssal.jit.caching import KernelCache

        self._null_cache = self._dispatcher._cache
        self._cache = self._dispatcher._cache = KernelCache(self._name)

    def __call__(self, signature: Any, *arguments: Any, **keywords: Any) -> Any:
        load_or_compile = partial(self._numba_compile, signature, *arguments, **keywords)
        if (cache := self._cache) is not None:
            if UNSUPPORTED_NUMBA not in notices:
                with _unless_numba_has_changed():
                    return self._through_cache(cache, signature, load_or_compile)
            self._dispatcher._cache = self._null_cache
            self._cache = None
        with _waiting_for_compiler():
            return load_or_compile()

    def _through_cache(
        self, cache: KernelCache, signature: Any, load_or_compile: Callable[[], Any]
    ) -> Any:
        """Load the code. If it is not on disk, first let a child process try to put it there."""
        is_on_disk = partial(cache.has, signature, self._dispatcher.targetctx)
        if is_on_disk():
            with current_task().loading():
                return load_or_compile()
        say_once(IS_COMPILING if cache.can_save else NOT_KEPT)
        with _waiting_for_compiler():
            if cache.can_save:
                request = background.Request(self._module, self._name, signature)
                background.wait_for(request, is_on_disk)
            return load_or_compile()


@contextmanager
def _waiting_for_compiler() -> Iterator[None]:
    """Mark the worker as compiling, which does not count as its work, and record the wait."""
    began = time.perf_counter()
    with current_task().loading(is_compiling=True):
        yield
    waits.append(time.perf_counter() - began)


@contextmanager
def _unless_numba_has_changed() -> Iterator[None]:
    """Leave the body and tell the user, if a private part of numba fails in it."""
    try:
        yield
    except (OutOfTime, numba.NumbaError):  # The worker was stopped, or the kernel has a fault.
        raise
    except Exception as error:
        if is_from_user_code(error):
            raise
        say_once(UNSUPPORTED_NUMBA)
