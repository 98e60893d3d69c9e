"""A fair-share scheduler: the next turn goes to the worker with the least time for its share.

A worker is a plain function on a thread of its own. It waits inside `clock.check()` whenever it has
no core, so it is paused with all that it has built, and never started again.
"""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from pyomo_ssal.core.clock import TASK, OutOfTime, Task, current_task
from pyomo_ssal.scheduling.policy import SLICE_SECONDS, TICK_SECONDS, virtual_time
from pyomo_ssal.solvers.process import highs_threads_kept, quick_switching


class Worker(Task):
    """Runs one function on a thread of its own, in the turns that its scheduler gives it."""

    can_be_paused = True

    def __init__(
        self,
        name: str,
        work: Callable[[], Any],
        share: Callable[[], float] = lambda: 1.0,
        group: object = None,
    ) -> None:
        """Wrap `work`. A share of zero pauses it. One worker of a `group` runs at a time."""
        super().__init__()
        self.name = name
        self._work = work
        self.share = share
        self.group = group
        self.cores = 0
        #: It gets its turns as if it had already worked for these seconds.
        self.handicap = 0.0
        #: Called in the worker's own thread at each check.
        self.watcher: Callable[[], None] = lambda: None
        #: The worker that started the race in which this one takes part.
        self.parent: Worker | None = None
        self.is_done = self.is_compiling = False
        self.result: Any = None
        self.error: BaseException | None = None
        self.scheduler: Scheduler
        self.thread: threading.Thread | None = None
        self._is_ready: Callable[[], bool] = lambda: True
        self._turn = threading.Event()
        self.turn_ends = 0.0

    @property
    def can_run(self) -> bool:
        is_alive = not self.is_done and self.cancellation is None
        return is_alive and self._is_ready() and self.share() > 0

    @property
    def seconds_left(self) -> float:
        own = super().seconds_left
        return own if self.parent is None else min(own, self.parent.seconds_left)

    def charge(self, seconds: float) -> None:
        super().charge(seconds)
        if self.parent is not None:
            self.parent.seconds += seconds
        self.scheduler.work_seconds += seconds / max(1, self.scheduler.cores_in_use)

    def check(self) -> None:
        """Wait for the next turn if this one is over, and raise `OutOfTime` if cancelled."""
        super().check()
        if time.perf_counter() >= self.turn_ends:
            self.pause_until(lambda: True)
        if self.cancellation is not None:
            raise OutOfTime(self.cancellation)
        self.watcher()

    def pause_until(self, is_ready: Callable[[], bool]) -> None:
        """Give the cores back, and wait until this is true and it is the worker's turn again."""
        self.count()
        time.sleep(1e-5)  # Under gevent, nothing else runs until someone sleeps.
        with self.scheduler.lock:
            self._is_ready = is_ready
            self.cores = 0
            self._turn.clear()
            self.scheduler.assign_cores()
        if self.cancellation is None:
            self._turn.wait()
        if self.cancellation is not None:
            raise OutOfTime(self.cancellation)
        self._is_ready = lambda: True
        self.turn_ends = time.perf_counter() + SLICE_SECONDS

    def cancel(self, why: str) -> None:
        with self.scheduler.lock:
            self.cancellation = self.cancellation or why
            self.is_done |= self.thread is None
            self._turn.set()

    def resume(self) -> None:
        """Give the worker its turn. The first turn starts its thread."""
        self._turn.set()
        if self.thread is None:
            self.thread = threading.Thread(target=self._run, name=f"pyomo-ssal: {self.name}")
            self.thread.start()

    @contextmanager
    def loading(self, is_compiling: bool = False) -> Iterator[None]:
        before, self.is_compiling = self.is_compiling, self.is_compiling or is_compiling
        began = time.thread_time()
        try:
            with super().loading():
                yield
        finally:
            self.is_compiling = before
            self.scheduler.loading_seconds += time.thread_time() - began

    def every_tick(self, action: Callable[[], object]) -> AbstractContextManager[bool]:
        return self.scheduler.every_tick(action)

    def _run(self) -> None:
        TASK.set(self)
        self._counted_until = time.thread_time()
        self.turn_ends = time.perf_counter() + SLICE_SECONDS
        try:
            with highs_threads_kept():
                self.result = self._work()
        except BaseException as error:
            self.error = error
        self.count()
        with self.scheduler.lock:
            self.is_done = True
            self.cores = 0
            self.scheduler.assign_cores()
        self.scheduler.wake()


class Scheduler:
    """Hands out cores to workers, and calls the registered actions at every tick."""

    def __init__(self, cores: Callable[[], int]) -> None:
        self.cores = cores
        #: Whether the run waits for kernels to be compiled, having no solver to go on with.
        self.is_awaited = True
        self.lock = threading.RLock()
        self.workers: list[Worker] = []
        self.cores_in_use = 0
        #: The wall time that the work so far would have taken on an idle machine.
        self.work_seconds = 0.0
        #: The CPU time of loading compiled code, for which no worker is charged.
        self.loading_seconds = 0.0
        self._ticks: list[Callable[[], object]] = []
        self._wake_up = threading.Event()
        self._rests_until = 0.0
        self._cancellation: str | None = None

    @property
    def is_compiling(self) -> bool:
        return any(worker.is_compiling for worker in self.workers)

    @property
    def is_idle(self) -> bool:
        """Whether every worker has ended, or is paused with nothing to wait for."""
        with self.lock:
            is_busy = any(worker.cores or worker.is_compiling for worker in self.workers)
            return not is_busy and not any(worker.can_run for worker in self.workers)

    def add(self, worker: Worker) -> Worker:
        worker.scheduler, worker.is_awaited = self, self.is_awaited
        with self.lock:
            self.workers = [*self.workers, worker]
            if self._cancellation is not None:
                worker.cancel(self._cancellation)
        return worker

    def run(self, until: Callable[[], bool], tick_seconds: float = TICK_SECONDS) -> None:
        """Run the workers until this is true. Raises the error of any that has failed."""
        with quick_switching:
            while not until():
                self.assign_cores()
                self._wake_up.wait(tick_seconds)
                self._wake_up.clear()
                self.tick()
                self._raise_any_error()
        self._raise_any_error()

    def tick(self) -> None:
        for action in self._ticks:
            action()

    def rest(self, seconds: float) -> None:
        """Pause all workers at their next check, for these seconds."""
        self._rests_until = time.perf_counter() + seconds
        for worker in self.workers:
            worker.turn_ends = 0.0

    def wake(self) -> None:
        """Make `run` look at its condition now, and not at the next tick."""
        self._wake_up.set()

    def assign_cores(self) -> None:
        """Hand out the free cores in order of virtual time. A running worker keeps its own."""
        with self.lock:
            running = [worker for worker in self.workers if worker.cores]
            unassigned = self.cores() if time.perf_counter() >= self._rests_until else 0
            free = unassigned - sum(worker.cores for worker in running)
            busy_groups = {worker.group for worker in running} - {None}
            served_groups = set()
            # Working out the shares takes a while, and this is called at every tick.
            ready = [worker for worker in self.workers if free > 0 and worker.can_run]
            ready.sort(key=lambda w: virtual_time(w.seconds + w.handicap, w.share()))
            for worker in ready:
                if worker.group is not None and worker.group in served_groups:
                    continue
                served_groups.add(worker.group)
                due = min(worker.wanted_cores, unassigned)
                unassigned -= due
                more = min(due - worker.cores, free)
                if more > 0 and (worker.cores or worker.group not in busy_groups):
                    worker.cores, free = worker.cores + more, free - more
                    worker.resume()
            self.cores_in_use = sum(worker.cores for worker in self.workers)

    def stop(self, why: str, timeout: float | None = None) -> None:
        """Cancel all workers and wait for them, for at most `timeout` seconds.

        One that is left behind is in a step that cannot be interrupted, and ends right after it.
        """
        with self.lock:
            self._cancellation = why
            for worker in self.workers:
                worker.cancel(why)
        threads = [worker.thread for worker in self.workers if worker.thread is not None]
        wait_for(threads, timeout, self.tick)

    @contextmanager
    def every_tick(self, action: Callable[[], object]) -> Iterator[bool]:
        """Call the action at each tick during the body."""
        with self.lock:
            self._ticks = [*self._ticks, action]
        try:
            yield True
        finally:
            with self.lock:
                self._ticks = [each for each in self._ticks if each is not action]

    def _raise_any_error(self) -> None:
        for worker in self.workers:
            is_failure = worker.parent is None and not isinstance(worker.error, OutOfTime)
            if worker.error is not None and is_failure:
                raise worker.error


def race(racers: Sequence[Worker], cores: int, drop_out: type[Exception]) -> Any:
    """Run the racers in place of the calling worker, and return the first result but None.

    A racer may drop out by raising `drop_out`, which is raised again if no other gets through.
    """
    parent = current_task()
    if not isinstance(parent, Worker):
        return _in_a_worker(lambda: race(racers, cores, drop_out), cores, parent.seconds_left)

    def has_ended_it(racer: Worker) -> bool:
        return racer.result is not None or not isinstance(racer.error, drop_out | None)

    for racer in racers:
        racer.parent, racer.watcher = parent, parent.watcher
        racer.handicap += parent.seconds
        racer.group = racer.group if parent.group is None else parent.group
    # The caller needs only a moment to end the race, and goes first for that.
    scheduler, share = parent.scheduler, parent.share
    parent.share = lambda: math.inf
    try:
        with scheduler.lock:
            for racer in racers:
                scheduler.add(racer)
        parent.pause_until(lambda: any(map(has_ended_it, racers)) or all(r.is_done for r in racers))
        last = next(filter(has_ended_it, racers), None)
    finally:
        parent.share = share
        for racer in racers:
            racer.cancel("another was first")
        # Those of one group share data with the caller, and are waiting at a check.
        wait_for([r.thread for r in racers if r.thread is not None and r.group is not None])
        with scheduler.lock:
            scheduler.workers = [w for w in scheduler.workers if not (w.parent and w.is_done)]
    last = last or next((racer for racer in racers if racer.error is not None), None)
    if last is not None and last.error is not None:
        raise last.error
    return None if last is None else last.result


def _in_a_worker(work: Callable[[], Any], cores: int, seconds: float) -> Any:
    """Run the work under a scheduler of its own, for a caller that is no worker."""
    scheduler = Scheduler(lambda: cores)
    worker = scheduler.add(Worker("search", work))
    worker.deadline = seconds
    try:
        scheduler.run(until=lambda: worker.is_done or scheduler.is_idle)
    finally:
        scheduler.stop("no search could go on")
    if worker.error is not None:
        raise worker.error
    return worker.result


#: Threads that a call has left behind.
_stragglers: list[threading.Thread] = []


def wait_for(
    threads: Sequence[threading.Thread],
    timeout: float | None = None,
    tick: Callable[[], None] = lambda: None,
) -> None:
    """Join the threads. Those that take longer than `timeout` are left behind, as stragglers."""
    end = time.perf_counter() + (math.inf if timeout is None else timeout)
    try:
        for thread in threads:
            while thread.is_alive() and (left := end - time.perf_counter()) > 0:
                tick()
                thread.join(min(left, TICK_SECONDS))
    finally:
        _stragglers[:] = [each for each in (*_stragglers, *threads) if each.is_alive()]


def wait_for_stragglers() -> None:
    for thread in list(_stragglers):
        with suppress(RuntimeError):  # It is this thread.
            thread.join()


# A child would inherit a module that one of them had only half imported.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=wait_for_stragglers)
