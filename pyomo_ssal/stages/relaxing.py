"""The LP relaxation, which settles some models by itself."""

from __future__ import annotations

import math

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.separation.gates import gates_a_quantity
from pyomo_ssal.cuts.tightened import TightenedLP
from pyomo_ssal.lp.context import Context
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.lp.proof import is_infeasible, is_unbounded
from pyomo_ssal.optimum.claims import Bound, Solution, decide
from pyomo_ssal.optimum.proving import Prover, may_be_searched
from pyomo_ssal.optimum.view import View
from pyomo_ssal.report import StopReason
from pyomo_ssal.search.effort import Effort
from pyomo_ssal.search.scheduler import Scheduler
from pyomo_ssal.stages.budget import Budget
from pyomo_ssal.stages.preparing import Prepared
from pyomo_ssal.stages.records import Findings, Run


def relax(
    prepared: Prepared,
    settings: Settings,
    new_lp: LPFactory,
    clock: Clock,
    budget: Budget,
    found: Findings,
) -> Run | None:
    """None if nothing is left to do. `found.stop_reason` then says why."""
    if not _has_work(prepared, settings):
        found.stop_reason = StopReason.NO_KNAPSACK
        return None
    problem = prepared.reading.problem
    lp = TightenedLP(new_lp(problem.relaxation.as_checked), problem.profit)
    if not lp.solution.optimal:
        found.stop_reason = _why_no_root(prepared, new_lp)
        if found.stop_reason is StopReason.INFEASIBLE:
            found.state.submit_bound(Bound(-math.inf, "not run"))
        return None
    context = Context(
        problem=problem,
        presolved=prepared.presolved,
        projection=prepared.projection,
        root=lp.solution,
        root_reduced_costs=lp.reduced_costs,
        new_lp=new_lp,
        clock=clock,
    )
    view = View(context, found.state)
    found.add_bound(lp.bound)
    effort = Effort(clock, settings.threads, settings.executor is not None)
    scheduler = Scheduler(effort, settings.executor, settings.tee is True)
    run = Run(
        prepared=prepared,
        settings=settings,
        context=context,
        lp=lp,
        prover=Prover(view, not settings.one_optimum_suffices),
        scheduler=scheduler,
        budget=budget,
        found=found,
        seconds_to_root=clock.elapsed,
    )
    if settings.takes_whole_hulls or not _is_integral(context, found.bounds[0]):
        return run
    if not prepared.search_obstacle:
        found.state.submit_bound(Bound(found.bounds[0], "not run"))
        found.state.submit(context.root.point, "LP")
    found.stop_reason = StopReason.LP_INTEGRAL
    return None


def _is_integral(context: Context, bound: float) -> bool:
    """Not if it only seems so, by a big M times a tolerance, or a profit that the LP lost."""
    problem, point = context.problem, context.problem.whole(context.root.point)
    if point is None:
        return False
    solution = Solution(point, float(problem.profit @ point), "LP")
    return decide(problem, context.presolved.problem, solution, [Bound(bound, "")]).is_final


def _has_work(prepared: Prepared, settings: Settings) -> bool:
    problem = prepared.presolved.problem
    is_whole = problem.integer[problem.system.lower < problem.system.upper]
    has_only_counts = is_whole.all() and not problem.binary[problem.integer].all()
    return bool(
        len(prepared.projection.knapsacks)
        or (settings.objective_cut and (has_only_counts or may_be_searched(problem)))
        or gates_a_quantity(problem)
    )


def _why_no_root(prepared: Prepared, new_lp: LPFactory) -> StopReason:
    """The solver's own word for it is not taken."""
    problem, presolved = prepared.reading.problem, prepared.presolved.problem
    if any(is_infeasible(each.relaxation, new_lp) for each in (problem, presolved)):
        return StopReason.INFEASIBLE
    if is_unbounded(problem.relaxation, problem.profit, new_lp):
        return StopReason.UNBOUNDED
    return StopReason.LP_FAILED
