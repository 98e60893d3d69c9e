"""The time limit, shared by every stage."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class OutOfTime(Exception):
    """Unwinds a stage. Whoever collects its cuts keeps those already proved."""


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit = limit
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.elapsed)

    def check(self) -> None:
        if self.remaining == 0:
            raise OutOfTime("the time limit was reached")

    @contextmanager
    def until_nearly_out(self) -> Iterator[None]:
        """Cut the body short while there is still time to tidy up and attach what it proved."""
        # Attaching grows with the model, as did the reading that has taken the time so far.
        limit, self.limit = self.limit, 0.95 * self.limit - 0.5 * self.elapsed
        try:
            with suppress(OutOfTime):
                yield
        finally:
            self.limit = limit
