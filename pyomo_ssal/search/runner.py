"""Runs a search's jobs on the calling thread, on a pool of threads or on the user's executor.

A *job* is a search tree. A *region* is a part of that tree, and a *task* searches one region for a
limited amount of work and returns what is left of it.
"""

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
_LOCAL_WORK = 20_000_000
_REMOTE_WORK = 200_000_000
#: A task that an executor loses is submitted up to this many times.
_ATTEMPTS = 3
#: A job that is shorter than this gains nothing from threads.
_SHORT_SECONDS = 0.05
#: Each job under way holds a table in memory, so no more begin once each worker has this much work.
_AHEAD_SECONDS = 0.5


class Region(Protocol):
    """Describes a part of a job's tree that is still to be searched."""

    def halves(self) -> Sequence[Region]:
        """Return two disjoint regions that cover this one, or just this one if it cannot split."""


class Advance(NamedTuple):
    """Holds the outcome of one task."""

    optima: Optima
    #: The work done, in the seconds that it was estimated to take.
    seconds: float
    #: The part of the region that is not searched yet, if any.
    rest: Region | None


class Job(Protocol):
    """Describes a tree search that any thread or machine can advance, a region at a time."""

    @property
    def seconds(self) -> float:
        """Return the estimated time on one thread."""

    @property
    def region(self) -> Region:
        """Return the region that the job has to search."""

    def advance(self, region: Any, known: Optima, work: int, /) -> Advance:
        """Search a region for about `work` nanoseconds, pruning at `known.cutoff`."""

    def release(self) -> None:
        """Free what the job's tasks have built in this process."""


class _Task(NamedTuple):
    job: Job
    region: Region
    attempt: int = 1


class _JobQueue:
    """Holds the tasks of the jobs under way, and what they have found.

    The next job is planned only when the workers are about to run out of work.
    """

    def __init__(self, jobs: Iterable[Job], optima: Optima, progress: Progress | None) -> None:
        self.optima = optima
        self.progress = progress
        self.waiting: deque[_Task] = deque()
        self.seconds_done = 0.0
        #: No task starts once `seconds_done` has reached this limit.
        self.most_seconds = math.inf
        self._jobs = iter(jobs)
        #: By id: each job that has begun, and how many of its regions are not yet searched.
        self._begun: dict[int, Job] = {}
        self._open: Counter[int] = Counter()

    def has_task(self, workers: int = 1) -> bool:
        """Whether a task may start. If none waits, this first begins the next job."""
        seconds_begun = sum(job.seconds for job in self._begun.values())
        needs_job = not self.waiting and seconds_begun < _AHEAD_SECONDS * workers
        if needs_job and (job := next(self._jobs, None)):
            self._begun[id(job)] = job
            self.add(job, [job.region])
        return bool(self.waiting) and self.seconds_done < self.most_seconds

    def add(self, job: Job, regions: Sequence[Region], searched: int = 0) -> None:
        """Queue regions of a job in place of `searched` others. Release the job if none is left."""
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
    """Runs jobs task by task, and reports their results and their progress."""

    control: SearchControl
    executor: Executor | None = None
    #: Whether to show a progress bar.
    tee: bool = False
    #: Is called with each task's optima at once, since an exception would lose them.
    watcher: Callable[[Optima], None] = lambda _: None

    def with_control(self, control: SearchControl) -> JobRunner:
        return replace(self, control=control)

    def progress(self, seconds: float) -> Progress:
        return Progress(seconds, lambda: self.control.seconds, self.tee)

    def run(self, jobs: Iterable[Job], optima: Optima, seconds: float | None = None) -> Optima:
        """Search each job's tree to the end. Given an estimate, keep the scheduler up to date."""
        with nullcontext() if seconds is None else self.progress(seconds) as progress:
            queue = _JobQueue(jobs, optima, progress)
            self._run_queue(queue)
        return queue.optima

    def run_slice(self, job: Job, optima: Optima, seconds: float) -> tuple[float, list[Any]]:
        """Work on a job for about `seconds`. Return the seconds done and the regions left."""
        queue = _JobQueue([job], optima, None)
        queue.most_seconds = seconds
        self._run_queue(queue)
        return queue.seconds_done, [task.region for task in reversed(queue.waiting)]

    def _run_queue(self, queue: _JobQueue) -> None:
        """Run the tasks on the executor, or else here until threads are worth starting."""
        threads, worker = self.control.threads, current_task()
        try:
            if self.executor is not None:
                most_tasks = max(2 * threads, REMOTE_WORKERS)
                self._run_in_parallel(queue, self.executor, most_tasks, _REMOTE_WORK)
                return
            # The first task runs here, where waiting for a kernel pauses the search.
            work = _LOCAL_WORK // 16 if threads > 1 else _LOCAL_WORK
            is_long = False
            while queue.has_task():
                if is_long and threads > 1:
                    worker.wanted_cores = threads
                    with ThreadPoolExecutor(threads, "pyomo-ssal") as pool:
                        self._run_in_parallel(queue, pool, 2 * threads, _LOCAL_WORK)
                    return
                job = queue.waiting[0].job
                advance = job.advance(queue.waiting.pop().region, queue.optima, work)
                self._record(queue, job, advance, wanted_regions=0)
                outlasts_full_task = advance.rest is not None and work == _LOCAL_WORK
                is_long = outlasts_full_task or job.seconds >= _SHORT_SECONDS
                work = _LOCAL_WORK
        finally:
            worker.wanted_cores = 1
            queue.release()

    def _run_in_parallel(
        self, queue: _JobQueue, executor: Executor, most_tasks: int, work: int
    ) -> None:
        """Keep up to `most_tasks` tasks on the executor until the queue is empty.

        No region is lost: it leaves `waiting` and `running` only by coming back searched.
        """
        waiting, worker = queue.waiting, current_task()
        is_remote = executor is self.executor
        running: dict[Future[tuple[Advance, float]], _Task] = {}
        try:
            while running or queue.has_task():
                # Short tasks come back soon to be split, while workers are idle.
                task_work = work if len(waiting) + len(running) >= most_tasks // 2 else work // 16
                has_all_cores = is_remote or worker.cores >= self.control.threads
                most_running = most_tasks if has_all_cores else worker.cores
                while len(running) < max(most_running, 1) and queue.has_task(most_tasks // 2):
                    task = waiting.popleft()
                    running[_submit(executor, task, queue.optima, task_work)] = task
                began = time.perf_counter()
                wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
                if is_remote:  # Remote tasks are charged as the wait, local ones as their CPU time.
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
                    self._record(queue, task.job, advance, wanted_regions=most_tasks)
        finally:
            for future in running:
                future.cancel()

    def _record(self, queue: _JobQueue, job: Job, advance: Advance, wanted_regions: int) -> None:
        """Take in a task's outcome, and queue its rest: in halves if too few regions wait."""
        queue.optima = queue.optima.merged(advance.optima)
        queue.seconds_done += advance.seconds
        rest: Sequence[Region] = [] if advance.rest is None else [advance.rest]
        if rest and len(queue.waiting) < wanted_regions:
            rest = rest[0].halves()
        queue.add(job, rest, searched=1)
        self.watcher(advance.optima)
        self.control.clock.check()
        if queue.progress is not None:
            queue.progress.add(advance.seconds)
            self.control.report_estimate(queue.progress.seconds_left())


def _timed_advance(job: Job, region: Region, known: Optima, work: int) -> tuple[Advance, float]:
    began = time.thread_time()
    return job.advance(region, known, work), time.thread_time() - began


def _submit(executor: Executor, task: _Task, known: Optima, work: int) -> Future[Any]:
    try:
        return executor.submit(_timed_advance, task.job, task.region, known, work)
    except Exception as error:  # Each kind of executor breaks in its own way.
        raise GivenUp(f"the executor refused a task ({error!r})") from error


def _next_attempt(lost: Future[Any], attempt: int) -> int:
    """Return the number of a lost task's next attempt, or raise `GivenUp` after the last."""
    if attempt == _ATTEMPTS:
        cause = "cancelled" if lost.cancelled() else repr(lost.exception())
        raise GivenUp(f"a task was lost {_ATTEMPTS} times ({cause})")
    return attempt + 1
