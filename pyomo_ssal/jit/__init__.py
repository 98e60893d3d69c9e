"""Compiling inner loops. Importing a kernel imports numba, so callers do that on first use."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

#: Every kernel imported so far, by name. Asking about them here does not import numba.
dispatchers: dict[str, Any] = {}
#: What the user has been told about compiling, each at most once.
notices: set[str] = set()
#: The seconds of each wait for a kernel.
waits: list[float] = []

IS_COMPILING = (
    "pyomo-ssal is compiling its inner loops. This takes seconds, once per installation; "
    "`pyomo-ssal compile` does it all beforehand."
)
NOT_KEPT = (
    "pyomo-ssal cannot keep its compiled code, so each process compiles it again. "
    "Set NUMBA_CACHE_DIR to a writable folder with some room."
)

_holders: list[None] = []
_unsaid: list[str] = []


def say_once(notice: str) -> None:
    if notice not in notices:
        notices.add(notice)
        _unsaid.append(notice)
        _say_unless_held()


@contextmanager
def notices_held() -> Iterator[None]:
    """Keep notices back until the body has ended."""
    _holders.append(None)
    try:
        yield
    finally:
        _holders.pop()
        _say_unless_held()


def _say_unless_held() -> None:
    while _unsaid and not _holders:
        # No lower level is shown by default, and an unexplained pause looks like a hang.
        logging.getLogger("pyomo_ssal").warning(_unsaid.pop(0))
