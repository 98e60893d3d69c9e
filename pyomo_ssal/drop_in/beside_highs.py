"""Our workers beside HiGHS, with one reading of the model and every solution shared.

HiGHS starts in a thread of its own as soon as the model is read. If our cuts are worth having, a
second HiGHS with them and the incumbent becomes one of our workers.
"""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_ssal.core.clock import current_task
from pyomo_ssal.core.problem import STRICT_TOLERANCE
from pyomo_ssal.drop_in.concurrent import ConcurrentSolve, SolveRequest
from pyomo_ssal.drop_in.outcome import STOPPED
from pyomo_ssal.drop_in.solver_answer import HIGHS
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.pipeline import has_loaded_workers
from pyomo_ssal.report import StopReason
from pyomo_ssal.scheduling import policy
from pyomo_ssal.scheduling.scheduler import Worker, wait_for
from pyomo_ssal.solvers.process import highs_threads_kept, quick_switching
from pyomo_ssal.stages.progress_log import streams_of

if TYPE_CHECKING:
    from pyomo_ssal.workers.pool import WorkerPool

#: HiGHS refuses a model with a larger coefficient, where Pyomo's interface goes on without its row.
_LARGEST_COEFFICIENT = 1e15
#: Entries of the interface's configuration, and the options of HiGHS that they set.
_CONFIGURED = {"threads": "threads", "rel_gap": "mip_rel_gap", "abs_gap": "mip_abs_gap"}


def can_take_our_arrays(reading: Reading | None, request: SolveRequest) -> bool:
    """Whether the solver is HiGHS, and the arrays say all that Pyomo's interface would tell it."""
    if (
        not request.is_for_highs
        or reading is None
        or request.settings.keywords.get("report_timing")
    ):
        return False
    problem = reading.problem
    is_moderate = np.abs(problem.system.matrix.value).max(initial=0) < _LARGEST_COEFFICIENT
    # Where large numbers cancel, our rows may differ from the user's by more than HiGHS tolerates.
    is_moderate &= problem.system.error.max(initial=0) <= STRICT_TOLERANCE
    is_all_read = reading.has_linear_objective and not reading.unread
    return bool(is_all_read and is_moderate and problem.integer.any())


def solve_beside_highs(both: ConcurrentSolve) -> None:
    exchange = _HighsExchange(both)
    status = "interrupted"
    try:
        with quick_switching, both.request.while_solver_runs():
            exchange.run()
        status = STOPPED if exchange.is_solved() else "time_limit"
    finally:
        exchange.end(status)


class _HighsExchange:
    """Runs one or two HiGHS beside our workers, and passes solutions between them."""

    def __init__(self, both: ConcurrentSolve) -> None:
        from pyomo_ssal.drop_in.highs_run import HighsRun

        self._both = both
        self._ours = both.ours
        request = both.request
        assert both.ours.reading is not None
        self._reading = both.ours.reading
        self._options = _options_of(request)
        self._first = HighsRun(self._reading.problem, self._options)
        self._first.log = [] if streams_of(request.settings.tee) else None
        if request.settings.warm_start or getattr(
            request.solver.config, "warmstart_discrete_vars", False
        ):
            values = np.array([x.value for x in self._reading.variables], dtype=float)
            self._first.start_from(np.where(self._reading.problem.integer, values, np.nan))
        self._runs = [self._first]
        #: The last solution of each run that has gone to the shared state.
        self._submitted: dict[int, object] = {}
        seconds = request.seconds_left - policy.reserve_for_loading(self._ours.clock.elapsed)
        self._deadline = request.clock.elapsed + max(seconds, policy.LEAST_SOLVER_SECONDS)
        self._thread = threading.Thread(target=self._run_first, name="pyomo-ssal: HiGHS")
        self._must_stop = False
        self._error: BaseException | None = None

    def run(self) -> None:
        both, ours = self._both, self._ours
        both.solver_is_running = True
        ours.solvers_bound = lambda: (self._bound, HIGHS)
        self._thread.start()
        ours.prepare(math.inf)
        self._thread.join(policy.highs_head_start(has_loaded_workers()))
        if self._first.ending == "kOptimal":
            ours.result.stop_reason = StopReason.OVERTAKEN
            return
        with both.working_together() as workers, ours.scheduler.every_tick(self._exchange):
            work = partial(self._run_second, workers)
            share = partial(self._second_share, workers)
            ours.scheduler.add(Worker("second HiGHS", work, share))
            ours.scheduler.run(until=self._is_over)
            self._exchange()
            if self._first.ending is not None:
                both.answer = self._first.answer(STOPPED)
                both.continue_if_solver_failed(workers)

    def is_solved(self) -> bool:
        return self._both.is_solved(self._first.profit, self._bound)

    def end(self, status: str) -> None:
        """Stop HiGHS, and take its answer, or what it has so far with this status."""
        first, second = self._first, self._runs[-1]
        answering = second if first.ending is None and second.ending == "kOptimal" else first
        answer = answering.answer(status)
        self._must_stop = True
        if answer.solve.status in (STOPPED, "time_limit", "interrupted") and self._bound < math.inf:
            bound = self._reading.problem.objective_value(self._bound)
            answer = replace(answer, solve=replace(answer.solve, bound=bound))
        self._both.answer = answer
        for run in self._runs:
            run.cut_short()
        if self._thread.ident is not None:
            wait_for([self._thread], policy.JOIN_SECONDS, self._ours.scheduler.tick)
        if self._error is not None:
            raise self._error
        # The log of a run that we cut short would end in "Interrupted by user".
        if answering is first and answer.results is not None:
            for stream in streams_of(self._both.request.settings.tee):
                stream.write("".join(first.log or ()))

    @property
    def _bound(self) -> float:
        """The best bound on the profit that any HiGHS has stated."""
        return min(run.bound for run in self._runs)

    def _is_over(self) -> bool:
        has_ended = self._first.ending is not None or self._runs[-1].ending == "kOptimal"
        is_late = self._both.request.clock.elapsed > self._deadline + policy.SOLVERS_GRACE
        return has_ended or is_late or self._error is not None or self.is_solved()

    def _exchange(self) -> None:
        """Submit each HiGHS's new solution, and offer each the incumbent."""
        state = self._ours.state
        assert state is not None
        for run in self._runs:
            solution, best = run.solution, state.incumbent
            if solution is not None and solution is not self._submitted.get(id(run)):
                self._submitted[id(run)] = solution
                if best is None or run.profit > best.profit:
                    state.submit(solution, HIGHS)
            if state.incumbent is not None:
                run.offer(state.incumbent.point, state.incumbent.profit)

    def _seconds_left(self) -> float:
        return max(self._deadline - self._both.request.clock.elapsed, policy.LEAST_SOLVER_SECONDS)

    def _run_first(self) -> None:
        scheduler = self._ours.scheduler
        try:
            with highs_threads_kept(is_serial=False):
                self._first.run(self._seconds_left(), lambda: self._must_stop, scheduler.every_tick)
        except BaseException as error:
            self._error = error
        scheduler.wake()

    def _second_share(self, workers: WorkerPool) -> float:
        if not workers.has_all_cuts and workers.separation.worker.share() > 0:
            return 0.0
        return self._ours.policy.second_highs_share(workers.search_status, workers.gap_closed)

    def _run_second(self, workers: WorkerPool) -> None:
        from pyomo_ssal.drop_in.highs_run import HighsRun
        from pyomo_ssal.lp.interrupting import must_stop

        options = {name: x for name, x in self._options.items() if name != "threads"}
        run = HighsRun(self._reading.problem, options, workers.separation.so_far.cuts)
        if (best := self._ours.claim.incumbent) is not None:
            run.start_from(best.point)
        self._runs = [self._first, run]
        check = self._ours.clock.check
        run.run(self._seconds_left(), lambda: must_stop(check), current_task().every_tick)


def _options_of(request: SolveRequest) -> dict[str, Any]:
    """Return the options that Pyomo's interface would set, in its order of precedence."""
    config, settings = request.solver.config, request.settings
    options = {name: config[key] for key, name in _CONFIGURED.items() if config[key] is not None}
    options |= {**config.solver_options.value(), **settings.options}
    options.pop("time_limit", None)
    return options if settings.gap is None else options | {"mip_rel_gap": settings.gap}
