"""Running a search's jobs here, on threads or on an executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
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


@dataclass(frozen=True)
class Scheduler:
    effort: Effort
    executor: Executor | None = None
    tee: bool = False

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
        progress, threads = progress or Progress(job.seconds, show=False), self.effort.threads
        try:
            if self.executor is not None:
                tasks = max(2 * threads, REMOTE_WORKERS)
                return self._spread(job, optima, progress, self.executor, tasks, _REMOTE_WORK)
            if threads == 1 or job.seconds < _SHORT_SECONDS:
                return self._run_here(job, optima, progress)
            with ThreadPoolExecutor(threads) as pool:
                return self._spread(job, optima, progress, pool, 2 * threads, _LOCAL_WORK)
        finally:
            job.release()

    def _run_here(self, job: Job, optima: Optima, progress: Progress) -> Optima:
        region: Region | None = job.whole
        while region is not None:
            advance = job.advance(region, optima, _LOCAL_WORK)
            optima, region = optima.merged(advance.optima), advance.rest
            self._note(advance, progress)
        return optima

    def _spread(
        self,
        job: Job,
        optima: Optima,
        progress: Progress,
        executor: Executor,
        tasks: int,
        work: int,
    ) -> Optima:
        """A region leaves `waiting` and `running` only by coming back searched."""
        waiting = deque([(job.whole, 1)])
        running: dict[Future[Advance], tuple[Region, int]] = {}
        try:
            while waiting or running:
                # Short tasks come back soon to be split, while workers are idle.
                task_work = work if len(waiting) + len(running) >= tasks // 2 else work // 16
                while waiting and len(running) < tasks:
                    region, attempt = waiting.popleft()
                    running[_submit(executor, job, region, optima, task_work)] = region, attempt
                wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
                self.effort.clock.check()
                for future in [future for future in running if future.done()]:
                    region, attempt = running.pop(future)
                    if future.cancelled() or future.exception() is not None:
                        waiting.append((region, _next_attempt(future, attempt)))
                        continue
                    advance = future.result()
                    optima = optima.merged(advance.optima)
                    if advance.rest is not None:
                        parts = advance.rest.halves() if len(waiting) < tasks else [advance.rest]
                        waiting.extend((part, 1) for part in parts)
                    self._note(advance, progress)
        finally:
            for future in running:
                future.cancel()
        return optima

    def _note(self, advance: Advance, progress: Progress) -> None:
        self.effort.clock.check()
        progress.add(advance.seconds)
        self.effort.check_pace(progress.seconds_left())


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
