"""The time limit and the budget of all stages. It stands still while a kernel is compiled."""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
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
        #: The time at which work ends that is not known to lead to a proof.
        self.budget = math.inf
        self.may_outlast_budget = False
        #: Another thread may lower this, or `stop` the clock, while the work goes on.
        self.free_cores = sys.maxsize
        self._why_stopped: str | None = None
        self._parent: Clock | None = None
        self._watchers: list[Callable[[], None]] = []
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
        return 0.0 if self.is_stopped else max(0.0, self.limit - self.elapsed)

    @property
    def spare(self) -> float:
        """What is left of the budget."""
        return max(0.0, min(self.budget - self.elapsed, self.remaining))

    @property
    def is_stopped(self) -> bool:
        return self._why_stopped is not None or bool(self._parent and self._parent.is_stopped)

    def stop(self, why: str) -> None:
        self._why_stopped = self._why_stopped or why

    def check(self) -> None:
        for watcher in self._watchers:
            watcher()
        if not (self.remaining if self.may_outlast_budget else self.spare):
            raise OutOfTime(self._why_stopped or "the time limit was reached")

    def for_errand(self, seconds: float) -> "Clock":
        """For work in any thread that must not call the watchers, nor outlast this clock."""
        errand = Clock(min(seconds, self.remaining if self.may_outlast_budget else self.spare))
        errand._parent = self
        return errand

    def watching(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, with a check now and then: for long loops of short steps."""
        remaining = iter(items)
        while batch := list(islice(remaining, _ITEMS_PER_CHECK)):
            self.check()
            yield from batch

    @contextmanager
    def watched_by(self, watcher: Callable[[], None]) -> Iterator[None]:
        """It is called at each check."""
        self._watchers = [*self._watchers, watcher]
        try:
            yield
        finally:
            self._watchers = [other for other in self._watchers if other is not watcher]

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Leave the body when time is out, or after these seconds, and go on with what follows."""
        before = self.limit, self.may_outlast_budget
        self.limit = min(self.limit, self.elapsed + seconds)
        try:
            with suppress(OutOfTime):
                yield
        finally:
            self.limit, self.may_outlast_budget = before

    def until_nearly_out(self) -> AbstractContextManager[None]:
        """Cut the body short while there is still time to tidy up and attach what it proved."""
        # Attaching grows with the model, as did the reading that has taken the time so far.
        return self.at_most(0.95 * self.limit - 1.5 * self.elapsed)

    @contextmanager
    def spending_until(self, budget: float) -> Iterator[None]:
        """The body has this budget. What it adds to that, it adds to the present one too."""
        before, self.budget = self.budget, budget
        try:
            yield
        finally:
            self.budget = before + (self.budget - budget if budget < math.inf else 0.0)
