"""How far a search has come, and how long the rest will take at its present pace."""

from __future__ import annotations

from typing import Any

from pyomo_ssal.core.clock import COMPILING
from pyomo_ssal.search.effort import OVERRUN

#: A pace measured over less time than this says little, and a bar would only flicker.
_SETTLING_SECONDS = 1.0


class Progress:
    """Work is measured in the seconds that it was estimated to take."""

    def __init__(self, total: float, show: bool) -> None:
        self._total = total
        self._done = 0.0
        # The pace is taken from the first report on, which leaves out compiling.
        self._first: tuple[float, float] | None = None
        self._bar = _new_bar() if show else None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def add(self, work: float) -> None:
        self._done += work
        self._first = self._first or (COMPILING.now(), self._done)
        if self._bar is not None:
            self._bar.update(min(self._done / self._total, 1.0) - self._bar.n)

    def seconds_left(self) -> float | None:
        """Zero until the pace is known, and None once far more is done than was estimated."""
        if self._first is None:
            return 0.0
        elapsed, done = COMPILING.now() - self._first[0], self._done - self._first[1]
        if elapsed < _SETTLING_SECONDS or done <= 0:
            return 0.0
        if 0 < OVERRUN * self._total < self._done:
            return None
        return max(0.0, self._total - self._done) * elapsed / done


def _new_bar() -> Any:
    from tqdm import tqdm

    layout = "searching {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return tqdm(total=1.0, delay=_SETTLING_SECONDS, leave=False, bar_format=layout)
