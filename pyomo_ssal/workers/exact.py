"""The worker that runs the exact searches, and the cuts that state what they have proved."""

from __future__ import annotations

from pyomo_ssal.core.clock import current_task
from pyomo_ssal.cuts.objective.from_bound import cut_from_bound
from pyomo_ssal.cuts.objective.from_mixed import cuts_from_mixed
from pyomo_ssal.cuts.objective.from_parts import cuts_from_parts
from pyomo_ssal.cuts.objective.rows import merge
from pyomo_ssal.cuts.objective.safeguards import ObjectiveCuts
from pyomo_ssal.cuts.separation.ties import cuts_among_ties
from pyomo_ssal.optimum.mixed import MixedProof
from pyomo_ssal.optimum.parts import PartsProof
from pyomo_ssal.optimum.proving import Prover
from pyomo_ssal.optimum.view import ProofView
from pyomo_ssal.scheduling.policy import EXCHANGE_SECONDS, EXCHANGE_SHARE, SearchStatus
from pyomo_ssal.scheduling.scheduler import Worker
from pyomo_ssal.search.control import GivenUp, SearchControl
from pyomo_ssal.search.runner import JobRunner
from pyomo_ssal.workers.root import RootLP
from pyomo_ssal.workers.run import RunContext


class ExactSearch:
    """Runs the prover as a worker, and tells the policy how long it expects to need."""

    def __init__(self, run: RunContext, root: RootLP) -> None:
        self._run, self._root = run, root
        settings, state = run.settings, run.state
        self._control = SearchControl(
            run.policy,
            settings.threads,
            has_executor=settings.executor is not None,
            incumbent=lambda: state.incumbent,
            before_pausing=self._exchange,
        )
        self._runner = JobRunner(self._control, settings.executor, settings.tee is True)
        view = ProofView(state, state.presolved, run.clock, root.wait)
        self.prover = Prover(view, wants_ties=not settings.one_optimum_suffices)
        self.worker = Worker("search", self._work, self._share)
        self.worker.watcher = self._exchange_when_due
        self._next_exchange = EXCHANGE_SECONDS
        self._incumbent_seen = state.incumbent
        #: What it did in words, once it has ended by itself.
        self.description: str | None = None
        if not run.wants_solutions:
            self.worker.is_done = True
            is_wanted = settings.objective_cut
            self.description = (
                f"not run: {run.prepared.search_obstacle}" if is_wanted else "not run"
            )

    @property
    def search_status(self) -> SearchStatus:
        if self.worker.is_done or self._root.stop_reason is not None:
            return SearchStatus(is_active=False)
        search_status = self._control.search_status
        if self.prover.is_generating_columns:  # It makes no estimate, and is taken to be half done.
            return search_status._replace(need=self.worker.seconds)
        return search_status

    def objective_cuts(self) -> ObjectiveCuts:
        """Return the cuts that state the proof or its finished parts, once the work has ended."""
        run = self._run
        proof = self.prover.proof
        context = self._root.context
        claim = run.state.claim
        problem = run.state.presolved.problem
        most = run.settings.max_cuts
        optimum = claim.incumbent.point if claim.status == "optimal" and claim.incumbent else None
        if proof is None:
            return ObjectiveCuts([])
        if self.prover.is_for_cuts and isinstance(proof, MixedProof):
            stated = cuts_from_mixed(proof, optimum, self._runner)
        elif self.prover.is_for_cuts and isinstance(proof, PartsProof):
            stated = cuts_from_parts(proof, optimum)
        else:
            stated = cut_from_bound(problem, optimum, context.root.point if context else None)
        if most is not None and len(stated.cuts) > most:
            stated = stated._replace(cuts=[merge(stated.cuts, problem)])
        if optimum is None or context is None or run.settings.wants_hull_cuts:
            return stated
        if stated.cuts and stated.backbone is not None:
            profit = float(context.problem.profit @ optimum)
            with self._control.for_ties():
                more = cuts_among_ties(context, run.settings, stated.backbone, profit)
                stated = stated._replace(cuts=stated.cuts + more)
        return stated

    def _share(self) -> float:
        root = self._root
        is_first = root.worker.is_done or not root.is_small
        may_begin = root.has_structure and root.stop_reason is None and is_first
        return self._control.share() if may_begin else 0.0

    def _work(self) -> None:
        try:
            self.description = self.prover.run(self._runner)
        except GivenUp as reason:
            self.description = f"given up: {reason}"
        finally:
            if not self._run.state.claim.is_final:
                self.prover.submit_progress()

    def _exchange_when_due(self) -> None:
        """Give the search any new incumbent, and submit its progress if that is due."""
        if self._run.state.incumbent is not self._incumbent_seen:
            self._incumbent_seen = self._run.state.incumbent
            self.prover.take_incumbent()
        if self.worker.seconds >= self._next_exchange:
            self._exchange()

    def _exchange(self) -> None:
        """Submit the search's solution and bound so far, which may take an LP."""
        task = current_task()
        self._next_exchange = float("inf")
        began = task.count()
        self.prover.submit_progress()
        pause = max(EXCHANGE_SECONDS, (task.count() - began) / EXCHANGE_SHARE)
        self._next_exchange = self.worker.seconds + pause
