"""The workers that run the primal heuristics, each with a seed of its own."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import density_of
from pyomo_ssal.scheduling.policy import FIRST_SOLUTION_SECONDS, is_stalled
from pyomo_ssal.scheduling.scheduler import Worker
from pyomo_ssal.workers.root import RootLP
from pyomo_ssal.workers.run import RunContext

if TYPE_CHECKING:
    from pyomo_ssal.heuristics.portfolio import PortfolioData
    from pyomo_ssal.heuristics.search_space import SearchSpace

#: Each worker holds some arrays as long as the model.
_MOST_WORKERS = 16
#: Solvers often find a model easy if its rows hold less than this share of their part's items.
_SPARSE = 0.22


class Heuristics:
    """Runs `count` workers, and keeps track of whether they still improve the incumbent."""

    def __init__(
        self, run: RunContext, root: RootLP, share: Callable[[], float], count: int
    ) -> None:
        self._run = run
        self._root = root
        self._total_share = share
        problem = run.state.presolved.problem
        is_free = problem.relaxation.lower < problem.relaxation.upper
        integers = np.sum(is_free & problem.integer)
        #: Whether there are over half as many continuous variables as integers.
        self.is_mixed = bool(2 * np.sum(is_free & ~problem.integer) > integers)
        is_checkable = run.prepared.unread_parts_hold is None
        if not (run.wants_solutions and is_checkable and integers) or run.settings.wants_hull_cuts:
            count = 0
        self.workers = [
            Worker("heuristics", partial(self._work, seed), self._share)
            for seed in range(1, 1 + min(count, _MOST_WORKERS))
        ]
        self._lock = threading.Lock()
        self._space: SearchSpace | None = None
        self._methods: PortfolioData | None = None
        self._is_guided = False
        #: The counted work of each worker, on average.
        self.seconds = self._seconds_at_last_gain = 0.0
        #: Whether HiGHS has found that the whole model has no better solution. That proves nothing.
        self._is_exhausted = False

    @property
    def has_stalled(self) -> bool:
        if not self.workers or self._is_exhausted:
            return True
        if self._root.context is not None and not self._is_guided:
            return False
        if self._run.state.incumbent is None:
            return is_stalled(self.seconds, self._seconds_at_last_gain, FIRST_SOLUTION_SECONDS)
        return is_stalled(self.seconds, self._seconds_at_last_gain)

    def _share(self) -> float:
        return 0.0 if self._is_exhausted else self._total_share() / len(self.workers)

    def _work(self, seed: int) -> None:
        from pyomo_ssal.heuristics.portfolio import Portfolio

        state = self._run.state
        portfolio = None
        while True:
            methods = self._current_methods()
            if portfolio is None or portfolio.methods is not methods:
                portfolio = Portfolio(methods, seed)
            self._run.clock.check()
            before = state.incumbent
            attempt = portfolio.attempt(state.incumbent_in(state.presolved))
            self.seconds += attempt.seconds / len(self.workers)
            self._is_exhausted |= attempt.is_last
            if attempt.solution is not None:
                state.submit(attempt.solution, attempt.finder, state.presolved)
                if state.incumbent is not before:
                    self._seconds_at_last_gain = self.seconds

    def _current_methods(self) -> PortfolioData:
        """Return the heuristics that need no LP until the root LP is solved, and then all."""
        from pyomo_ssal.heuristics.interface import RootSolution
        from pyomo_ssal.heuristics.portfolio import PortfolioData
        from pyomo_ssal.heuristics.search_space import SearchSpace

        with self._lock:
            context = self._root.context
            if self._methods is None or (context is not None and not self._is_guided):
                self._space = self._space or SearchSpace.of(self._run.state.presolved.problem)
                self._methods = PortfolioData(
                    self._space, RootSolution.of(context) if context else None
                )
                self._is_guided, self._seconds_at_last_gain = context is not None, self.seconds
            return self._methods


def try_highs(run: RunContext, seconds: float) -> bool:
    """Run HiGHS for these seconds if the model is sparse, and return whether it has finished."""
    from pyomo_ssal.lp.integer_program import search

    if density_of(run.state.presolved.problem.system.matrix) >= _SPARSE:
        return False
    point, is_finished = search(run.state.problem, None, Clock(seconds), options={})
    if point is not None:
        run.state.submit(point, "HiGHS")
    return point is not None and is_finished
