"""Compiling inner loops. Importing a kernel imports numba, so callers do that on first use."""

from typing import Any

#: Every kernel imported so far. It is kept here so that asking about them does not import numba.
dispatchers: list[Any] = []
#: What the user has been told about compiling, each at most once.
notices: set[str] = set()

IS_COMPILING = (
    "pyomo-ssal is compiling its inner loops. This takes seconds, once per installation; "
    "`pyomo-ssal compile` does it all beforehand."
)
NOT_KEPT = (
    "pyomo-ssal cannot keep its compiled code, so each process compiles it again. "
    "Set NUMBA_CACHE_DIR to a writable folder with some room."
)
