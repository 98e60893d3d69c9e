"""From arrays to cuts: which generators run, and in what order."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.core.knapsacks import Projection, density_of
from pyomo_ssal.core.presolve import Presolved
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.context import Context
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.closing import Closing, may_be_searched
from pyomo_ssal.cuts.objective.cut import merge
from pyomo_ssal.cuts.objective.judging import Closure, Judge
from pyomo_ssal.cuts.selection import deepest, distinct
from pyomo_ssal.cuts.separation.gates import gates_a_quantity
from pyomo_ssal.cuts.separation.payoff import paying_cuts
from pyomo_ssal.cuts.separation.rounds import separate
from pyomo_ssal.cuts.separation.ties import cuts_among_ties
from pyomo_ssal.cuts.ssal.hull_cuts import hull_cuts, thesis_sets
from pyomo_ssal.cuts.ssal.points import Sets
from pyomo_ssal.cuts.ssal.sets import is_accepted
from pyomo_ssal.cuts.tightened import TightenedLP
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.lp.proof import is_infeasible, is_unbounded
from pyomo_ssal.report import StopReason
from pyomo_ssal.search.effort import Effort
from pyomo_ssal.search.scheduler import Scheduler

logger = logging.getLogger("pyomo_ssal")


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


def find_cuts(
    request: Request, settings: Settings, new_lp: LPFactory, clock: Clock, found: Findings
) -> None:
    """Fill in `found`, which so keeps what is known if time runs out or the user interrupts."""
    if not _has_work(request, settings):
        found.stop_reason = StopReason.NO_KNAPSACK
        return
    problem = request.problem
    lp = TightenedLP(new_lp(problem.relaxation), problem.profit)
    if not lp.solution.optimal:
        found.stop_reason = _why_no_root(request, new_lp)
        return
    context = Context(
        problem, request.presolved, request.projection, lp.solution, lp.reduced_costs, new_lp, clock
    )
    _Run(request, settings, context, lp, found).run()


def _has_work(request: Request, settings: Settings) -> bool:
    problem = request.presolved.problem
    return bool(
        len(request.projection.knapsacks)
        or (settings.objective_cut and may_be_searched(problem))
        or gates_a_quantity(problem)
    )


def _why_no_root(request: Request, new_lp: LPFactory) -> StopReason:
    """The solver's own word for it is not taken."""
    problem = request.problem
    if any(is_infeasible(each.relaxation, new_lp) for each in (problem, request.presolved.problem)):
        return StopReason.INFEASIBLE
    if is_unbounded(problem.relaxation, problem.profit, new_lp):
        return StopReason.UNBOUNDED
    return StopReason.LP_FAILED


class _Run:
    def __init__(
        self,
        request: Request,
        settings: Settings,
        context: Context,
        lp: TightenedLP,
        found: Findings,
    ) -> None:
        self.request = request
        self.settings = settings
        self.context = context
        self.lp = lp
        self.found = found
        found.bounds.append(lp.bound)
        self.effort = Effort(context.clock, settings.threads, settings.executor is not None)
        self.judge = Judge(context, request.unread_parts_hold)
        #: Cuts that are known to give the last bound.
        self._binding_cuts: list[Inequality] | None = None

    def run(self) -> None:
        settings, found = self.settings, self.found
        self._say_bound()
        if settings.keeps_whole_hulls or self.request.sets is not None:
            stages = self._take_whole_hulls
        elif not self.judge.root_is_integral(found.bounds[0]):
            stages = self._do_our_best
        else:
            found.stop_reason = StopReason.LP_INTEGRAL
            point = self.judge.rounded(self.context.root.point)
            if point is not None and self.request.search_obstacle is None:
                found.closure = Closure("not run", point=point, is_optimal=True)
            return

        with self.context.clock.until_nearly_out():
            stages()
            found.stop_reason = StopReason.COMPLETED
        found.cuts = deepest(found.cuts, self.context.root.point, settings.max_cuts)
        found.bounds.append(self._final_bound())
        if found.closure.infeasible:
            found.stop_reason = StopReason.INFEASIBLE
        elif found.closure.is_optimal:
            found.stop_reason = StopReason.OPTIMUM_PROVED
        elif found.stop_reason is StopReason.COMPLETED and not found.cuts:
            found.stop_reason = StopReason.NO_GAIN

    def _take_whole_hulls(self) -> None:
        """The thesis's procedure: sets, points, hull, filter."""
        context, settings, all_sets = self.context, self.settings, self.request.sets
        self._search(self.effort)
        keeps_idle_cuts = settings.keeps_whole_hulls
        for sets in thesis_sets(context, self.settings) if all_sets is None else all_sets:
            cuts = self.found.cuts + [
                cut
                for cut in hull_cuts(context, sets, settings.points)
                if is_accepted(cut, context.root.point, settings.acceptance)
                and (keeps_idle_cuts or not cut.implied_by_bounds)
            ]
            self.found.cuts = cuts if keeps_idle_cuts else distinct(cuts)

    def _do_our_best(self) -> None:
        """Search, or else separate."""
        density = density_of(self.context.presolved.problem.system.matrix)
        self._search(self.effort.for_density(density, self._highs_solves_within))
        closure = self.found.closure
        if closure.cuts and closure.settled is not None and closure.point is not None:
            optimum = float(self.context.problem.profit @ closure.point)
            with self.effort.for_ties():
                more = cuts_among_ties(self.context, self.settings, closure.settled, optimum)
                self.found.cuts = self.found.cuts + more
        elif not closure.is_final:
            with self.effort.for_separation():
                self._separate()
                self._see_if_closed()
            self.context.clock.check()

    def _search(self, effort: Effort) -> None:
        found, settings = self.found, self.settings
        if not settings.objective_cut:
            return
        if self.request.search_obstacle is not None:
            found.closure = Closure(f"not run: {self.request.search_obstacle}")
            return
        closing = Closing(self.judge, wants_cuts=not settings.one_optimum_suffices)
        try:
            found.closure = closing.run(Scheduler(effort, settings.executor, settings.tee))
        except OutOfTime:
            found.closure = closing.so_far("given up: the time limit was reached")
        except KeyboardInterrupt:
            found.closure = closing.so_far("interrupted")
            raise
        self._say(f"search: {found.closure.account}")
        found.cuts = cuts = found.closure.cuts
        if settings.max_cuts is not None and len(cuts) > settings.max_cuts:
            found.cuts = [merge(cuts, self.context.presolved.problem)]
        if not found.closure.is_final:
            self.context.clock.check()

    def _separate(self) -> None:
        context, lp, found = self.context, self.lp, self.found
        searched = found.cuts
        lp.set_cuts(searched)
        for bound in separate(context, lp, self.settings):
            found.bounds.append(bound)
            found.cuts = distinct(searched + paying_cuts(context, lp, self.settings.max_cuts))
            self._binding_cuts = found.cuts if self.settings.max_cuts is None else None
            self._say_bound()
        lp.set_cuts(found.cuts)

    def _see_if_closed(self) -> None:
        """The cuts may have brought the bound down to a point: the search's, or the LP's own."""
        found = self.found
        if self.settings.objective_cut and self.request.search_obstacle is None and found.cuts:
            for point in found.closure.point, self.judge.rounded(self.lp.solution.point):
                if point is not None and self.judge.meets(point, min(found.bounds)):
                    found.closure = Closure("our cuts closed the gap", point=point, is_optimal=True)

    def _highs_solves_within(self, seconds: float) -> bool:
        from pyomo_ssal.lp.highs import solves_within

        problem = self.context.problem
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
        if self.settings.tee:
            print(f"ssal: {message}")
