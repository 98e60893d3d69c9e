"""The methods that suit a landscape, and which of them gets the next turn."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.heuristics.interface import Attempt, Guide, Method
from pyomo_ssal.heuristics.large_neighbourhood.choosing import by_doubt, by_rows
from pyomo_ssal.heuristics.large_neighbourhood.search import LargeNeighbourhoodSearch
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.heuristics.tabu.table import Tabulated, tabulate
from pyomo_ssal.heuristics.weighted_violation.arrays import terrain_of
from pyomo_ssal.heuristics.weighted_violation.records import CAREFUL, RESTLESS, Pace, Terrain
from pyomo_ssal.lp.highs import HighsLP
from pyomo_ssal.scheduling.policy import served

#: The sparse walk is left out where the dense walk's rows hold this share of the variables.
_DENSE = 0.25
#: Neighbourhoods take long, so they start as if they had had this time. With few decisions
#: they go first instead, since the first one is then the whole model, and soon solved.
_SECONDS_BEHIND, _FEW_DECISIONS = 0.025, 40
_MOST_LP_SECONDS = 2.0


@dataclass
class Entrant:
    #: Is called at its first turn, so that a kernel is loaded only if it is used.
    make: Callable[[], Method]
    #: Its share of the time while no method finds anything, against the others'.
    promise: float
    seconds: float = 0.0
    #: Each better point earns the seconds that all had spent by then, since later ones are harder.
    credit: float = 0.0

    @cached_property
    def method(self) -> Method:
        return self.make()


class Methods:
    """What the portfolios of all threads share."""

    def __init__(self, space: SearchSpace, guide: Guide | None) -> None:
        self.space, self._guide = space, guide
        self._tabulated = None if guide is None else tabulate(space, guide)
        is_dense = self._tabulated is not None and self._tabulated.density >= _DENSE
        self._terrain = None if is_dense else terrain_of(space, guide)

    def entrants(self, seed: int) -> Iterator[Entrant]:
        space, guide = self.space, self._guide
        is_whole = space.problem.integer[space.is_decision]
        if self._tabulated is not None:
            promise = 12.0 if self._terrain is None else 3.0
            yield Entrant(partial(_dense_walk, self._tabulated, seed), promise)
        if self._terrain is not None:
            # A walk is poor at continuous variables that it must decide.
            promise = 3 * (is_whole.sum() / max(len(is_whole), 1)) ** 2
            for pace in CAREFUL, RESTLESS:
                make = partial(_sparse_walk, space, self._terrain, pace, seed)
                is_apt = (pace is CAREFUL) == (space.groups > 0)
                yield Entrant(make, promise * (2.0 if is_apt else 0.6))
        if guide is not None:
            behind = _SECONDS_BEHIND if is_whole.sum() > _FEW_DECISIONS else -1e-9
            for ranking in by_doubt, by_rows:
                search = partial(LargeNeighbourhoodSearch, space, guide, ranking, seed)
                yield Entrant(search, promise=1.0, seconds=behind)


def _dense_walk(tabulated: Tabulated, seed: int) -> Method:
    from pyomo_ssal.heuristics.tabu.search import TabuSearch

    return TabuSearch(tabulated, seed)


def _sparse_walk(space: SearchSpace, terrain: Terrain, pace: Pace, seed: int) -> Method:
    from pyomo_ssal.heuristics.weighted_violation.search import WeightedViolationSearch

    return WeightedViolationSearch(space, terrain, pace, seed)


class Portfolio:
    """For one thread. Methods share its time by their promise and their credit."""

    def __init__(self, methods: Methods, seed: int) -> None:
        self.methods, self._space = methods, methods.space
        self._entrants = list(methods.entrants(seed))
        self._seconds = 0.0
        self._lp: HighsLP | None = None

    def attempt(self, best: Floats | None) -> Attempt:
        """Its point, if any, is feasible for the landscape's problem and better than the best."""
        entrant = min(self._entrants, key=self._share_used)
        attempt = entrant.method.attempt(best)
        clock = Clock(_MOST_LP_SECONDS)
        point = attempt.point
        if point is not None and (best is None or not np.array_equal(point, best)):
            point = self._completed(point, clock)
        is_better = point is not None and self._space.is_better(point, best)
        seconds = attempt.seconds + (clock.elapsed if self._lp else 0.0)
        self._seconds += seconds
        entrant.seconds += seconds
        entrant.credit += self._seconds * is_better
        return attempt._replace(
            point=point if is_better else None, seconds=seconds, finder=entrant.method.name
        )

    def _share_used(self, entrant: Entrant) -> float:
        all_promise = sum(each.promise + 0.01 for each in self._entrants)
        hope = 2 * (self._seconds + 1e-3) * (entrant.promise + 0.01) / all_promise
        return served(entrant.seconds, share=entrant.credit + hope)

    def _completed(self, guess: Floats, clock: Clock) -> Floats | None:
        """The integers rounded, and the best values for the rest. None if a row is broken."""
        problem = self._space.problem
        point = np.where(problem.integer, np.round(guess), guess)
        if not problem.integer[self._space.is_free].all():
            pinned = problem.with_fixed(np.where(problem.integer, point, problem.fixed_value))
            self._lp = lp = self._lp or HighsLP(pinned, clock)
            lp.clock = clock
            lp.set_bounds(pinned.lower, pinned.upper)
            with suppress(OutOfTime):
                if (solution := lp.maximise(problem.profit)).optimal:
                    point = solution.point
        return point if problem.relaxation.holds_at(point) else None
