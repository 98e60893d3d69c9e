"""Running a search's jobs here, on threads or on an executor."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

from pyomo_ssal.search.effort import REMOTE_WORKERS, Effort, GivenUp
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.progress import Progress

#: The work of one task, in rough nanoseconds. Ctrl-C and the clock are seen between tasks.
_LOCAL_WORK, _REMOTE_WORK = 20_000_000, 200_000_000
_ATTEMPTS = 3
#: Threads do not pay for a job shorter than this.
_SHORT_SECONDS = 0.02


class Region(Protocol):
    """A piece of a job's tree that is still to be searched."""

    def halves(self) -> Sequence[Region]: ...


class Advance(NamedTuple):
    optima: Optima
    #: The work done, in the seconds that it was estimated to take.
    seconds: float
    rest: Region | None


class Job(Protocol):
    """One planned walk, which any thread or machine can advance a region at a time."""

    @property
    def seconds(self) -> float: ...

    @property
    def whole(self) -> Region: ...

    def advance(self, region: Any, known: Optima, work: int, /) -> Advance: ...

    def release(self) -> None:
        """Free what its tasks have built in this process."""


class _Walk:
    """A job under way."""

    def __init__(self, job: Job, optima: Optima, progress: Progress, most_seconds: float) -> None:
        self.job, self.optima, self.progress = job, optima, progress
        #: Each region with the number of its next attempt.
        self.waiting: deque[tuple[Region, int]] = deque([(job.whole, 1)])
        self.seconds_done, self._most_seconds = 0.0, most_seconds

    @property
    def goes_on(self) -> bool:
        return bool(self.waiting) and self.seconds_done < self._most_seconds


@dataclass(frozen=True)
class Scheduler:
    effort: Effort
    executor: Executor | None = None
    tee: bool = False
    #: Is told what is known after each task, since an exception would lose it.
    watcher: Callable[[Optima], None] = lambda _: None

    def racing(self, rival_seconds: float) -> Scheduler:
        return replace(self, effort=replace(self.effort, rival_seconds=rival_seconds))

    @contextmanager
    def proving(self, seconds: float) -> Iterator[Progress]:
        """The progress of one proof, to pass along with each of its jobs."""
        if not self.effort.affords(seconds):
            raise self.effort.too_long(seconds)
        self.effort.commit_to(seconds)
        with Progress(seconds, self.tee) as progress:
            yield progress

    def run(self, job: Job, optima: Optima, progress: Progress | None = None) -> Optima:
        """Search the whole of a job's tree, or raise."""
        walk = _Walk(job, optima, progress or Progress(job.seconds, show=False), math.inf)
        self._advance(walk)
        return walk.optima

    def run_slice(self, job: Job, optima: Optima, seconds: float) -> tuple[float, list[Any]]:
        """Do about so many seconds of work. Returns how many, and the regions that are left."""
        walk = _Walk(job, optima, Progress(0.0, show=False), seconds)
        self._advance(walk)
        return walk.seconds_done, [region for region, _ in reversed(walk.waiting)]

    def _advance(self, walk: _Walk) -> None:
        threads = self.effort.threads
        try:
            if self.executor is not None:
                self._spread(walk, self.executor, max(2 * threads, REMOTE_WORKERS), _REMOTE_WORK)
                return
            is_short = walk.job.seconds < _SHORT_SECONDS
            while walk.goes_on and (threads == 1 or is_short):
                self._note(
                    walk, walk.job.advance(walk.waiting.pop()[0], walk.optima, _LOCAL_WORK), 0
                )
                is_short = False
            if walk.goes_on:
                with ThreadPoolExecutor(threads) as pool:
                    self._spread(walk, pool, 2 * threads, _LOCAL_WORK)
        finally:
            walk.job.release()

    def _spread(self, walk: _Walk, executor: Executor, tasks: int, work: int) -> None:
        """A region leaves `waiting` and `running` only by coming back searched."""
        waiting = walk.waiting
        running: dict[Future[Advance], tuple[Region, int]] = {}
        try:
            while walk.goes_on or running:
                # Short tasks come back soon to be split, while workers are idle.
                task_work = work if len(waiting) + len(running) >= tasks // 2 else work // 16
                while walk.goes_on and len(running) < tasks:
                    region, attempt = waiting.popleft()
                    task = _submit(executor, walk.job, region, walk.optima, task_work)
                    running[task] = region, attempt
                wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
                self.effort.clock.check()
                for future in [future for future in running if future.done()]:
                    region, attempt = running.pop(future)
                    if future.cancelled() or future.exception() is not None:
                        waiting.append((region, _next_attempt(future, attempt)))
                    else:
                        self._note(walk, future.result(), tasks)
        finally:
            for future in running:
                future.cancel()

    def _note(self, walk: _Walk, advance: Advance, wanted_regions: int) -> None:
        walk.optima = walk.optima.merged(advance.optima)
        walk.seconds_done += advance.seconds
        if advance.rest is not None:
            parts = advance.rest.halves() if len(walk.waiting) < wanted_regions else [advance.rest]
            walk.waiting.extend((part, 1) for part in parts)
        self.watcher(advance.optima)
        self.effort.clock.check()
        walk.progress.add(advance.seconds)
        self.effort.check_pace(walk.progress.seconds_left())


def _submit(
    executor: Executor, job: Job, region: Region, known: Optima, work: int
) -> Future[Advance]:
    try:
        return executor.submit(job.advance, region, known, work)
    except Exception as error:  # Each kind of executor breaks in its own way.
        raise GivenUp(f"the executor refused a task ({error!r})") from error


def _next_attempt(lost: Future[Advance], attempt: int) -> int:
    if attempt == _ATTEMPTS:
        cause = "cancelled" if lost.cancelled() else repr(lost.exception())
        raise GivenUp(f"a task was lost {_ATTEMPTS} times ({cause})")
    return attempt + 1
