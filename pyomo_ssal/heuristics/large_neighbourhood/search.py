"""Solves one neighbourhood after another, each as large as HiGHS can finish in a moment."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.heuristics.interface import Attempt, RootSolution
from pyomo_ssal.heuristics.large_neighbourhood.neighbourhoods import Ranking
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.lp.integer_program import solve_sub_mip

#: A neighbourhood's size is the number of integer decision variables that it leaves free.
_FIRST_SIZE, _LEAST_SIZE = 60, 10
#: The size is multiplied or divided by a factor that falls from the first value to the last.
_FIRST_FACTOR, _LAST_FACTOR = 2.0, 1.15
#: A neighbourhood may take these seconds, or this share of the time that all so far have taken.
_LEAST_SECONDS, _SHARE_OF_PAST = 0.2, 0.08


class LargeNeighbourhoodSearch:
    """Searches around the incumbent, or around the LP's point if there is none.

    Continuous variables, implied variables and an objective variable are never fixed.
    """

    name = "large-neighbourhood search"

    def __init__(
        self, space: SearchSpace, guide: RootSolution, ranking: Ranking, seed: int
    ) -> None:
        self._space, self._guide, self._ranking = space, guide, ranking
        self._random = np.random.default_rng(seed)
        self._decisions = np.flatnonzero(space.is_decision & space.problem.integer)
        self._size = float(_FIRST_SIZE)
        self._factor = _FIRST_FACTOR
        self._seconds = 0.0

    def attempt(self, incumbent: Floats | None) -> Attempt:
        space, problem = self._space, self._space.problem
        clock = Clock(max(_LEAST_SECONDS, _SHARE_OF_PAST * self._seconds))
        centre = self._guide.point if incumbent is None else incumbent
        solution = np.where(problem.integer, np.round(centre), centre)
        rank = self._ranking(space, self._guide, solution, self._random)[self._decisions]
        is_fixed = np.zeros(problem.width, dtype=bool)
        is_fixed[self._decisions[np.argsort(rank)[round(self._size) :]]] = True
        is_fixed &= ~problem.fractional(centre)
        if space.has_objective_variable:
            is_fixed &= ~problem.in_objective

        free = np.flatnonzero(space.is_free & ~is_fixed)
        start = None if incumbent is None else incumbent[free]
        values, is_finished = solve_sub_mip(problem.subproblem(free, solution), start, clock)
        self._adapt_size(is_finished)
        seconds = clock.elapsed
        self._seconds += seconds
        is_last = is_finished and not is_fixed.any()
        if values is None:
            return Attempt(None, seconds, is_last)
        solution[free] = values
        return Attempt(solution, seconds, is_last)

    def _adapt_size(self, is_finished: bool) -> None:
        """Grow after a sub-MIP that was solved, and shrink after one that ran out of time."""
        if is_finished:
            size = self._size * self._factor
        else:
            size = self._size / self._factor
            self._factor = max(_LAST_FACTOR, self._factor**0.6)
        self._size = max(min(size, len(self._decisions)), _LEAST_SIZE)
