"""Our side and the solver's during one call, and what they know between them."""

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

#: Our endings that the solver's does not explain.
_NOT_OVERTAKEN = (StopReason.COMPLETED, StopReason.NO_GAIN, StopReason.TIME_LIMIT)


@dataclass(frozen=True)
class SolveRequest:
    """What is asked of the two sides together."""

    solver: Solver
    solver_name: str
    settings: SolveOptions
    #: For the whole call.
    clock: Clock
    gap: Gap = field(default_factory=Gap)
    #: Whether the solver must end by itself, as when it is to write a file.
    needs_the_solver: bool = False
    while_solver_runs: Callable[[], AbstractContextManager[object]] = nullcontext

    @property
    def is_for_highs(self) -> bool:
        return isinstance(self.solver, Highs)

    @property
    def seconds_left(self) -> float:
        return min(self.settings.time_limit, self.clock.remaining)


class ConcurrentSolve:
    def __init__(self, ours: Pipeline, request: SolveRequest) -> None:
        self.ours, self.request = ours, request
        #: The solver's latest answer, as it told it.
        self.told: SolverAnswer | None = None
        self.solver_is_running = False

    @contextmanager
    def working_together(self) -> Iterator[WorkerPool]:
        """Give the scheduler our workers, which leave the solver a core once it runs."""
        ours, usable = self.ours, usable_cores()
        threads = min(ours.options.settings.threads, usable)

        def cores() -> int:
            beside = ours.policy.cores_beside_solver(
                usable, threads, ours.scheduler.loading_seconds
            )
            return beside if self.solver_is_running else threads

        ours.policy.is_beside_solver = ours.policy.may_spend_limit = True
        ours.scheduler.cores, ours.scheduler.is_awaited = cores, False
        with (
            ours.log.beside_a_solver(),
            ours.working(heuristics=min(threads, max(usable - 1, 1))) as workers,
        ):
            yield workers
        if ours.found.stop_reason in _NOT_OVERTAKEN and ours.clock.remaining:
            ours.found.stop_reason = StopReason.OVERTAKEN

    def go_on_if_the_solver_failed(self, workers: WorkerPool) -> None:
        """If its solution is not what it claims, let the workers finish as they would alone."""
        ours, told = self.ours, self.told
        if ours.reading is None or ours.state is None or told is None or told.point is None:
            return
        best, profit = ours.claim.incumbent, ours.reading.problem.profit
        if self.is_solved() or (best is not None and best.profit >= inner(profit, told.point)):
            return
        if examine(told, ours.reading, ours.state).fault is None:
            return
        self.solver_is_running = ours.policy.is_beside_solver = False
        ours.policy.may_spend_limit = ours.clock.limit < math.inf
        ours.clock.limit = min(ours.clock.limit, ours.options.time_limit)
        ours.scheduler.run(
            until=lambda: self.is_solved() or workers.has_finished() or not ours.clock.remaining
        )

    def is_solved(self, solvers_best: float = -math.inf, solvers_bound: float = math.inf) -> bool:
        """Whether we have a proof, or the user's gap is met with the solver's help."""
        return self.ours.claim.is_final or self.is_within_gap(solvers_best, solvers_bound)

    def is_within_gap(
        self, solvers_best: float = -math.inf, solvers_bound: float = math.inf
    ) -> bool:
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
        """Run the final check, and combine the two sides' results."""
        ours, told = self.ours, self.told
        is_sound = ours.check(None if told is None else told.point)
        if told is not None and not is_sound:
            # The solver may have had our cuts, so its claims fall with them.
            self.told = replace(told, solve=replace(told.solve, status="feasible", bound=None))
        return self.outcome_so_far()

    def outcome_so_far(self) -> Outcome:
        reading, state, gap = self.ours.reading, self.ours.state, self.request.gap
        outcome = Outcome.of_report(self.ours.report(), self.ours.claim, gap)
        if self.told is None:
            return outcome
        told = self.told
        if reading is not None and state is not None:
            told = examine(told, reading, state)
        return outcome.beside(told, reading, state, gap)
