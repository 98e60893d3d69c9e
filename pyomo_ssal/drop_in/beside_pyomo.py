"""Our workers beside a solver that runs through Pyomo, and so needs the calling thread.

The scheduler then runs in a thread of its own, which also stops the solver when that is due.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from pyomo.opt.solver import SystemCallSolver

from pyomo_ssal import jit
from pyomo_ssal.drop_in.concurrent import ConcurrentSolve
from pyomo_ssal.drop_in.outcome import STOPPED
from pyomo_ssal.drop_in.through_pyomo import solve_through_pyomo
from pyomo_ssal.scheduling import policy
from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.stopping import StopSignal

if TYPE_CHECKING:
    from pyomo_ssal.workers.pool import WorkerPool


def solve_beside_pyomo(both: ConcurrentSolve) -> None:
    """Give our workers a head start, and then run the solver, restarting it once with our cuts."""
    ours, request = both.ours, both.request
    reading = ours.clock.elapsed
    # An interface in this process captures all output, and would swallow a notice.
    is_captured = not isinstance(request.solver, SystemCallSolver)
    with both.working_together() as workers, jit.notices_held() if is_captured else nullcontext():
        began = ours.clock.elapsed

        def solver_is_due() -> bool:
            search_status = workers.search_status
            delay = policy.solver_delay(
                reading, request.clock.limit, ours.policy.is_near(search_status)
            )
            has_all = workers.has_all_cuts and not search_status.is_active
            return has_all or ours.clock.elapsed >= began + delay

        ours.scheduler.run(
            until=lambda: both.is_solved() or solver_is_due(),
            tick_seconds=policy.SOLVER_DELAY / 2,
        )
        both.solver_is_running = True
        may_restart = not workers.has_all_cuts
        ours.scheduler.rest(policy.SOLVER_STARTUP_SECONDS)
        while not both.is_solved():
            watcher = _Watcher(both, workers, may_restart)
            with watcher.running():
                status = solve_through_pyomo(
                    both, workers.separation.so_far.cuts, watcher.stop_signal
                )
            if status != STOPPED or not watcher.has_better_cuts:
                break
            may_restart = False
        both.continue_if_solver_failed(workers)


class _Watcher:
    """Stops one run of the solver: for good if the model is solved, or to give it our cuts."""

    def __init__(self, both: ConcurrentSolve, workers: WorkerPool, may_restart: bool) -> None:
        self._both = both
        self._workers = workers
        self._may_restart = may_restart
        self._began = both.ours.clock.elapsed
        self._cuts = workers.separation.so_far.cuts
        self.stop_signal = StopSignal()
        self.has_better_cuts = False
        self._is_over = threading.Event()
        self._error: BaseException | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Run the scheduler during the body. An error of a worker is raised afterwards."""
        thread = threading.Thread(target=self._run, name="pyomo-ssal")
        thread.start()
        try:
            yield
        finally:
            self._is_over.set()
            self._both.ours.scheduler.wake()
            thread.join()
        if self._error is not None:
            raise self._error

    def _run(self) -> None:
        scheduler = self._both.ours.scheduler
        try:
            with scheduler.every_tick(self._stop_solver_if_due):
                scheduler.run(until=self._is_over.is_set)
        except BaseException as error:
            self._error = error
            while not self._is_over.wait(policy.TICK_SECONDS):
                self.stop_signal.send()

    def _stop_solver_if_due(self) -> None:
        self.has_better_cuts = self.has_better_cuts or self._is_time_to_restart()
        if not self._is_over.is_set() and (self.has_better_cuts or self._both.is_solved()):
            self.stop_signal.send()

    def _is_time_to_restart(self) -> bool:
        request, cuts = self._both.request, self._workers.separation.so_far.cuts
        seconds = self._both.ours.clock.elapsed - self._began
        latest = policy.latest_restart(dialect_of(request.solver).makes_cuts, request.clock.limit)
        if not self._may_restart or seconds < policy.EARLIEST_RESTART:
            return False
        if self._workers.has_all_cuts or seconds > latest:
            self._may_restart = False
            return bool(cuts) and cuts is not self._cuts
        return False
