"""Keeping compiled kernels on disk. Whatever goes wrong with that costs only a compilation.

Importing this imports numba, so leave that to `compiling`.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, serialize
from numba.core.runtime import rtsys

from pyomo_ssal.jit import IS_COMPILING, NOT_KEPT, notices

logger = logging.getLogger("pyomo_ssal")


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _DiskCache(function)
    except (RuntimeError, OSError):  # No folder is writable.
        return _NoCache()


@cache
def _source_digest() -> bytes:
    """Of the whole package, since a kernel takes in steps, constants and records from anywhere."""
    files = sorted(Path(__file__).parents[1].rglob("[!.]*.py"))
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, files))).digest()


def _seal(code: bytes) -> bytes:
    return hashlib.sha256(_source_digest() + code).digest()


class _SealedCode(caching.CompileResultCacheImpl):
    """Machine code that is loaded only if it is whole and was made from today's source.

    numba itself looks only at the file of the outermost kernel.
    """

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return _seal(code), code

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        seal, code = stored
        return super().rebuild(context, pickle.loads(code)) if seal == _seal(code) else None


class _DiskCache(caching.FunctionCache):
    _impl_class = _SealedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile. Finished code needs only its runtime.
        rtsys.initialize(context)
        try:
            compiled = self._load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything.
            compiled = None
            with suppress(OSError):
                self.flush()
        if compiled is None:
            _say_once(IS_COMPILING)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # The disk is full, or a damaged index could not be replaced.
            _say_once(NOT_KEPT)


class _NoCache(caching.NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _say_once(NOT_KEPT)


def _say_once(message: str) -> None:
    if message not in notices:
        notices.add(message)
        # No lower level is shown by default, and an unexplained pause looks like a hang.
        logger.warning(message)
