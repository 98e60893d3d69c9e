"""How far a search has come, and how long the rest will take at its present pace."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pyomo_ssal.scheduling.policy import OVERRUN

#: A pace measured over less work than this says little, and a bar would only flicker.
_SETTLING_SECONDS = 1.0
#: A proof begins with its hardest pieces. So for these seconds, its pace may overstate the rest by
#: this factor.
_EARLY_SECONDS, _EARLY_DOUBT = 10.0, 4.0


class Progress:
    """Work is measured in the seconds that it was estimated to take."""

    def __init__(self, total: float, spent: Callable[[], float], show: bool) -> None:
        """`spent` gives the search's real seconds of work."""
        self._total, self._done = total, 0.0
        self._spent, self._spent_before = spent, spent()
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
        spent, planned = self._spent() - self._spent_before, max(0.0, self._total - self._done)
        if self._done > OVERRUN * self._total:
            return None
        if spent < _SETTLING_SECONDS or self._done <= 0:
            return planned
        at_this_pace = planned * spent / self._done
        if spent < _EARLY_SECONDS and at_this_pace > planned:
            return max(planned, at_this_pace / _EARLY_DOUBT)
        return at_this_pace


def _new_bar() -> Any:
    from tqdm import tqdm

    layout = "searching {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return tqdm(total=1.0, delay=_SETTLING_SECONDS, leave=False, bar_format=layout)
