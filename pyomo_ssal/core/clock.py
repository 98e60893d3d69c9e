"""The user's time limit, which is wall time, and each thread's own work, which is CPU time."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")

_ITEMS_PER_CHECK = 1000


class OutOfTime(Exception):
    """Unwinds a worker that has been stopped. What it has handed over is kept."""


class Task:
    """The work of one thread. By itself it is never paused; a scheduler's `Worker` extends it."""

    can_be_paused = False
    #: How many cores it may use now, and how many it could.
    cores = sys.maxsize
    wanted_cores = 1
    #: Why it is to end, once it is.
    cancellation: str | None = None
    #: Whether a run waits for its kernels to be compiled, having no solver to go on with.
    is_awaited = True

    def __init__(self) -> None:
        #: The CPU time of its own thread and of its helpers, as far as it has been counted.
        self.seconds = 0.0
        self.deadline = math.inf
        self._counted_until = time.thread_time()

    @property
    def seconds_left(self) -> float:
        return self.deadline - self.seconds

    def charge(self, seconds: float) -> None:
        self.seconds += seconds

    def count(self) -> float:
        """Bring `seconds` up to date, and return it. Only its own thread may call this."""
        before, self._counted_until = self._counted_until, time.thread_time()
        self.charge(self._counted_until - before)
        return self.seconds

    def check(self) -> None:
        self.count()
        if self.seconds_left <= 0:
            raise OutOfTime("it had used its time")

    def pause_until(self, is_ready: Callable[[], bool]) -> None:
        while not is_ready():
            time.sleep(0.01)

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Leave the body after this much work, or when time is out, and go on with what follows."""
        before, self.deadline = self.deadline, min(self.deadline, self.count() + seconds)
        try:
            with suppress(OutOfTime):
                yield
        finally:
            self.deadline = before

    @contextmanager
    def loading(self, is_compiling: bool = False) -> Iterator[None]:
        """Leave the body uncharged: it happens once, so it must not decide what a run attempts."""
        self.count()
        try:
            yield
        finally:
            self._counted_until = time.thread_time()

    def every_tick(self, action: Callable[[], object]) -> AbstractContextManager[bool]:
        """Have another thread call this many times a second. Yields whether one will."""
        return nullcontext(False)


TASK: ContextVar[Task] = ContextVar("task")


def current_task() -> Task:
    if TASK.get(None) is None:
        TASK.set(Task())
    return TASK.get()


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit = limit
        #: Time that does not count against the limit.
        self.excused = 0.0
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit + self.excused - self.elapsed)

    def check(self) -> None:
        """Raise `OutOfTime` if the work is to end. A worker may also wait here for its turn."""
        current_task().check()
        if not self.remaining:
            raise OutOfTime("the time limit was reached")

    def watching(self, items: Iterable[Item]) -> Iterator[Item]:
        """Yield the items, with a check now and then: for long loops of short steps."""
        remaining = iter(items)
        while batch := list(islice(remaining, _ITEMS_PER_CHECK)):
            self.check()
            yield from batch
