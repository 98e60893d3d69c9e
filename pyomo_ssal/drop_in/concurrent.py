"""What our workers and the solver are asked for in one call, and what they know together."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from pyomo.contrib.solver.solvers.highs import Highs

from pyomo_ssal.core.arrays import inner
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.drop_in.outcome import Gap, Outcome
from pyomo_ssal.drop_in.solver_answer import SolverAnswer, examine
from pyomo_ssal.pipeline import Pipeline
from pyomo_ssal.report import StopReason
from pyomo_ssal.scheduling.cores import usable_cores
from pyomo_ssal.solvers import SolveOptions, Solver

if TYPE_CHECKING:
    from pyomo_ssal.workers.pool import WorkerPool

#: Stop reasons that become 'overtaken' if the run ended with time left.
_NOT_OVERTAKEN = (StopReason.COMPLETED, StopReason.NO_GAIN, StopReason.TIME_LIMIT)


@dataclass(frozen=True)
class SolveRequest:
    """Holds the solver, its options, and the limit and gap of the whole call."""

    solver: Solver
    solver_name: str
    settings: SolveOptions
    #: The limit of the whole call.
    clock: Clock
    gap: Gap = field(default_factory=Gap)
    #: Whether the solver must end by itself, as when it is to write a file.
    needs_the_solver: bool = False
    #: Is entered for each run of the solver.
    while_solver_runs: Callable[[], AbstractContextManager[object]] = nullcontext

    @property
    def is_for_highs(self) -> bool:
        return isinstance(self.solver, Highs)

    @property
    def seconds_left(self) -> float:
        return min(self.settings.time_limit, self.clock.remaining)


class ConcurrentSolve:
    """Holds our pipeline and the solver's latest answer, and combines their results."""

    def __init__(self, ours: Pipeline, request: SolveRequest) -> None:
        self.ours, self.request = ours, request
        #: The solver's latest answer, not yet checked.
        self.answer: SolverAnswer | None = None
        self.solver_is_running = False

    @contextmanager
    def working_together(self) -> Iterator[WorkerPool]:
        """Give the scheduler our workers, which leave the solver a core once it runs."""
        ours = self.ours
        usable = usable_cores()
        threads = min(ours.options.settings.threads, usable)

        def cores() -> int:
            beside = ours.policy.cores_beside_solver(
                usable, threads, ours.scheduler.loading_seconds
            )
            return beside if self.solver_is_running else threads

        ours.policy.is_beside_solver = ours.policy.may_spend_limit = True
        ours.scheduler.cores = cores
        ours.scheduler.is_awaited = False
        with (
            ours.log.beside_a_solver(),
            ours.working(heuristics=min(threads, max(usable - 1, 1))) as workers,
        ):
            yield workers
        if ours.result.stop_reason in _NOT_OVERTAKEN and ours.clock.remaining:
            ours.result.stop_reason = StopReason.OVERTAKEN

    def continue_if_solver_failed(self, workers: WorkerPool) -> None:
        """Let the workers finish as they would alone, if the solver has failed."""
        if self.is_solved() or not self._has_solver_failed():
            return
        ours = self.ours
        self.solver_is_running = ours.policy.is_beside_solver = False
        ours.policy.may_spend_limit = ours.clock.limit < math.inf
        ours.clock.limit = min(ours.clock.limit, ours.options.time_limit)
        ours.scheduler.run(
            until=lambda: self.is_solved() or workers.has_finished() or not ours.clock.remaining
        )

    def _has_solver_failed(self) -> bool:
        """Whether the solver gave an error, or a faulty solution that would have beaten ours."""
        ours, answer = self.ours, self.answer
        if ours.reading is None or ours.state is None or answer is None:
            return False
        if answer.point is None:
            return answer.solve.status == "error"
        best, profit = ours.claim.incumbent, ours.reading.problem.profit
        if best is not None and best.profit >= inner(profit, answer.point):
            return False
        return examine(answer, ours.reading, ours.state).fault is not None

    def is_solved(self, solvers_best: float = -math.inf, solvers_bound: float = math.inf) -> bool:
        """Whether we have a proof, or the user's gap is met with the solver's help."""
        return self.ours.claim.is_final or self.is_within_gap(solvers_best, solvers_bound)

    def is_within_gap(
        self, solvers_best: float = -math.inf, solvers_bound: float = math.inf
    ) -> bool:
        """Whether the user's gap is met by a solution and a bound of which one or both are ours."""
        prepared, claim = self.ours.prepared, self.ours.claim
        if prepared is None or prepared.search_obstacle is not None:
            return False
        best = -math.inf if claim.incumbent is None else claim.incumbent.profit
        # Where the solver meets the gap by itself, it also ends by itself.
        pairs = (max(best, solvers_best), claim.bound), (best, solvers_bound)
        value_of = prepared.reading.problem.objective_value
        return any(
            self.request.gap.is_met(value_of(profit), value_of(bound))
            for profit, bound in pairs
            if math.isfinite(profit) and math.isfinite(bound)
        )

    def outcome(self) -> Outcome:
        """Run the final check, and combine our result with the solver's."""
        ours, answer = self.ours, self.answer
        is_sound = ours.check(None if answer is None else answer.point)
        if answer is not None and not is_sound:
            # The solver may have had our cuts, so its claims fall with them.
            self.answer = replace(
                answer, solve=replace(answer.solve, status="feasible", bound=None)
            )
        return self.outcome_so_far()

    def outcome_so_far(self) -> Outcome:
        reading = self.ours.reading
        state = self.ours.state
        gap = self.request.gap
        outcome = Outcome.of_report(self.ours.report(), self.ours.claim, gap)
        if self.answer is None:
            return outcome
        answer = self.answer
        if reading is not None and state is not None:
            answer = examine(answer, reading, state)
        return outcome.combined_with(answer, reading, state, gap)
