"""Measures the user's time limit in wall time, and each thread's own work in CPU time."""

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
    """Counts the CPU time of one thread, and stops the thread at its deadline.

    A plain task is never paused. The scheduler's `Worker` extends it with turns and pauses.
    """

    can_be_paused = False
    #: How many cores the task may use now, and how many it could keep busy.
    cores = sys.maxsize
    wanted_cores = 1
    #: The reason why the task was told to stop, or None if it was not.
    cancellation: str | None = None
    #: Whether the run waits for this task's kernels to compile, having no solver to go on with.
    is_awaited = True

    def __init__(self) -> None:
        #: The CPU time counted so far, on the task's own thread and on those that work for it.
        self.seconds = 0.0
        #: The value of `seconds` at which the task must stop.
        self.deadline = math.inf
        self._counted_until = time.thread_time()

    @property
    def seconds_left(self) -> float:
        return self.deadline - self.seconds

    def charge(self, seconds: float) -> None:
        """Add CPU time to `seconds`."""
        self.seconds += seconds

    def count(self) -> float:
        """Bring `seconds` up to date, and return it. Only the task's own thread may call this."""
        before = self._counted_until
        self._counted_until = time.thread_time()
        self.charge(self._counted_until - before)
        return self.seconds

    def check(self) -> None:
        """Raise `OutOfTime` if the task has reached its deadline."""
        self.count()
        if self.seconds_left <= 0:
            raise OutOfTime("it had used its time")

    def pause_until(self, is_ready: Callable[[], bool]) -> None:
        while not is_ready():
            time.sleep(0.01)

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Leave the body after this much CPU time, or at any other time-out, and carry on."""
        outer_deadline = self.deadline
        self.deadline = min(outer_deadline, self.count() + seconds)
        try:
            with suppress(OutOfTime):
                yield
        finally:
            self.deadline = outer_deadline

    @contextmanager
    def loading(self, is_compiling: bool = False) -> Iterator[None]:
        """Run a body that imports or compiles code, without charging the task for it.

        Loading happens only once, so it must not decide what a run attempts.
        """
        self.count()
        try:
            yield
        finally:
            self._counted_until = time.thread_time()

    def every_tick(self, action: Callable[[], object]) -> AbstractContextManager[bool]:
        """Ask for another thread to call `action` many times a second while the body runs.

        The context yields whether one will. A plain task has no such thread.
        """
        return nullcontext(False)


TASK: ContextVar[Task] = ContextVar("task")


def current_task() -> Task:
    """Return the calling thread's task, which is a plain one unless a scheduler has set it."""
    if TASK.get(None) is None:
        TASK.set(Task())
    return TASK.get()


class Clock:
    """Counts wall time from its creation against a limit in seconds."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        #: The seconds that do not count against the limit.
        self.uncounted_seconds = 0.0
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit + self.uncounted_seconds - self.elapsed)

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
