"""Tracks how far a search has come, and how long the rest will take at its present pace."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pyomo_ssal.scheduling.policy import OVERRUN

#: A pace measured over less work than this says little, and a progress bar would only flicker.
_WARM_UP_SECONDS = 1.0
#: A proof begins with its hardest subproblems. So during the first `_EARLY_SECONDS`, its pace may
#: overstate the rest by a factor of `_EARLY_OVERESTIMATE`.
_EARLY_SECONDS = 10.0
_EARLY_OVERESTIMATE = 4.0


class Progress:
    """Compares the work done with its estimate, and may show a progress bar.

    Work is measured in the seconds that it was estimated to take.
    """

    def __init__(self, total: float, spent: Callable[[], float], show: bool) -> None:
        """Start on `total` seconds of estimated work. `spent` returns the real seconds so far."""
        self._total = total
        self._done = 0.0
        self._spent = spent
        self._spent_before = spent()
        self._bar = _new_bar() if show else None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def add(self, work: float) -> None:
        self._done += work
        if self._bar is not None:
            self._bar.update(min(self._done / self._total, 1.0) - self._bar.n)

    def seconds_left(self) -> float | None:
        """Return the estimate for the rest, or None once far more is done than was estimated."""
        spent = self._spent() - self._spent_before
        planned = max(0.0, self._total - self._done)
        if self._done > OVERRUN * self._total:
            return None
        if spent < _WARM_UP_SECONDS or self._done <= 0:
            return planned
        at_this_pace = planned * spent / self._done
        if spent < _EARLY_SECONDS and at_this_pace > planned:
            return max(planned, at_this_pace / _EARLY_OVERESTIMATE)
        return at_this_pace


def _new_bar() -> Any:
    from tqdm import tqdm

    layout = "searching {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return tqdm(total=1.0, delay=_WARM_UP_SECONDS, leave=False, bar_format=layout)
