"""Running a search's jobs here, on threads or on an executor."""

from __future__ import annotations

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

from pyomo_ssal.core.clock import current_task
from pyomo_ssal.search.control import REMOTE_WORKERS, GivenUp, SearchControl
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.progress import Progress

#: The work of one task, in rough nanoseconds. Ctrl-C and the clock are seen between tasks.
_LOCAL_WORK, _REMOTE_WORK = 20_000_000, 200_000_000
_ATTEMPTS = 3
#: Threads do not pay for a job shorter than this.
_SHORT_SECONDS = 0.02
#: Each job under way holds a table, so no more begin once a worker has this much work in hand.
_AHEAD_SECONDS = 0.5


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


class _Task(NamedTuple):
    job: Job
    region: Region
    attempt: int = 1


class _Walk:
    """Jobs under way. The next is planned only when the workers are about to lack work."""

    def __init__(self, jobs: Iterable[Job], optima: Optima, progress: Progress | None) -> None:
        self.optima, self.progress = optima, progress
        self.waiting: deque[_Task] = deque()
        self.seconds_done, self.most_seconds = 0.0, math.inf
        self._jobs = iter(jobs)
        #: By id: each job that has begun, and how many of its regions are not yet searched.
        self._begun: dict[int, Job] = {}
        self._open: Counter[int] = Counter()

    def has_task(self, workers: int = 1) -> bool:
        in_hand = sum(job.seconds for job in self._begun.values())
        if (
            not self.waiting
            and in_hand < _AHEAD_SECONDS * workers
            and (job := next(self._jobs, None))
        ):
            self._begun[id(job)] = job
            self.add(job, [job.whole])
        return bool(self.waiting) and self.seconds_done < self.most_seconds

    def add(self, job: Job, regions: Sequence[Region], searched: int = 0) -> None:
        self.waiting.extend(_Task(job, region) for region in regions)
        self._open[id(job)] += len(regions) - searched
        if not self._open[id(job)]:
            del self._open[id(job)]
            self._begun.pop(id(job)).release()

    def release(self) -> None:
        for job in self._begun.values():
            job.release()


@dataclass(frozen=True)
class JobRunner:
    control: SearchControl
    executor: Executor | None = None
    tee: bool = False
    #: Is told what is known after each task, since an exception would lose it.
    watcher: Callable[[Optima], None] = lambda _: None

    def with_control(self, control: SearchControl) -> JobRunner:
        return replace(self, control=control)

    def progress(self, seconds: float) -> Progress:
        return Progress(seconds, lambda: self.control.seconds, self.tee)

    def run(self, jobs: Iterable[Job], optima: Optima, seconds: float | None = None) -> Optima:
        """Search the whole of each job's tree. With an estimate, keep the scheduler told of it."""
        with nullcontext() if seconds is None else self.progress(seconds) as progress:
            walk = _Walk(jobs, optima, progress)
            self._advance(walk)
        return walk.optima

    def run_slice(self, job: Job, optima: Optima, seconds: float) -> tuple[float, list[Any]]:
        """Do about so many seconds of work. Returns how many, and the regions that are left."""
        walk = _Walk([job], optima, None)
        walk.most_seconds = seconds
        self._advance(walk)
        return walk.seconds_done, [task.region for task in reversed(walk.waiting)]

    def _advance(self, walk: _Walk) -> None:
        threads, task = self.control.threads, current_task()
        try:
            if self.executor is not None:
                self._spread(walk, self.executor, max(2 * threads, REMOTE_WORKERS), _REMOTE_WORK)
                return
            # The first task runs here, where waiting for a kernel pauses the search.
            is_long, work = False, _LOCAL_WORK // 16 if threads > 1 else _LOCAL_WORK
            while walk.has_task():
                if is_long and threads > 1:
                    task.wanted_cores = threads
                    with ThreadPoolExecutor(threads, "pyomo-ssal") as pool:
                        self._spread(walk, pool, 2 * threads, _LOCAL_WORK)
                    return
                job = walk.waiting[0].job
                advance = job.advance(walk.waiting.pop().region, walk.optima, work)
                self._note(walk, job, advance, wanted_regions=0)
                is_long = advance.rest is not None and work == _LOCAL_WORK
                is_long, work = is_long or job.seconds >= _SHORT_SECONDS, _LOCAL_WORK
        finally:
            task.wanted_cores = 1
            walk.release()

    def _spread(self, walk: _Walk, executor: Executor, tasks: int, work: int) -> None:
        """A region leaves `waiting` and `running` only by coming back searched."""
        waiting, worker, is_remote = walk.waiting, current_task(), executor is self.executor
        running: dict[Future[tuple[Advance, float]], _Task] = {}
        try:
            while running or walk.has_task():
                # Short tasks come back soon to be split, while workers are idle.
                task_work = work if len(waiting) + len(running) >= tasks // 2 else work // 16
                most = tasks if is_remote or worker.cores >= self.control.threads else worker.cores
                while len(running) < max(most, 1) and walk.has_task(tasks // 2):
                    task = waiting.popleft()
                    running[_submit(executor, task, walk.optima, task_work)] = task
                began = time.perf_counter()
                wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
                if is_remote:
                    worker.charge(time.perf_counter() - began)
                self.control.clock.check()
                for future in [future for future in running if future.done()]:
                    task = running.pop(future)
                    if future.cancelled() or future.exception() is not None:
                        waiting.append(task._replace(attempt=_next_attempt(future, task.attempt)))
                        continue
                    advance, seconds = future.result()
                    if not is_remote:
                        worker.charge(seconds)
                    self._note(walk, task.job, advance, tasks)
        finally:
            for future in running:
                future.cancel()

    def _note(self, walk: _Walk, job: Job, advance: Advance, wanted_regions: int) -> None:
        walk.optima = walk.optima.merged(advance.optima)
        walk.seconds_done += advance.seconds
        rest: Sequence[Region] = [] if advance.rest is None else [advance.rest]
        if rest and len(walk.waiting) < wanted_regions:
            rest = rest[0].halves()
        walk.add(job, rest, searched=1)
        self.watcher(advance.optima)
        self.control.clock.check()
        if walk.progress is not None:
            walk.progress.add(advance.seconds)
            self.control.report_estimate(walk.progress.seconds_left())


def _timed_advance(job: Job, region: Region, known: Optima, work: int) -> tuple[Advance, float]:
    began = time.thread_time()
    return job.advance(region, known, work), time.thread_time() - began


def _submit(executor: Executor, task: _Task, known: Optima, work: int) -> Future[Any]:
    try:
        return executor.submit(_timed_advance, task.job, task.region, known, work)
    except Exception as error:  # Each kind of executor breaks in its own way.
        raise GivenUp(f"the executor refused a task ({error!r})") from error


def _next_attempt(lost: Future[Any], attempt: int) -> int:
    if attempt == _ATTEMPTS:
        cause = "cancelled" if lost.cancelled() else repr(lost.exception())
        raise GivenUp(f"a task was lost {_ATTEMPTS} times ({cause})")
    return attempt + 1
