"""The pool of all workers of one run: their shares, when they end, and their result."""

from __future__ import annotations

import math
from contextlib import suppress

from pyomo_ssal.core.clock import OutOfTime, current_task
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.selection import deepest, distinct
from pyomo_ssal.optimum.claims import Bound
from pyomo_ssal.report import StopReason
from pyomo_ssal.scheduling import policy
from pyomo_ssal.scheduling.policy import SearchStatus
from pyomo_ssal.scheduling.scheduler import Scheduler, Worker
from pyomo_ssal.stages.records import RunResult
from pyomo_ssal.workers.exact import ExactSearch
from pyomo_ssal.workers.heuristics import Heuristics, try_highs
from pyomo_ssal.workers.root import RootLP
from pyomo_ssal.workers.run import RunContext
from pyomo_ssal.workers.separation import CLOSED_BY_CUTS, Separation

#: An estimate beyond a day is not worth a number.
_A_DAY = 86_400


class WorkerPool:
    """Creates the workers and adds them to the scheduler. `heuristics` of them run heuristics."""

    def __init__(self, run: RunContext, scheduler: Scheduler, heuristics: int) -> None:
        self._run, self._scheduler = run, scheduler
        self.root = RootLP(run, self._root_share)
        self.search = ExactSearch(run, self.root)
        self.separation = Separation(run, self.root, self._separation_share)
        self.heuristics = Heuristics(run, self.root, self._heuristics_share, heuristics)
        self._trial = Worker("HiGHS", self._try_highs, self._trial_share)
        #: The seconds of work at which the search must end, once the model is decided without it.
        self._end_of_grace: float | None = None
        workers = [self.root.worker, self.search.worker, self.separation.worker]
        for worker in *workers, *self.heuristics.workers, self._trial:
            worker.group = None if run.has_lps_in_process else "Pyomo"
            scheduler.add(worker)

    @property
    def search_status(self) -> SearchStatus:
        if self._run.policy.is_beside_solver and self._scheduler.is_compiling:
            return SearchStatus(is_active=False)
        return self.search.search_status

    @property
    def has_all_cuts(self) -> bool:
        return self.separation.worker.is_done or self.root.stop_reason is not None

    @property
    def gap_closed(self) -> float:
        """The part of the gap between the root LP and the incumbent that the cuts so far close."""
        cuts, bounds = self.separation.so_far
        incumbent = self._run.state.incumbent
        if not cuts or self.root.bound is None:
            return 0.0
        # While the gap is unknown, the cuts get the benefit of the doubt.
        if incumbent is None or not incumbent.profit < self.root.bound < math.inf:
            return 1.0
        return max(0.0, self.root.bound - bounds[-1]) / (self.root.bound - incumbent.profit)

    def has_finished(self) -> bool:
        """Whether a run with no solver beside it has done all that is worth doing."""
        root, search = self.root.worker, self.search.worker
        if self._scheduler.is_idle or (self.root.stop_reason is not None and root.is_done):
            return True
        if not self._run.state.claim.is_final:
            return False
        if self._run.settings.wants_hull_cuts and not self.has_all_cuts:
            return False
        # The search may still enumerate ties, and the LP says whether its cut is worth having.
        work = self._run.policy.work()
        self._end_of_grace = self._end_of_grace or work + policy.grace_after(work)
        root_has_had_its_time = root.is_done or root.seconds > max(search.seconds, policy.LP_GRACE)
        return work > self._end_of_grace or (search.is_done and root_has_had_its_time)

    def result(
        self, search_status: SearchStatus, is_out_of_time: bool, will_attach: bool
    ) -> RunResult:
        """Return the run's result, after the workers were stopped with the search in this status.

        Cuts are chosen only if someone `will_attach` them. No worker may then be left running.
        """
        run = self._run
        root = self.root
        result = RunResult(is_easy=self._is_easy)
        separated = self.separation.so_far
        if self.search.prover.is_generating_columns:
            search_status = search_status._replace(need=None)
        result.cuts = separated.cuts
        result.bounds = [] if root.bound is None else [root.bound, *separated.bounds]
        result.description = self.search.description or self._why_given_up(
            search_status, is_out_of_time
        )
        if root.stop_reason is not None:
            result.description = "not run"
            result.stop_reason = root.stop_reason
            return result
        if (
            self.search.description is None
            and search_status.need is not None
            and not result.is_easy
        ):
            result.seconds_needed = run.clock.elapsed + search_status.need
        if will_attach:
            self._choose_cuts(result)
        if run.state.claim.is_final:
            is_optimal = run.state.claim.status == "optimal"
            result.stop_reason = StopReason.OPTIMUM_PROVED if is_optimal else StopReason.INFEASIBLE
        elif not is_out_of_time and root.context is not None and not self._hulls_were_cut_short:
            result.stop_reason = StopReason.COMPLETED if result.cuts else StopReason.NO_GAIN
        return result

    def _choose_cuts(self, result: RunResult) -> None:
        """Choose among the objective cuts and the separated cuts, and add their LP bound."""
        run = self._run
        context = self.root.context
        separated = result.cuts
        if not run.settings.one_optimum_suffices:
            with suppress(OutOfTime):
                stated = self.search.objective_cuts()
                is_optimal = run.state.claim.status == "optimal"
                result.remark = stated.remark if is_optimal and self.search.prover.proof else ""
                if run.settings.keeps_all_hull_cuts:
                    result.cuts = stated.cuts + separated
                elif stated.cuts and is_optimal and not run.settings.wants_hull_cuts:
                    result.cuts, result.bounds = stated.cuts, result.bounds[:1]
                elif stated.cuts:
                    result.cuts = distinct(stated.cuts + separated)
        if context is None:
            return
        is_last_round = result.cuts is separated and len(result.bounds) > 1
        result.cuts = deepest(result.cuts, context.root.point, run.settings.max_cuts)
        if not result.cuts:
            result.bounds.append(result.bounds[0])
        elif is_last_round and run.settings.max_cuts is None:
            result.bounds.append(result.bounds[-1])
        else:
            result.bounds.append(self._bound_with(result.cuts))

    def _bound_with(self, cuts: list[Inequality]) -> float:
        """Return the LP bound with just these cuts, or infinity if that LP takes too long."""
        lp, state = self.root.lp, self._run.state
        assert lp is not None
        # It only informs, and a dense objective cut can make the LP very slow.
        with current_task().at_most(policy.final_lp_seconds(self._run.policy.work())):
            lp.set_cuts(cuts)
            bound = lp.bound
            if not state.claim.is_final:
                state.submit_bound(Bound(bound, CLOSED_BY_CUTS, prover="our cuts"))
            return bound
        return math.inf

    def _why_given_up(self, search_status: SearchStatus, is_out_of_time: bool) -> str:
        """Return in words why the search has no proof."""
        if self.search.worker.thread is None:
            return "not run"
        if self._is_easy:
            return "given up: HiGHS solves the model sooner than the search would"
        if search_status.is_active and self._run.policy.is_beside_solver and not is_out_of_time:
            return "stopped before it had finished"
        if search_status.is_active and is_out_of_time:
            return "given up: the time limit was reached"
        if search_status.need is None:
            return "given up: no proof was in sight in the time that a try is worth"
        if search_status.need > _A_DAY:
            return "given up: a proof is out of reach"
        seconds = self._run.clock.elapsed + search_status.need
        rough = f"{seconds:,.0f}" if seconds >= 10 else f"{seconds:.2g}"
        return f"given up: it would need about {rough} s"

    @property
    def _hulls_were_cut_short(self) -> bool:
        return self._run.settings.wants_hull_cuts and self.separation.worker.error is not None

    @property
    def _is_easy(self) -> bool:
        """Whether HiGHS has solved the model, and the user has not asked us to go on regardless."""
        is_open = not self._run.state.claim.is_final
        return bool(self._trial.result) and is_open and not self._run.policy.may_spend_limit

    def _root_share(self) -> float:
        if self._run.settings.wants_hull_cuts or self._run.state.claim.is_final:
            return 1.0
        is_needed = self.root.is_wanted or not self.root.has_structure
        return self._run.policy.root_share(None if is_needed else self.search_status)

    def _separation_share(self) -> float:
        if self._run.settings.wants_hull_cuts:
            return 1.0
        if self._run.state.claim.is_final:
            return 0.0
        return self._run.policy.separation_share(self.search_status, self.separation.worker.seconds)

    def _heuristics_share(self) -> float:
        heuristics, is_trying = (
            self.heuristics,
            self._trial.can_run and not self.search_status.is_active,
        )
        if self._run.state.claim.is_final or self._is_easy or is_trying:
            return 0.0
        return self._run.policy.heuristics_share(
            self.search_status, heuristics.seconds, heuristics.has_stalled, heuristics.is_mixed
        )

    def _try_highs(self) -> bool:
        """Make the trial run of HiGHS, and cancel the search if that solves the model."""
        has_finished = try_highs(self._run, self._run.policy.trial_seconds(self.search_status))
        if has_finished and not self._run.policy.may_spend_limit:
            self.search.worker.cancel("HiGHS solves the model sooner")
        return has_finished

    def _trial_share(self) -> float:
        run = self._run
        if run.policy.is_beside_solver or run.settings.wants_hull_cuts or run.state.claim.is_final:
            return 0.0
        if self.root.context is None or self.search.prover.is_generating_columns:
            return 0.0
        if not self.heuristics.workers or self.search.worker.is_done or self.root.stop_reason:
            return 0.0
        return run.policy.trial_share(self.search_status)
