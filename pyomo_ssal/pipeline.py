"""One run on a model: read and presolve it, run the workers, check the result, and report."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from pyomo.core.base.block import BlockData

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.model.premises import Premises
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.optimum.claims import Claim
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.options import Options
from pyomo_ssal.report import Report, StopReason
from pyomo_ssal.scheduling import policy
from pyomo_ssal.scheduling.policy import Policy
from pyomo_ssal.scheduling.scheduler import Scheduler
from pyomo_ssal.stages.final_check import final_check
from pyomo_ssal.stages.preparing import Prepared, prepare, read
from pyomo_ssal.stages.progress_log import ProgressLog
from pyomo_ssal.stages.records import RunResult
from pyomo_ssal.stages.reporting import premises_of, report_of
from pyomo_ssal.workers.run import RunContext

if TYPE_CHECKING:
    from pyomo_ssal.workers.pool import WorkerPool


def has_loaded_workers() -> bool:
    """Whether an earlier run in this process has imported the workers and their searches."""
    return "pyomo_ssal.workers.pool" in sys.modules


class Pipeline:
    """Runs the steps on one model, which it does not change. It can report at any time."""

    def __init__(self, model: BlockData, options: Options, clock: Clock) -> None:
        self.model = model
        self.options = options
        self.clock = clock
        self.scheduler = Scheduler(cores=lambda: options.settings.threads)
        self.policy = Policy(clock, lambda: self.scheduler.work_seconds, options.has_own_time_limit)
        self.log = ProgressLog(clock, options.settings.tee)
        self.result = RunResult()
        #: Each is None until its step is done, and stays so if time runs out first.
        self.reading: Reading | None = None
        self.prepared: Prepared | None = None
        self.state: SharedState | None = None
        #: Submits what is known beforehand, as soon as there is a shared state.
        self.warm_start: Callable[[SharedState], None] = lambda _: None
        #: Gives a running solver's bound on the profit, and its name, for the log.
        self.solvers_bound: Callable[[], tuple[float, str]] = lambda: (math.inf, "")

    @property
    def claim(self) -> Claim:
        return Claim() if self.state is None else self.state.claim

    def read(self, seconds: float) -> None:
        """Read the model, unless that is done or takes longer than these seconds."""
        if self.reading is not None:
            return
        with self._as_work():
            self.reading = read(self.model, self.options, Clock(seconds))

    def prepare(self, seconds: float) -> None:
        """Presolve the model that was read, unless that takes longer than these seconds."""
        if self.reading is None:
            return
        with self._as_work():
            self.prepared = prepared = prepare(self.reading, self.options, Clock(seconds))
            may_claim = prepared.search_obstacle is None
            problem, presolved = self.reading.problem, prepared.presolved
            self.state = SharedState(problem, presolved, prepared.unread_parts_hold, may_claim)
            self.state.listener = self._note
            self.warm_start(self.state)

    def read_and_prepare(self) -> None:
        """Read and presolve: within the limit if the user has stated it, and else the budget."""
        limit = self.clock.limit
        if not (self.policy.may_spend_limit or self.options.settings.wants_hull_cuts):
            limit = min(limit, policy.budget_for(limit))
        self.read(limit - self.clock.elapsed)
        self.prepare(limit - self.clock.elapsed)

    def run_alone(self, is_enough: Callable[[], bool] = lambda: False) -> None:
        """Run the workers until they have finished, with time left to attach their cuts."""
        if self.state is None:
            return
        reserve = policy.reserve_for_attaching(self.clock)
        last_tick = self.clock.elapsed

        def excuse_compiling() -> None:
            nonlocal last_tick
            before, last_tick = last_tick, self.clock.elapsed
            if self.scheduler.is_compiling:
                self.clock.uncounted_seconds += last_tick - before

        working = self.working(self.options.settings.threads, reserve)
        with working as workers, self.scheduler.every_tick(excuse_compiling):
            self.scheduler.run(
                until=lambda: (
                    self.clock.remaining <= reserve or workers.has_finished() or is_enough()
                )
            )

    @contextmanager
    def working(self, heuristics: int, reserve: float = 0.0) -> Iterator[WorkerPool]:
        """Give the scheduler its workers for the body. Then stop them, and fill in `result`.

        `heuristics` of them run heuristics. The run is out of time if no more than `reserve`
        seconds are left at the end.
        """
        # HiGHS need not wait for this import, and may end without it.
        from pyomo_ssal.workers.pool import WorkerPool

        assert self.prepared is not None and self.state is not None
        options = self.options
        scheduler = self.scheduler
        is_beside = self.policy.is_beside_solver
        with lp_backend(options.lp_solver, self.clock) as new_lp, scheduler.every_tick(self._log):
            in_process = options.has_lps_in_process
            run = RunContext(
                self.prepared, options.settings, self.state, self.policy, new_lp, in_process
            )
            workers = WorkerPool(run, scheduler, heuristics)
            is_interrupted = False
            try:
                yield workers
            except KeyboardInterrupt:
                is_interrupted = True
                self.clock.limit = 0
                raise
            finally:
                search_status, is_out_of_time = (
                    workers.search_status,
                    self.clock.remaining <= reserve,
                )
                scheduler.stop("the run has ended", policy.JOIN_SECONDS if is_beside else None)
                if is_beside:
                    self.state.close()
                self.result = workers.result(search_status, is_out_of_time, not is_beside)
                if is_interrupted:
                    self.result.stop_reason = StopReason.INTERRUPTED
                self._log(is_last=True)

    def check(self, point: Floats | None = None) -> bool:
        """Whether the result passes the final check, which also tries a solver's point."""
        if self.prepared is None or self.state is None:
            return True
        is_sound = final_check(self.prepared, self.state, self.result, point)
        if not is_sound:
            self.log.moments[:-1] = []
        return is_sound

    def report(self) -> Report:
        report = report_of(self.model, self.options, self.prepared, self.claim, self.result)
        has_values = self.reading is not None and self.reading.has_linear_objective
        history = tuple(self.log.moments) if has_values else ()
        return replace(report, seconds=self.clock.elapsed, history=history)

    def premises(self) -> Premises:
        """Return what the cuts rest on."""
        return premises_of(self.model, self.options, self.prepared, self.result.cuts)

    @contextmanager
    def _as_work(self) -> Iterator[None]:
        """Count the body as reading, and go on if it runs out of time."""
        began = time.thread_time()
        with suppress(OutOfTime):
            yield
        self.policy.seconds_of_reading += time.thread_time() - began

    def _objective(self, profit: float) -> float | None:
        """Return the user's objective value for a profit, if both are known."""
        if self.reading is None or not (
            self.reading.has_linear_objective and math.isfinite(profit)
        ):
            return None
        return self.reading.problem.objective_value(profit)

    def _note(self, claim: Claim) -> None:
        best = claim.incumbent
        objective = None if best is None else self._objective(best.profit)
        self.log.note(objective, self._objective(claim.bound), best.finder if best else "")

    def _log(self, is_last: bool = False) -> None:
        claim = self.claim
        ours = claim.bound, "" if claim.proof is None else claim.proof.prover
        bound, prover = ours if claim.is_final else min(ours, self.solvers_bound())
        self.log.show(self._objective(bound), prover, is_last)
