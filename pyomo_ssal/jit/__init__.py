"""Compiles inner loops (kernels) with numba, and caches their machine code on disk.

Importing a kernel imports numba, so callers do that on first use. This module does not import it.
It holds only the record of what has been compiled, and of what the user has been told.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

#: The numba dispatcher of every kernel imported so far, by the kernel's full name.
dispatchers: dict[str, Any] = {}
#: The notices about compiling that have been given.
notices: set[str] = set()
#: The seconds of each wait for a kernel to be compiled.
waits: list[float] = []

IS_COMPILING = (
    "pyomo-ssal is compiling its inner loops. This takes seconds, once per installation; "
    "`pyomo-ssal compile` does it all beforehand."
)
NOT_KEPT = (
    "pyomo-ssal cannot keep its compiled code, so each process compiles it again. "
    "Set NUMBA_CACHE_DIR to a writable folder with some room."
)
UNSUPPORTED_NUMBA = (
    "pyomo-ssal cannot keep its compiled code with this version of numba, so each process "
    "compiles it again. Upgrade pyomo-ssal, or install an earlier numba."
)

#: One item for each `notices_held` that is open. Unlike a counter, a list is safe among threads.
_holds: list[None] = []
_pending_notices: list[str] = []


def say_once(notice: str) -> None:
    """Log the notice as a warning, unless this process has given it before."""
    if notice not in notices:
        notices.add(notice)
        _pending_notices.append(notice)
        _log_pending_notices()


def why_not_cached() -> str | None:
    """Return the notice that says why compiled code is not kept, if one has been given."""
    return next((notice for notice in (NOT_KEPT, UNSUPPORTED_NUMBA) if notice in notices), None)


@contextmanager
def notices_held() -> Iterator[None]:
    """Defer notices until the body has ended, for when a solver captures all output."""
    _holds.append(None)
    try:
        yield
    finally:
        _holds.pop()
        _log_pending_notices()


def _log_pending_notices() -> None:
    while _pending_notices and not _holds:
        # No lower level is shown by default, and an unexplained pause looks like a hang.
        logging.getLogger("pyomo_ssal").warning(_pending_notices.pop(0))
