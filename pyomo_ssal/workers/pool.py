"""All workers of one run, with their shares, and what they have found when it ends."""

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
from pyomo_ssal.workers.run import Run
from pyomo_ssal.workers.separation import CLOSED_BY_CUTS, Separation

#: An estimate beyond a day is not worth a number.
_A_DAY = 86_400


class WorkerPool:
    def __init__(self, run: Run, scheduler: Scheduler, heuristics: int) -> None:
        self._run, self._scheduler = run, scheduler
        self.root = RootLP(run, self._root_share)
        self.search = ExactSearch(run, self.root)
        self.separation = Separation(run, self.root, self._separation_share)
        self.heuristics = Heuristics(run, self.root, self._heuristics_share, heuristics)
        self._trial = Worker("HiGHS", self._try_highs, self._trial_share)
        #: The work at which the search must end, once the model is decided without it.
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

    def has_finished(self) -> bool:
        """Whether a run with no solver beside it has done all that is worth doing."""
        root, search = self.root.worker, self.search.worker
        if self._scheduler.is_idle or (self.root.stop_reason is not None and root.is_done):
            return True
        if not self._run.state.claim.is_final:
            return False
        if self._run.settings.wants_hull_cuts and not self.has_all_cuts:
            return False
        # The search may still look at ties, and the LP says whether its cut is worth having.
        work = self._run.policy.work()
        self._end_of_grace = self._end_of_grace or work + policy.grace_after(work)
        root_has_had_its_time = root.is_done or root.seconds > max(search.seconds, policy.LP_GRACE)
        return work > self._end_of_grace or (search.is_done and root_has_had_its_time)

    def findings(
        self, search_status: SearchStatus, is_out_of_time: bool, will_attach: bool
    ) -> RunResult:
        """Sum up, after the workers were stopped with this outlook.

        Cuts are chosen only if someone `will_attach` them. No worker may then be left running.
        """
        run, root, found = self._run, self.root, RunResult(is_easy=self._is_easy)
        separated = self.separation.so_far
        if self.search.prover.is_generating_columns:
            search_status = search_status._replace(need=None)
        found.cuts = separated.cuts
        found.bounds = [] if root.bound is None else [root.bound, *separated.bounds]
        found.account = self.search.account or self._why_given_up(search_status, is_out_of_time)
        if root.stop_reason is not None:
            found.account, found.stop_reason = "not run", root.stop_reason
            return found
        if self.search.account is None and search_status.need is not None and not found.is_easy:
            found.seconds_needed = run.clock.elapsed + search_status.need
        if will_attach:
            self._choose_cuts(found)
        if run.state.claim.is_final:
            is_optimal = run.state.claim.status == "optimal"
            found.stop_reason = StopReason.OPTIMUM_PROVED if is_optimal else StopReason.INFEASIBLE
        elif not is_out_of_time and root.context is not None and not self._hulls_were_cut_short:
            found.stop_reason = StopReason.COMPLETED if found.cuts else StopReason.NO_GAIN
        return found

    def _choose_cuts(self, found: RunResult) -> None:
        run, context, separated = self._run, self.root.context, found.cuts
        if not run.settings.one_optimum_suffices:
            with suppress(OutOfTime):
                stated = self.search.objective_cuts()
                is_optimal = run.state.claim.status == "optimal"
                found.remark = stated.remark if is_optimal and self.search.prover.proof else ""
                if run.settings.keeps_all_hull_cuts:
                    found.cuts = stated.cuts + separated
                elif stated.cuts and is_optimal and not run.settings.wants_hull_cuts:
                    found.cuts, found.bounds = stated.cuts, found.bounds[:1]
                elif stated.cuts:
                    found.cuts = distinct(stated.cuts + separated)
        if context is None:
            return
        is_last_round = found.cuts is separated and len(found.bounds) > 1
        found.cuts = deepest(found.cuts, context.root.point, run.settings.max_cuts)
        if not found.cuts:
            found.bounds.append(found.bounds[0])
        elif is_last_round and run.settings.max_cuts is None:
            found.bounds.append(found.bounds[-1])
        else:
            found.bounds.append(self._bound_with(found.cuts))

    def _bound_with(self, cuts: list[Inequality]) -> float:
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
