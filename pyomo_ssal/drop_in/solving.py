"""Solving a model by our workers and a solver: concurrently if possible, and else in turn."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.core.base.block import BlockData

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.drop_in.beside_highs import can_take_our_arrays, solve_beside_highs
from pyomo_ssal.drop_in.beside_pyomo import solve_beside_pyomo
from pyomo_ssal.drop_in.concurrent import ConcurrentSolve, SolveRequest
from pyomo_ssal.drop_in.outcome import Outcome
from pyomo_ssal.drop_in.through_pyomo import solve_through_pyomo
from pyomo_ssal.errors import SSALError
from pyomo_ssal.options import Options, parse_options
from pyomo_ssal.pipeline import Pipeline
from pyomo_ssal.scheduling import policy
from pyomo_ssal.solvers.stopping import StopSignal, can_be_stopped
from pyomo_ssal.stages.progress_log import closing_line


def options_for_one_solve(keywords: Mapping[str, Any]) -> Options:
    """Parse our options for a solve. No cut stays on the model, so fixed variables are final."""
    options = parse_options(keywords)
    if options.reverse is not None:
        raise SSALError("The option `reverse` is for the transformation. A solve leaves no cuts.")
    settings = replace(options.settings, one_optimum_suffices=True)
    return replace(options, settings=settings, assume_fixed_vars_permanent=True)


def solve_with_search(model: BlockData, options: Options, request: SolveRequest) -> Outcome:
    """Solve the model, and leave it as it was, values included.

    Ctrl-C gives the status 'interrupted'.
    """
    if request.needs_the_solver:  # The objective cut lets it confirm our proof at once.
        options = replace(options, settings=replace(options.settings, one_optimum_suffices=False))
    own_limit = options.time_limit if options.has_own_time_limit else math.inf
    ours = Pipeline(model, options, Clock(min(own_limit, request.clock.remaining)))
    return solve_with_pipeline(ours, request)


def solve_with_pipeline(ours: Pipeline, request: SolveRequest) -> Outcome:
    """Do the same with a pipeline that the caller has made, and may have given a reading."""
    both = ConcurrentSolve(ours, request)
    try:
        _solve(both)
    except KeyboardInterrupt:
        outcome = replace(both.outcome(), status="interrupted")
    else:
        outcome = both.outcome()
    ending = outcome.ending(request.solver_name)
    ours.log.say(closing_line(ending, outcome.objective, outcome.bound, request.clock.elapsed))
    return outcome


def _solve(both: ConcurrentSolve) -> None:
    """Choose how our workers and the solver share the time, and run them."""
    ours, request = both.ours, both.request
    may_share = _may_run_together(ours.options, request)
    # HiGHS needs the arrays too. Any other solver is kept waiting by our reading.
    seconds = policy.reading_seconds(request.clock.limit)
    ours.read(math.inf if may_share and request.is_for_highs else min(seconds, ours.clock.limit))
    if may_share and can_take_our_arrays(ours.reading, request):
        solve_beside_highs(both)
        return
    ours.prepare(ours.clock.remaining)
    if may_share and ours.prepared is not None and ours.prepared.unread_parts_hold is None:
        solve_beside_pyomo(both)
        return
    # We go first, so the solver's limit is not ours to spend.
    ours.policy.may_spend_limit &= ours.options.time_limit < request.clock.limit
    ours.clock.limit = min(ours.clock.limit, ours.options.time_limit)
    ours.run_alone(is_enough=lambda: not request.needs_the_solver and both.is_within_gap())
    ours.check()
    if request.needs_the_solver or not both.is_solved():
        solve_through_pyomo(both, ours.result.cuts, StopSignal())


def _may_run_together(options: Options, request: SolveRequest) -> bool:
    """Whether our workers can run while the solver does.

    They must not need Pyomo then. The thesis's cuts are meant for the solver, so it waits for them.
    """
    return (
        options.has_lps_in_process
        and not options.settings.wants_hull_cuts
        and not request.needs_the_solver
        and can_be_stopped(request.solver)
    )
