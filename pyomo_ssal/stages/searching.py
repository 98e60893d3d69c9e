"""Searching for the optimum and its proof."""

from __future__ import annotations

from dataclasses import replace

from pyomo_ssal.core.clock import OutOfTime
from pyomo_ssal.core.knapsacks import density_of
from pyomo_ssal.optimum.judging import Closure
from pyomo_ssal.optimum.proving import Proof, Prover
from pyomo_ssal.search.effort import GivenUp, TooLong
from pyomo_ssal.stages.records import Run

#: Solvers often find a model easy if its rows hold less than this share of their part's items.
_SPARSE = 0.22
#: HiGHS gets this share of a search's time to show that, and at least and at most these seconds.
_TRIAL_SHARE, _TRIAL_SECONDS = 0.25, (0.4, 0.9)
#: A search that is shorter than such a trial would be is simply run.
_UNTRIED_SECONDS = 0.8


def prove(run: Run) -> Proof | None:
    """Improves `run.found.closure`. Returns the proof that it came from, finished or not."""
    found, scheduler, clock = run.found, run.scheduler, run.context.clock
    if not run.settings.objective_cut:
        return None
    if run.prepared.search_obstacle is not None:
        found.closure = Closure(f"not run: {run.prepared.search_obstacle}")
        return None
    if not run.takes_whole_hulls and not run.budget.is_beside_solver:
        scheduler = replace(scheduler, effort=replace(scheduler.effort, before_waiting=_Trial(run)))
    prover = Prover(run.judge, wants_ties=not run.settings.one_optimum_suffices)
    try:
        found.prover = prover
        with clock.spending_until(run.budget.for_searches), scheduler.effort.attempt():
            closure = prover.run(scheduler)
    except GivenUp as reason:
        closure = replace(
            prover.so_far(f"given up: {reason}"),
            seconds_needed=reason.seconds_needed,
            lacked_time=isinstance(reason, TooLong),
        )
    except OutOfTime as reason:
        closure = prover.so_far(f"given up: {reason}")
    except KeyboardInterrupt:
        run.offer(prover.so_far("interrupted"))
        raise
    finally:
        found.prover = None
    run.offer(closure)
    run.say(f"search: {closure.account}")
    return prover.proof


class _Trial:
    """A sparse model gets a long search only if the embedded HiGHS does not soon solve it."""

    def __init__(self, run: Run) -> None:
        self._run, self._is_used = run, False

    def __call__(self, search_seconds: float) -> None:
        from pyomo_ssal.lp.highs import solves_within

        context, problem = self._run.context, self._run.context.problem
        if self._is_used or search_seconds + context.clock.elapsed <= _UNTRIED_SECONDS:
            return
        self._is_used, (least, most) = True, _TRIAL_SECONDS
        seconds = min(max(_TRIAL_SHARE * search_seconds, least), most, context.clock.spare / 2)
        is_sparse = density_of(context.presolved.problem.system.matrix) < _SPARSE
        if is_sparse and solves_within(
            problem.relaxation, problem.profit, problem.integer, seconds
        ):
            raise GivenUp("HiGHS solves the model sooner than the search would")
