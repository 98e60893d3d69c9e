"""One neighbourhood after another, each as large as the embedded HiGHS can finish in a moment."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.heuristics.interface import Attempt, Guide
from pyomo_ssal.heuristics.large_neighbourhood.choosing import Ranking
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.lp.integer_program import search_briefly

_FIRST_SIZE = 60
#: The size is multiplied or divided by a factor that falls from the first to the second.
_FIRST_FACTOR, _LAST_FACTOR = 2.0, 1.15
#: A neighbourhood may take these seconds, or this share of the time that all so far have taken.
_LEAST_SECONDS, _SHARE_OF_PAST = 0.2, 0.08


class LargeNeighbourhoodSearch:
    """Continuous variables and followers are always free. With no point, it starts at the LP's."""

    name = "large-neighbourhood search"

    def __init__(self, space: SearchSpace, guide: Guide, ranking: Ranking, seed: int) -> None:
        self._space, self._guide, self._ranking = space, guide, ranking
        self._random = np.random.default_rng(seed)
        self._decisions = np.flatnonzero(space.is_decision & space.problem.integer)
        self._size, self._factor = float(_FIRST_SIZE), _FIRST_FACTOR
        self._seconds = 0.0

    def attempt(self, best: Floats | None) -> Attempt:
        space, problem = self._space, self._space.problem
        clock = Clock(max(_LEAST_SECONDS, _SHARE_OF_PAST * self._seconds))
        centre = self._guide.point if best is None else best
        point = np.where(problem.integer, np.round(centre), centre)
        is_held = np.zeros(problem.width, dtype=bool)
        rank = self._ranking(space, self._guide, point, self._random)[self._decisions]
        is_held[self._decisions[np.argsort(rank)[round(self._size) :]]] = True
        is_held &= ~problem.fractional(centre) & ~(problem.in_objective & space.has_level)

        free = np.flatnonzero(space.is_free & ~is_held)
        part = problem.subproblem(free, point)
        answer = search_briefly(part, None if best is None else best[free], clock)
        self._adapt(answer.is_finished)
        self._seconds += (seconds := clock.elapsed)
        attempt = Attempt(None, seconds, is_last=answer.is_finished and not is_held.any())
        if answer.point is None:
            return attempt
        point[free] = answer.point
        return attempt._replace(point=point)

    def _adapt(self, is_finished: bool) -> None:
        size = self._size * self._factor if is_finished else self._size / self._factor
        self._size = min(max(size, 10), max(len(self._decisions), 10))
        if not is_finished:
            self._factor = max(_LAST_FACTOR, self._factor**0.6)
