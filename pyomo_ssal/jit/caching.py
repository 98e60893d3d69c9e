"""Caches compiled kernels on disk. Whatever goes wrong with that costs only a compilation.

numba's own cache does not serve: it looks only at the file of the outermost kernel, and does not
read a folder that it cannot write. Importing this imports numba, so leave that to `compiling`.

This module uses private parts of numba. If they have changed, it raises, and `loading` goes on
without it.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core import compiler, serialize
from numba.core.runtime import rtsys

from pyomo_ssal.errors import is_from_user_code
from pyomo_ssal.jit import NOT_KEPT, say_once

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size
#: How often, and how many seconds apart, to try replacing a file that is in use.
_REPLACE_TRIES, _REPLACE_PAUSE = 10, 0.03


class KernelCache:
    """Keeps a file of machine code for each signature, and loads it only if intact and current.

    It takes the place of numba's cache, but does not inherit from it. So if numba comes to call
    other methods, that raises, and cannot pass for a cache that works.
    """

    #: numba reads this for a dispatcher's `stats`.
    cache_path = None

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def can_save(self) -> bool:
        return _folders().writable is not None

    def has(self, signature: Any, context: Any) -> bool:
        """Whether intact and current code for the signature is on disk."""
        name = self._file_name(signature, context.codegen())
        return any(_read_if_valid(folder / name) for folder in _folders().readable)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code, or None. numba calls this before it compiles."""
        # numba would first import all that it can compile. Finished code needs only its runtime.
        rtsys.initialize(context)
        name = self._file_name(signature, context.codegen())
        for folder in _folders().readable:
            if (compiled := _load(folder / name, context)) is not None:
                return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write the code to disk in one atomic step. numba calls this after it has compiled."""
        if (folder := _folders().writable) is None:
            return
        code = serialize.dumps(compiled._reduce())
        temporary = _temporary_file(folder)
        try:
            temporary.write_bytes(_checksum(code) + code)
            _replace(temporary, folder / self._file_name(signature, compiled.codegen))
        except OSError:  # Most likely the disk is full.
            say_once(NOT_KEPT)
            with suppress(OSError):
                temporary.unlink()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        machine = codegen.magic_tuple(), sys.version_info[:2], numba.__version__
        return f"{self._name}-{_short_digest((signature, machine))}.nbc"


class _Folders(NamedTuple):
    readable: list[Path]
    writable: Path | None


@cache
def _folders() -> _Folders:
    """Return the first of numba's usual folders that is writable, and all up to it for reading."""
    installation = f"pyomo_ssal-{_short_digest(_PACKAGE)}"
    folders = [_PACKAGE / "jit" / "__pycache__", _user_cache() / installation]
    if numba.config.CACHE_DIR:
        folders.insert(0, Path(numba.config.CACHE_DIR) / "pyomo_ssal")
    for count, folder in enumerate(folders, 1):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # Not `tempfile`, which on Windows retries almost forever where writing is forbidden.
            probe = _temporary_file(folder)
            probe.touch()
            probe.unlink()
            return _Folders(folders[:count], folder)
    return _Folders(folders, None)


def _temporary_file(folder: Path) -> Path:
    return folder / f"{uuid.uuid4().hex}.tmp"


def _replace(source: Path, target: Path) -> None:
    """Move a file over another. Windows refuses that while a process is reading the old one."""
    for _ in range(_REPLACE_TRIES - 1):
        with suppress(PermissionError):
            os.replace(source, target)
            return
        time.sleep(_REPLACE_PAUSE)
    os.replace(source, target)


def _user_cache() -> Path:
    """Return numba's folder in the place where the platform keeps the user's caches."""
    home = Path(os.path.expanduser("~"))  # Unlike `Path.home`, this does not raise.
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home / "AppData/Local", "numba", "Cache")
    if sys.platform == "darwin":
        return home / "Library/Caches/numba"
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache", "numba")


def _read_if_valid(file: Path) -> bytes | None:
    """Return the code in the file, or None if that is missing, damaged or stale."""
    with suppress(OSError):
        stored = file.read_bytes()
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum == _checksum(code):
            return code
    return None


def _load(file: Path, context: Any) -> Any:
    if (code := _read_if_valid(file)) is None:
        return None
    try:
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))
    except (AttributeError, TypeError):  # numba has changed, and new code would not load either.
        raise
    except Exception as error:  # Code from another build of numba can raise anything.
        if is_from_user_code(error):
            raise
        return None


@cache
def _source_digest() -> bytes:
    """Hash the whole package, since a kernel uses steps, constants and records from anywhere."""
    files = sorted(_PACKAGE.rglob("[!.]*.py"))
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, files))).digest()


def _checksum(code: bytes) -> bytes:
    """Return a hash that changes if either the code or the package's source does."""
    return hashlib.sha256(_source_digest() + code).digest()


def _short_digest(thing: object) -> str:
    return hashlib.sha256(str(thing).encode()).hexdigest()[:16]
