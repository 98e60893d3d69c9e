"""Searching for the optimum and its proof."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from pyomo_ssal.core.clock import OutOfTime
from pyomo_ssal.core.knapsacks import density_of
from pyomo_ssal.optimum.proving import Proof
from pyomo_ssal.search.effort import GivenUp, TooLong
from pyomo_ssal.stages.records import Run

#: Solvers often find a model easy if its rows hold less than this share of their part's items.
_SPARSE = 0.22
#: HiGHS gets this share of a search's time to show that, and at least and at most these seconds.
_TRIAL_SHARE, _TRIAL_SECONDS = 0.25, (0.4, 0.9)
#: A search that is shorter than such a trial would be is simply run.
_UNTRIED_SECONDS = 0.8


class Searched(NamedTuple):
    """A proof, finished or not."""

    proof: Proof
    is_for_cuts: bool


def prove(run: Run, may_try_highs: bool = True) -> Searched | None:
    """Run the search, which hands its solutions and bounds to the shared state."""
    found, scheduler, clock = run.found, run.scheduler, run.context.clock
    if not run.settings.objective_cut:
        return None
    if run.prepared.search_obstacle is not None:
        found.account = f"not run: {run.prepared.search_obstacle}"
        return None
    if may_try_highs and not run.settings.takes_whole_hulls and not run.budget.is_beside_solver:
        scheduler = replace(scheduler, effort=replace(scheduler.effort, before_waiting=_Trial(run)))
    prover = run.prover
    try:
        found.prover = prover
        may_go_on = run.budget.is_beside_solver and prover.works_on_patterns
        budget = math.inf if may_go_on else run.budget.for_searches
        with clock.spending_until(budget), scheduler.effort.attempt():
            found.account = prover.run(scheduler)
        found.lacked_time, found.seconds_needed = False, None
    except (GivenUp, OutOfTime) as reason:
        prover.submit_progress()
        found.account = f"given up: {reason}"
        found.seconds_needed = getattr(reason, "seconds_needed", None)
        found.lacked_time = isinstance(reason, TooLong)
        found.is_easy = isinstance(reason, _EasyForSolvers)
    except KeyboardInterrupt:
        prover.submit_progress()
        found.account = "interrupted"
        raise
    finally:
        found.prover = None
    found.stop_reason = found.final_reason or found.stop_reason
    found.logbook.say(f"search: {found.claim.account if found.final_reason else found.account}")
    return None if prover.proof is None else Searched(prover.proof, prover.is_for_cuts)


class _EasyForSolvers(GivenUp):
    pass


class _Trial:
    """A sparse model gets a long search only if the embedded HiGHS does not soon solve it."""

    def __init__(self, run: Run) -> None:
        self._run, self._is_used = run, False

    def __call__(self, search_seconds: float) -> None:
        from pyomo_ssal.lp.integer_program import search

        context, problem = self._run.context, self._run.context.problem
        if self._is_used or search_seconds + context.clock.elapsed <= _UNTRIED_SECONDS:
            return
        self._is_used, (least, most) = True, _TRIAL_SECONDS
        seconds = min(max(_TRIAL_SHARE * search_seconds, least), most, context.clock.spare / 2)
        if density_of(context.presolved.problem.system.matrix) >= _SPARSE:
            return
        point, is_finished = search(problem, None, context.clock.for_errand(seconds), options={})
        if point is not None:
            self._run.found.state.submit(point, "HiGHS")
            if is_finished:
                raise _EasyForSolvers("HiGHS solves the model sooner than the search would")
