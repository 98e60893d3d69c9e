"""The proof and local search, one after the other: each point may bring the proof within reach."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.report import StopReason
from pyomo_ssal.stages.budget import Budget
from pyomo_ssal.stages.improving import Improving
from pyomo_ssal.stages.records import Findings, Run
from pyomo_ssal.stages.searching import Searched, prove

#: A solver that is waiting for its start gives local search so long.
_SECONDS_FOR_A_START = 0.08
#: With many continuous variables it is no better than the solver that will follow, and gets these.
_SECONDS_ON_A_MIXED_MODEL = 0.4
#: While it lingers and is stalled, it rests for so long after each attempt.
_REST_SECONDS = 0.05


def improve(run: Run, improving: Improving) -> Searched | None:
    """Until local search stalls. Returns the proof, if its point has brought one about."""
    found, clock, tried = run.found, run.context.clock, run.found.claim.incumbent
    if run.budget.is_beside_solver:
        if found.lacked_time:  # So numba is loaded, and a point costs little.
            with clock.spending_until(clock.elapsed + _SECONDS_FOR_A_START):
                improving.work(until=improving.is_stalled, threads=1)
        return None
    problem, end = run.context.presolved.problem, run.budget.for_points
    is_free = problem.relaxation.lower < problem.relaxation.upper
    if 2 * np.sum(is_free & ~problem.integer) > np.sum(is_free & problem.integer):
        end = min(end, clock.elapsed + _SECONDS_ON_A_MIXED_MODEL)
    with clock.spending_until(end):
        improving.work(until=improving.is_stalled)
    has_time = clock.elapsed < run.budget.for_searches
    if not (has_time and found.lacked_time and found.claim.incumbent is not tried):
        return None
    searched = prove(run, may_try_highs=False)
    return searched if found.claim.is_final else None


def persist(run: Run | None, improving: Improving, found: Findings, clock: Clock) -> None:
    """With no budget. A proof that lacked time is tried again on better points, ever less often."""
    if run is None and found.stop_reason is not StopReason.NO_KNAPSACK:
        return
    improving.wait_for_its_turn()
    while clock.remaining:
        if run is not None and found.lacked_time:
            with improving.taking_turns():
                prove(replace(run, budget=Budget.beside_solver()))
        if not improving.has_hope:
            return
        _improve_until(2 * clock.elapsed, improving, found, clock)


def _improve_until(moment: float, improving: Improving, found: Findings, clock: Clock) -> None:
    """And until there is a better point."""
    known = found.claim.incumbent
    improving.work(until=lambda: clock.elapsed > moment and found.claim.incumbent is not known)


def linger(improving: Improving, clock: Clock, time_limit: float) -> None:
    """Past our own default limit, local search alone goes on: on one thread, and at leisure."""

    def rest() -> bool:
        time.sleep(_REST_SECONDS * improving.is_stalled())
        return False

    clock.limit = time_limit
    improving.work(until=rest, threads=1)
