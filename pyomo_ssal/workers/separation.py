"""The worker that separates cuts at the LP's point, or follows the thesis's procedure."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.lp_with_cuts import LPWithCuts
from pyomo_ssal.cuts.selection import distinct
from pyomo_ssal.cuts.separation.filtering import cuts_worth_attaching
from pyomo_ssal.cuts.separation.rounds import separate
from pyomo_ssal.cuts.ssal.hull_cuts import hull_cuts, thesis_sets
from pyomo_ssal.cuts.ssal.sets import is_accepted
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.optimum.claims import Bound
from pyomo_ssal.scheduling.scheduler import Worker
from pyomo_ssal.workers.root import RootLP
from pyomo_ssal.workers.run import RunContext

CLOSED_BY_CUTS = "our cuts closed the gap"


class SeparatedCuts(NamedTuple):
    #: The cuts that are worth attaching.
    cuts: list[Inequality]
    #: The LP's proved bound after each round. If no cut was left out, the last is that of `cuts`.
    bounds: list[float]


class Separation:
    def __init__(self, run: RunContext, root: RootLP, share: Callable[[], float]) -> None:
        self._run, self._root = run, root
        self.worker = Worker("cuts", self._work, lambda: share() if self._can_begin else 0.0)
        #: Replaced as a whole after each round, so that any thread may read it.
        self.so_far = SeparatedCuts([], [])

    @property
    def _can_begin(self) -> bool:
        return self._root.context is not None and self._root.stop_reason is None

    def _work(self) -> None:
        context, lp = self._root.context, self._root.lp
        assert context is not None and lp is not None
        if self._run.settings.wants_hull_cuts:
            self._take_hull_cuts(context)
        else:
            self._separate(context, lp)

    def _take_hull_cuts(self, context: RootContext) -> None:
        """Follow the thesis's procedure: sets, points, hull, filter."""
        settings, all_sets = self._run.settings, self._run.prepared.sets
        keeps_idle_cuts = settings.keeps_all_hull_cuts
        for sets in thesis_sets(context, settings) if all_sets is None else all_sets:
            cuts = self.so_far.cuts + [
                cut
                for cut in hull_cuts(context, sets, settings.points)
                if is_accepted(cut, context.root.point, settings.acceptance)
                and (keeps_idle_cuts or not cut.implied_by_bounds)
            ]
            self.so_far = SeparatedCuts(cuts if keeps_idle_cuts else distinct(cuts), [])

    def _separate(self, context: RootContext, lp: LPWithCuts) -> None:
        run = self._run
        for bound in separate(context, lp, run.settings):
            cuts = distinct(cuts_worth_attaching(context, lp, run.settings.max_cuts))
            self.so_far = SeparatedCuts(cuts, [*self.so_far.bounds, bound])
            if not run.state.claim.is_final:
                run.state.submit_bound(Bound(bound, CLOSED_BY_CUTS, prover="our cuts"))
        self._submit_lp_point(lp)

    def _submit_lp_point(self, lp: LPWithCuts) -> None:
        """Submit the LP's point as a solution, since the cuts may have made it integer."""
        if self._run.wants_solutions and self.so_far.cuts and lp.solution.optimal:
            self._run.state.submit(lp.solution.point, "LP")
