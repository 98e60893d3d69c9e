"""Running jobs on threads or on an executor, within the time that there is."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from pyomo_ssal.clock import Clock
from pyomo_ssal.search.jobs import Advance, Job, forget_tables
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.progress import Progress
from pyomo_ssal.search.records import Subtree

#: The work of one task, in rough nanoseconds. Ctrl-C and the clock are seen between tasks.
_LOCAL_WORK, _REMOTE_WORK = 20_000_000, 200_000_000
#: An executor's size is unknown, so it is offered this many tasks at once.
_REMOTE_TASKS = 64
_ATTEMPTS = 3
#: Nobody minds a search this short.
QUICK_SECONDS = 0.15
#: Threads do not pay for a job shorter than this.
_SHORT_SECONDS = 0.02
#: Estimates are rough, so a search is given up only if it overruns by this factor.
_BENEFIT_OF_DOUBT = 1.5


class GivenUp(Exception):
    """A search that proved nothing. The message says why."""

    seconds_needed: float | None = None


class TooLong(GivenUp):
    def __init__(self, seconds: float | None) -> None:
        self.seconds_needed = seconds
        super().__init__(
            "no feasible point lies near the LP's, so no proof is in sight"
            if seconds is None
            else f"it would need {'more than' if seconds > 1e8 else 'about'} {_duration(seconds)}"
        )


class Scheduler:
    def __init__(self, clock: Clock, threads: int, executor: Executor | None, tee: bool) -> None:
        self.clock = clock
        #: The most seconds that a search may take, whatever the clock allows.
        self.patience = math.inf
        #: Given the seconds that a search would take, whether the model is too easy to need it.
        self.is_easy: Callable[[float], bool] | None = None
        self._threads = threads
        self._executor = executor
        self._tee = tee
        self._progress: Progress | None = None

    @property
    def seconds_allowed(self) -> float:
        return min(self.patience, self.clock.remaining)

    def affords(self, seconds: float) -> bool:
        """Whether work of this many seconds on one thread may well finish in time."""
        workers = self._threads if self._executor is None else max(self._threads, _REMOTE_TASKS)
        # Patience is for one thread, so that it decides the same for any number of them.
        return seconds <= _BENEFIT_OF_DOUBT * min(self.patience, workers * self.clock.remaining)

    def commit_to(self, seconds: float) -> None:
        """Before the first long wait, make sure that a solver would not be done sooner."""
        if self.is_easy is not None and seconds > QUICK_SECONDS:
            is_easy, self.is_easy = self.is_easy, None
            if is_easy(seconds):
                raise GivenUp("HiGHS solves the model sooner than the search would")

    def too_long(self, seconds: float | None) -> TooLong:
        return TooLong(None if seconds is None else self.clock.elapsed + seconds / self._threads)

    @contextmanager
    def proving(self, seconds: float) -> Iterator[None]:
        """Watch the jobs of one proof, and drop it once their pace shows it to be too long."""
        if not self.affords(seconds):
            raise self.too_long(seconds)
        self.commit_to(seconds)
        with Progress(seconds, self._tee) as self._progress:
            yield

    def scout(self, job: Job, optima: Optima) -> Optima:
        with Progress(job.seconds, show=False) as self._progress:
            return self.run(job, optima)

    def run(self, job: Job, optima: Optima) -> Optima:
        """Search the whole of a job's tree, or raise."""
        try:
            if self._executor is not None:
                tasks = max(2 * self._threads, _REMOTE_TASKS)
                return self._spread(job, optima, self._executor, tasks, _REMOTE_WORK)
            if self._threads == 1 or job.seconds < _SHORT_SECONDS:
                return self._run_here(job, optima)
            with ThreadPoolExecutor(self._threads) as pool:
                return self._spread(job, optima, pool, 2 * self._threads, _LOCAL_WORK)
        finally:
            forget_tables()

    def _run_here(self, job: Job, optima: Optima) -> Optima:
        subtree: Subtree | None = Subtree()
        while subtree is not None:
            advance = job.advance(subtree, optima, _LOCAL_WORK)
            optima, subtree = optima.merged(advance.optima), advance.rest
            self._note(job, advance)
        return optima

    def _spread(
        self, job: Job, optima: Optima, executor: Executor, tasks: int, work: int
    ) -> Optima:
        """A subtree leaves `waiting` and `running` only by coming back searched."""
        waiting = deque([(Subtree(), 1)])
        running: dict[Future[Advance], tuple[Subtree, int]] = {}
        try:
            while waiting or running:
                # Short tasks come back soon to be split, while workers are idle.
                task_work = work if len(waiting) + len(running) >= tasks // 2 else work // 16
                while waiting and len(running) < tasks:
                    subtree, attempt = waiting.popleft()
                    running[_submit(executor, job, subtree, optima, task_work)] = subtree, attempt
                wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
                self.clock.check()
                for future in [future for future in running if future.done()]:
                    subtree, attempt = running.pop(future)
                    if future.cancelled() or future.exception() is not None:
                        waiting.append((subtree, _next_attempt(future, attempt)))
                        continue
                    advance = future.result()
                    optima = optima.merged(advance.optima)
                    if advance.rest is not None:
                        parts = advance.rest.halves() if len(waiting) < tasks else [advance.rest]
                        waiting.extend((part, 1) for part in parts)
                    self._note(job, advance)
        finally:
            for future in running:
                future.cancel()
        return optima

    def _note(self, job: Job, advance: Advance) -> None:
        self.clock.check()
        assert self._progress is not None
        self._progress.add(job.seconds * advance.nodes / job.nodes)
        left = self._progress.seconds_left()
        if left > _BENEFIT_OF_DOUBT * self.seconds_allowed:
            raise TooLong(self.clock.elapsed + left)


def _submit(
    executor: Executor, job: Job, subtree: Subtree, known: Optima, work: int
) -> Future[Advance]:
    try:
        return executor.submit(job.advance, subtree, known, work)
    except Exception as error:  # Each kind of executor breaks in its own way.
        raise GivenUp(f"the executor refused a task ({error!r})") from error


def _next_attempt(lost: Future[Advance], attempt: int) -> int:
    if attempt == _ATTEMPTS:
        cause = "cancelled" if lost.cancelled() else repr(lost.exception())
        raise GivenUp(f"a task was lost {_ATTEMPTS} times ({cause})")
    return attempt + 1


def _duration(seconds: float) -> str:
    if seconds > 1e8:
        return "three years"
    return f"{seconds:,.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
