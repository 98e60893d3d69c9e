"""Our search in a thread of its own, which also decides when the solver is to stop.

The thread works on arrays alone, since Pyomo is not thread-safe.
"""

from __future__ import annotations

import threading
import time
from contextlib import ExitStack

from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.drop_in.outcome import Gap
from pyomo_ssal.options import usable_cores
from pyomo_ssal.pipeline import Derivation
from pyomo_ssal.report import StopReason
from pyomo_ssal.solvers.process import quick_switching
from pyomo_ssal.solvers.stopping import Reins
from pyomo_ssal.stages.budget import Budget

_LOOK_SECONDS = 0.02
#: Cuts that come this much after their budget are still in time.
_LEEWAY_SECONDS = 0.15
#: On a single core, we get this share of the time while the solver runs.
_SHARE_OF_ONE_CORE = 0.15


class OurSide:
    """A context manager. No thread is left when it exits, and an error in ours is raised then."""

    def __init__(self, derivation: Derivation, budget: Budget, gap: Gap, limit: float) -> None:
        self._derivation, self._budget, self._gap = derivation, budget, gap
        self._clock, self._found = derivation.clock, derivation.found
        self._thread = threading.Thread(target=self._work, name="pyomo-ssal")
        #: Set once the cuts are final, or nothing is left for a solver to do.
        self._is_ready = threading.Event()
        self._has_no_more_work = threading.Event()
        self._has_no_rival = threading.Event()
        self._is_over = threading.Event()
        self._error: BaseException | None = None
        self._reins: Reins | None = None
        #: The cuts that the solver began with, if it may begin again with better ones.
        self._early_cuts: list[Inequality] | None = None
        self._limit, self._next_look, self._exits = limit, 0.0, ExitStack()
        #: On a single core: the wall time and our CPU time when the solver began.
        self._sharing_since: tuple[float, float] | None = None
        self._has_one_core = usable_cores() == 1
        self._if_cut_short = StopReason.OVERTAKEN
        self.is_settled = self._has_better_cuts = False

    def __enter__(self) -> OurSide:
        self._exits.enter_context(self._clock.watched_by(self._watch))
        self._exits.enter_context(self._found.logbook.beside_a_solver())
        self._thread.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None and issubclass(kind, KeyboardInterrupt):
            self._if_cut_short = StopReason.INTERRUPTED
        self._clock.stop("the solver ended first" if kind is None else "the call was ended")
        self._has_no_rival.set()
        self._is_over.set()
        interruption = None
        while self._thread.is_alive():
            try:
                self._thread.join()
            except KeyboardInterrupt as error:
                interruption = error
        self._exits.close()
        if fault := self._error or interruption:
            raise fault

    def wait(self, until: float) -> None:
        """Until we are ready, or the clock shows this time."""
        self._wait_for(self._is_ready, until)

    def catch_up(self) -> None:
        """After the solver's time ran out. If ours stood still for compiling, we get it now."""
        self._reins = None
        self._has_no_rival.set()
        self._wait_for(self._has_no_more_work, until=self._clock.wall_seconds)

    def take(self, reins: Reins, may_restart: bool) -> None:
        """The solver is about to begin, with the cuts that we have now."""
        self._exits.enter_context(quick_switching)
        self._clock.free_cores = max(1, usable_cores() - 1)
        is_early = may_restart and not self._is_ready.is_set()
        self._early_cuts = self._found.cuts if is_early else None
        self._has_better_cuts, self._reins = False, reins

    def _wait_for(self, event: threading.Event, until: float) -> None:
        while self._clock.elapsed < until and not event.wait(_LOOK_SECONDS / 2):
            pass

    def _work(self) -> None:
        try:
            self._derivation.derive(self._budget)
            self._offer_cuts()
            if not self.is_settled:
                self._derivation.persist(self._limit)
            has_no_work = self._found.stop_reason is StopReason.NO_KNAPSACK
            if self._clock.is_stopped and not self._is_proved and not has_no_work:
                self._found.stop_reason = self._if_cut_short
        except BaseException as error:
            self._error, self.is_settled = error, True
        self._is_ready.set()
        self._has_no_more_work.set()
        while not self._is_over.is_set():
            self._look()
            self._is_over.wait(_LOOK_SECONDS)

    def _offer_cuts(self) -> None:
        given, cuts = self._early_cuts, self._found.cuts
        is_in_time = self._clock.elapsed <= self._budget.for_cuts + _LEEWAY_SECONDS
        self._has_better_cuts = given is not None and cuts not in ([], given) and is_in_time
        self.is_settled |= self._is_enough(self._reins)
        self._is_ready.set()

    @property
    def _is_proved(self) -> bool:
        return self._found.claim.is_final

    def _watch(self) -> None:
        """Whenever our work checks the clock."""
        if self._reins is not None and self._has_one_core:
            self._leave_the_core()
        if self._has_better_cuts or self._clock.elapsed >= self._next_look:
            self._next_look = self._clock.elapsed + _LOOK_SECONDS
            self._look()

    def _leave_the_core(self) -> None:
        wall, cpu = time.perf_counter(), time.thread_time()
        self._sharing_since = since = self._sharing_since or (wall, cpu)
        owed = (cpu - since[1]) / _SHARE_OF_ONE_CORE - (wall - since[0])
        if owed > _LOOK_SECONDS and not self._has_better_cuts:
            self._has_no_rival.wait(owed)

    def _look(self) -> None:
        """Stop whoever is still working, if the matter is settled."""
        reins = self._reins
        self.is_settled = self.is_settled or self._is_enough(reins)
        if self.is_settled:
            self._clock.stop("the gap was reached")
            self._is_ready.set()
        if reins is not None and (self.is_settled or self._has_better_cuts):
            reins.pull()

    def _is_enough(self, reins: Reins | None) -> bool:
        found, prepared = self._found, self._derivation.prepared
        if self._is_proved:
            return True
        if prepared is None or prepared.search_obstacle is not None:
            return False
        problem, best = prepared.reading.problem, found.claim.incumbent
        objective = None if best is None else problem.objective_value(best.profit)
        bound = problem.objective_value(found.claim.bound)
        if reins is None or not any(self._gap):
            return self._gap.is_met(objective, bound)
        reins.listen()
        pairs = (objective, bound), (objective, reins.bound), (reins.objective, bound)
        return any(self._gap.is_met(*pair) for pair in pairs)
