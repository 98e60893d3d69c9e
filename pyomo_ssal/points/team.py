"""Local search on as many threads as it is given, and how it is getting on."""

from __future__ import annotations

from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.points.interface import Attempt, Guide
from pyomo_ssal.points.landscape import Landscape
from pyomo_ssal.points.portfolio import Methods, Portfolio
from pyomo_ssal.search.effort import is_stalled

_PATIENCE_FOR_A_FIRST_POINT = 0.6
#: Each thread holds some arrays as long as the model.
_MOST_THREADS = 16


class Team:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._landscape, self._clock = Landscape.of(problem), clock
        self._guide: Guide | None = None
        self._methods: Methods | None = None
        self._portfolios: list[Portfolio] = []
        self._seconds = self._seconds_at_last_gain = 0.0
        self._has_point = False
        #: Whether a solver has found that the whole model has no better point. That proves nothing.
        self.is_exhausted = False

    @property
    def is_stalled(self) -> bool:
        if self._has_point:
            return is_stalled(self._seconds, self._seconds_at_last_gain)
        return is_stalled(self._seconds, self._seconds_at_last_gain, _PATIENCE_FOR_A_FIRST_POINT)

    def follow(self, guide: Guide) -> None:
        """Until then, only the methods that need no LP are used."""
        self._guide, self._methods, self._portfolios = guide, None, []
        self._seconds_at_last_gain = self._seconds

    def attempts(
        self, best: Callable[[], Floats | None], threads: int
    ) -> Generator[Floats | None, None, None]:
        """Yields after each attempt, with its point if that was better. Close it when done."""
        portfolios = self._portfolios_for(min(threads, _MOST_THREADS))
        if len(portfolios) == 1:
            while True:
                yield self._noted(portfolios[0].attempt(start := best()), start)
        with ThreadPoolExecutor(len(portfolios)) as pool:
            running: dict[Future[Attempt], Portfolio] = {}
            while True:
                start = best()
                for portfolio in portfolios:
                    if portfolio not in running.values():
                        running[pool.submit(portfolio.attempt, start)] = portfolio
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    del running[future]
                    yield self._noted(future.result(), best(), len(portfolios))

    def _portfolios_for(self, threads: int) -> list[Portfolio]:
        self._methods = self._methods or Methods(self._landscape, self._guide, self._clock)
        for seed in range(len(self._portfolios), threads):
            self._portfolios.append(Portfolio(self._methods, seed + 1))
        return self._portfolios[:threads]

    def _noted(self, attempt: Attempt, best: Floats | None, threads: int = 1) -> Floats | None:
        self._seconds += attempt.seconds / threads
        self.is_exhausted |= attempt.is_last
        self._has_point |= best is not None or attempt.point is not None
        if attempt.point is None or not self._landscape.is_better(attempt.point, best):
            return None
        self._seconds_at_last_gain = self._seconds
        return attempt.point
