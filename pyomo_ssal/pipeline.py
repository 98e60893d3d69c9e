"""From arrays to cuts: which generators run, and in what order."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pyomo_ssal.arrays import Floats
from pyomo_ssal.clock import Clock, OutOfTime
from pyomo_ssal.cuts.closing import close
from pyomo_ssal.cuts.context import Context
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.judging import Closure, Judge
from pyomo_ssal.cuts.objective import merge
from pyomo_ssal.cuts.points import Sets
from pyomo_ssal.cuts.selection import deepest, distinct
from pyomo_ssal.cuts.separation import paying_cuts, separate
from pyomo_ssal.cuts.set_cuts import SetRules, hull_cuts, thesis_sets
from pyomo_ssal.cuts.thesis import is_accepted
from pyomo_ssal.cuts.tightened import TightenedLP
from pyomo_ssal.knapsacks import Projection
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.lp.proof import is_infeasible, is_unbounded
from pyomo_ssal.options import wants_objective_cut
from pyomo_ssal.presolve import Presolved
from pyomo_ssal.problem import Problem
from pyomo_ssal.report import StopReason
from pyomo_ssal.search.scheduler import QUICK_SECONDS, Scheduler

logger = logging.getLogger("pyomo_ssal")

#: Solvers often find a model easy if its rows hold less than this share of their part's items.
_SPARSE = 0.22
#: HiGHS gets this share of a search's time to show that, and at least and at most these seconds.
_TRIAL_SHARE, _TRIAL_SECONDS = 0.25, (0.4, 0.9)


@dataclass(frozen=True)
class Request:
    problem: Problem
    presolved: Presolved
    projection: Projection
    sets: list[Sets] | None
    #: Tests a point against what was not read. None if everything was.
    unread_parts_hold: Callable[[Floats], bool] | None
    #: Why the objective cut cannot be used on this model, if it cannot.
    search_obstacle: str | None


@dataclass
class Findings:
    """Filled in as the stages go, so that running out of time keeps what is proved."""

    stop_reason: StopReason = StopReason.TIME_LIMIT
    cuts: list[Inequality] = field(default_factory=list)
    #: Of the profit, proved: before any cut, after each round, and with the final cuts.
    bounds: list[float] = field(default_factory=list)
    closure: Closure = field(default_factory=lambda: Closure("not run"))


def find_cuts(request: Request, options: Any, new_lp: LPFactory, clock: Clock) -> Findings:
    if not len(request.projection.knapsacks):
        return Findings(StopReason.NO_KNAPSACK)
    problem = request.problem
    lp = TightenedLP(new_lp(problem.relaxation), problem.profit)
    if not lp.solution.optimal:
        return Findings(_why_no_root(request, new_lp))
    context = Context(
        problem, request.presolved, request.projection, lp.solution, lp.reduced_costs, new_lp, clock
    )
    return _Run(request, options, context, lp).run()


def _why_no_root(request: Request, new_lp: LPFactory) -> StopReason:
    """The solver's own word for it is not taken."""
    problem = request.problem
    if any(is_infeasible(each.relaxation, new_lp) for each in (problem, request.presolved.problem)):
        return StopReason.INFEASIBLE
    if is_unbounded(problem.relaxation, problem.profit, new_lp):
        return StopReason.UNBOUNDED
    return StopReason.LP_FAILED


class _Run:
    def __init__(self, request: Request, options: Any, context: Context, lp: TightenedLP) -> None:
        self.request = request
        self.options = options
        self.context = context
        self.lp = lp
        self.found = Findings(bounds=[lp.bound])
        self.judge = Judge(context, request.unread_parts_hold)
        #: Cuts that are known to give the last bound.
        self._binding_cuts: list[Inequality] | None = None
        points = options.points or ("lp" if options.method == "thesis" else "exact")
        self.rules = SetRules(points, options.reduced_cost_cutoff, options.max_block_size)

    def run(self) -> Findings:
        options, found = self.options, self.found
        self._say_bound()
        if options.method == "thesis" or options.sets is not None or options.acceptance == math.inf:
            stages = self._take_whole_hulls
        elif not self.judge.root_is_integral(found.bounds[0]):
            stages = self._do_our_best
        else:
            return Findings(StopReason.LP_INTEGRAL, bounds=found.bounds)

        with self.context.clock.until_nearly_out():
            stages()
            found.stop_reason = StopReason.COMPLETED
        found.cuts = deepest(found.cuts, self.context.root.point, options.max_cuts)
        found.bounds.append(self._final_bound())
        if found.closure.infeasible:
            found.stop_reason = StopReason.INFEASIBLE
        elif found.closure.is_optimal:
            found.stop_reason = StopReason.OPTIMUM_PROVED
        elif found.stop_reason is StopReason.COMPLETED and not found.cuts:
            found.stop_reason = StopReason.NO_GAIN
        return found

    def _take_whole_hulls(self) -> None:
        """The thesis's procedure: sets, points, hull, filter."""
        context, options, all_sets = self.context, self.options, self.request.sets
        self._search(self._scheduler())
        keeps_idle_cuts = options.method == "thesis" or options.acceptance == math.inf
        for sets in thesis_sets(context, self.rules) if all_sets is None else all_sets:
            cuts = self.found.cuts + [
                cut
                for cut in hull_cuts(context, sets, self.rules.points)
                if is_accepted(cut, context.root.point, options.acceptance)
                and (keeps_idle_cuts or not cut.implied_by_bounds)
            ]
            self.found.cuts = cuts if keeps_idle_cuts else distinct(cuts)

    def _do_our_best(self) -> None:
        """Search, or else separate. A sparse model gets a long search only if it proves hard."""
        is_sparse = self.context.knapsacks.density() < _SPARSE
        scheduler = self._scheduler()
        scheduler.patience = QUICK_SECONDS if is_sparse else math.inf
        self._search(scheduler)
        if self.found.closure.is_final:
            return
        self._separate()
        needed = self.found.closure.seconds_needed
        scheduler = self._scheduler()
        # An estimate from so short a look is high, often by a factor of ten or more.
        if is_sparse and needed is not None and scheduler.affords(needed / 100):
            scheduler.is_easy = self._is_easy
            self._search(scheduler)

    def _scheduler(self) -> Scheduler:
        options = self.options
        return Scheduler(self.context.clock, options.threads, options.executor, options.tee)

    def _search(self, scheduler: Scheduler) -> None:
        found, most = self.found, self.options.max_cuts
        if not wants_objective_cut(self.options):
            return
        if self.request.search_obstacle is not None:
            found.closure = Closure(f"not run: {self.request.search_obstacle}")
            return
        found.closure = Closure("given up: the time limit was reached")
        found.closure = close(self.context, scheduler, self.judge)
        self._say(f"search: {found.closure.account}")
        cuts = found.closure.cuts
        if found.closure.is_final or not found.cuts:
            found.cuts = [merge(cuts)] if most is not None and len(cuts) > most else cuts
        if not found.closure.is_final:
            self.context.clock.check()

    def _separate(self) -> None:
        context, lp, found = self.context, self.lp, self.found
        searched = found.cuts
        lp.set_cuts(searched)
        for bound in separate(context, lp, self.rules):
            found.bounds.append(bound)
            found.cuts = distinct(searched + paying_cuts(context, lp, self.options.max_cuts))
            self._binding_cuts = found.cuts if self.options.max_cuts is None else None
            self._say_bound()
        lp.set_cuts(found.cuts)

    def _is_easy(self, search_seconds: float) -> bool:
        from pyomo_ssal.lp.highs import solves_within

        problem, (least, most) = self.context.problem, _TRIAL_SECONDS
        seconds = min(max(_TRIAL_SHARE * search_seconds, least), most, self.context.clock.remaining)
        return solves_within(self.lp.system, problem.profit, problem.integer, seconds)

    def _final_bound(self) -> float:
        if not self.found.cuts:
            return self.found.bounds[0]
        if self.found.cuts is self._binding_cuts:
            return self.found.bounds[-1]
        with suppress(OutOfTime):
            self.lp.set_cuts(self.found.cuts)
            return self.lp.bound
        return math.inf

    def _say_bound(self) -> None:
        bound = self.context.problem.objective_value(self.found.bounds[-1])
        self._say(f"LP bound {bound:.10g} with {len(self.found.cuts)} cuts")

    def _say(self, message: str) -> None:
        logger.info(message)
        if self.options.tee:
            print(f"ssal: {message}")
