"""Keeping compiled kernels on disk. Whatever goes wrong with that costs only a compilation.

numba's own cache does not serve: it looks only at the file of the outermost kernel, and does not
read a folder that it cannot write. Importing this imports numba, so leave that to `compiling`.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from pyomo_ssal.errors import is_callers
from pyomo_ssal.jit import NOT_KEPT, say_once

_PACKAGE = Path(__file__).parents[1]


class KernelCache(caching.NullCache):
    """Holds a file of machine code for each signature, loaded only if it is whole and current."""

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def can_save(self) -> bool:
        return _folders().writable is not None

    def has(self, signature: Any, context: Any) -> bool:
        name = self._file_name(signature, context.codegen())
        return any(_unsealed(folder / name) for folder in _folders().readable)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile. Finished code needs only its runtime.
        rtsys.initialize(context)
        name = self._file_name(signature, context.codegen())
        for folder in _folders().readable:
            if (compiled := _load(folder / name, context)) is not None:
                return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := _folders().writable) is None:
            return
        code, draft = serialize.dumps(compiled._reduce()), folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(_seal(code) + code)
            os.replace(draft, folder / self._file_name(signature, compiled.codegen))
        except OSError:  # The disk is full.
            say_once(NOT_KEPT)
            with suppress(OSError):
                draft.unlink()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        machine = codegen.magic_tuple(), sys.version_info[:2], numba.__version__
        return f"{self._name}-{_short_digest((signature, machine))}.nbc"


class _Folders(NamedTuple):
    readable: list[Path]
    writable: Path | None


@cache
def _folders() -> _Folders:
    """The first of numba's usual places that can be written, and all up to it for reading."""
    own = f"pyomo_ssal-{_short_digest(_PACKAGE)}"
    users = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    places = [_PACKAGE / "jit" / "__pycache__", users / own]
    if numba.config.CACHE_DIR:
        places.insert(0, Path(numba.config.CACHE_DIR) / "pyomo_ssal")
    for count, place in enumerate(places, 1):
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
            return _Folders(places[:count], place)
    return _Folders(places, None)


def _unsealed(file: Path) -> bytes | None:
    with suppress(OSError):
        stored, length = file.read_bytes(), len(_source_digest())
        if stored[:length] == _seal(stored[length:]):
            return stored[length:]
    return None


def _load(file: Path, context: Any) -> Any:
    if (code := _unsealed(file)) is None:
        return None
    try:
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))
    except Exception as error:  # Code from another build of numba can raise anything.
        if is_callers(error):
            raise
        return None


@cache
def _source_digest() -> bytes:
    """Of the whole package, since a kernel takes in steps, constants and records from anywhere."""
    files = sorted(_PACKAGE.rglob("[!.]*.py"))
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, files))).digest()


def _seal(code: bytes) -> bytes:
    return hashlib.sha256(_source_digest() + code).digest()


def _short_digest(thing: object) -> str:
    return hashlib.sha256(str(thing).encode()).hexdigest()[:16]
