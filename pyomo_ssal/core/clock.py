"""The time limit, shared by every stage. It stands still while a kernel is compiled."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")

_ITEMS_PER_CHECK = 1000


class OutOfTime(Exception):
    """Unwinds a stage. Whoever collects its cuts keeps those already proved."""


class Pauses:
    """Time that no clock counts, in any thread. Pauses may nest, but not overlap otherwise."""

    def __init__(self) -> None:
        #: The seconds of past pauses, and when the present one began. One value, so needs no lock.
        self._state: tuple[float, float | None] = 0.0, None

    @property
    def seconds(self) -> float:
        """Of the pauses that have ended."""
        return self._state[0]

    def now(self) -> float:
        seconds, began = self._state
        return (began or time.perf_counter()) - seconds

    @contextmanager
    def pause(self) -> Iterator[None]:
        seconds, began = self._state
        if began is not None:
            yield
            return
        began = time.perf_counter()
        try:
            self._state = seconds, began
            yield
        finally:
            self._state = seconds + time.perf_counter() - began, None


#: Compiling happens once per installation, so it must not decide what a run attempts.
COMPILING = Pauses()


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit = limit
        self._start, self._wall_start = COMPILING.now(), time.perf_counter()

    @property
    def elapsed(self) -> float:
        return COMPILING.now() - self._start

    @property
    def wall_seconds(self) -> float:
        """What the user has waited, compiling included."""
        return time.perf_counter() - self._wall_start

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.elapsed)

    def check(self) -> None:
        if self.remaining == 0:
            raise OutOfTime("the time limit was reached")

    def watching(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, with a check now and then: for long loops of short steps."""
        remaining = iter(items)
        while batch := list(islice(remaining, _ITEMS_PER_CHECK)):
            self.check()
            yield from batch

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
