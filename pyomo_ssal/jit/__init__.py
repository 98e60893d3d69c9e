"""Compiling inner loops. Importing a kernel imports numba, so callers do that on first use."""

from typing import Any

#: Every kernel imported so far. It is kept here so that asking about them does not import numba.
dispatchers: list[Any] = []


def seconds_compiling() -> float:
    """What this process has spent on kernels that it did not find in the cache."""
    records = (record for kernel in dispatchers for record in kernel.get_metadata().values())
    return sum(record["timers"]["compiler_lock"] for record in records if record)
