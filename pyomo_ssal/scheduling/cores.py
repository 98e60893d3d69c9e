"""The number of cores that this process can really use."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Return the cores that it may run on, or a container's CPU quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.floor(min(cores or 1, _quota())))


def _quota() -> float:
    """Return the CPU quota in cores, from version 2 or version 1 of Linux's control groups."""
    for names in ["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]:
        with suppress(OSError, ValueError):  # Without a quota it says "max", or -1.
            allowed, period = map(int, " ".join((_CGROUPS / n).read_text() for n in names).split())
            if allowed > 0:
                return allowed / period
    return math.inf
