"""Chooses the heuristics that suit a problem, and shares a thread's time among them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.heuristics.interface import Attempt, Heuristic, RootSolution
from pyomo_ssal.heuristics.large_neighbourhood.neighbourhoods import (
    by_constraint_graph,
    by_lp_agreement,
)
from pyomo_ssal.heuristics.large_neighbourhood.search import LargeNeighbourhoodSearch
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.heuristics.tabu.table import TabuProblem, tabu_problem
from pyomo_ssal.heuristics.weighted_violation.arrays import sparse_problem
from pyomo_ssal.heuristics.weighted_violation.records import (
    LONG_MOVES,
    SHORT_MOVES,
    Parameters,
    SparseProblem,
)
from pyomo_ssal.lp.highs import HighsLP
from pyomo_ssal.scheduling.policy import virtual_time

#: Weighted-violation search is left out if tabu search suits, and the rows are this dense.
_DENSE = 0.25
#: Large-neighbourhood search is slow, so it starts as if it had already used these seconds.
_LNS_HANDICAP = 0.025
#: With at most this many integer decisions it goes first instead, since its first neighbourhood is
#: then the whole model, and soon solved.
_FEW_DECISIONS = 40
#: The time limit of the LP that completes a solution.
_MOST_LP_SECONDS = 2.0


@dataclass
class ScheduledMethod:
    """Holds a heuristic, and the figures that decide when it runs next."""

    #: Builds the heuristic at its first turn, so that a kernel is loaded only if it is used.
    build: Callable[[], Heuristic]
    #: Its share of the time, relative to the others', while none of them finds anything.
    weight: float
    #: The time that it has used.
    seconds: float = 0.0
    #: Each improvement adds the time that all had used by then, since later ones are harder.
    reward: float = 0.0

    @cached_property
    def method(self) -> Heuristic:
        return self.build()


class PortfolioData:
    """Holds the read-only data of the heuristics that suit a problem, for all threads to share."""

    def __init__(self, space: SearchSpace, guide: RootSolution | None) -> None:
        self.space = space
        self._guide = guide
        self._tabu = None if guide is None else tabu_problem(space, guide)
        is_dense = self._tabu is not None and self._tabu.density >= _DENSE
        self._sparse = None if is_dense else sparse_problem(space, guide)

    def scheduled(self, seed: int) -> Iterator[ScheduledMethod]:
        """Yield one thread's own instance of each heuristic, with its weight."""
        space, guide = self.space, self._guide
        decisions = space.is_decision.sum()
        integer_decisions = (space.is_decision & space.problem.integer).sum()
        if self._tabu is not None:
            weight = 12.0 if self._sparse is None else 3.0
            yield ScheduledMethod(partial(_tabu_search, self._tabu, seed), weight)
        if self._sparse is not None:
            # This search is poor at continuous variables that it must decide.
            weight = 3 * (integer_decisions / max(decisions, 1)) ** 2
            preferred = LONG_MOVES if space.groups else SHORT_MOVES
            for parameters in LONG_MOVES, SHORT_MOVES:
                build = partial(_weighted_violation_search, space, self._sparse, parameters, seed)
                yield ScheduledMethod(build, weight * (2.0 if parameters is preferred else 0.6))
        if guide is not None:
            handicap = _LNS_HANDICAP if integer_decisions > _FEW_DECISIONS else -1e-9
            for ranking in by_lp_agreement, by_constraint_graph:
                search = partial(LargeNeighbourhoodSearch, space, guide, ranking, seed)
                yield ScheduledMethod(search, weight=1.0, seconds=handicap)


def _tabu_search(problem: TabuProblem, seed: int) -> Heuristic:
    from pyomo_ssal.heuristics.tabu.search import TabuSearch

    return TabuSearch(problem, seed)


def _weighted_violation_search(
    space: SearchSpace, problem: SparseProblem, parameters: Parameters, seed: int
) -> Heuristic:
    from pyomo_ssal.heuristics.weighted_violation.search import WeightedViolationSearch

    return WeightedViolationSearch(space, problem, parameters, seed)


class Portfolio:
    """Runs the heuristics on one thread, and shares its time by their weights and rewards."""

    def __init__(self, methods: PortfolioData, seed: int) -> None:
        self.methods = methods
        self._space = methods.space
        self._scheduled = list(methods.scheduled(seed))
        self._seconds = 0.0
        self._lp: HighsLP | None = None

    def attempt(self, incumbent: Floats | None) -> Attempt:
        """Give a turn to the heuristic that has used the least of its share.

        A solution that is returned is feasible for the space's problem, and beats the incumbent.
        """
        chosen = min(self._scheduled, key=self._share_used)
        attempt = chosen.method.attempt(incumbent)
        clock = Clock(_MOST_LP_SECONDS)
        solution = attempt.solution
        if solution is not None and (incumbent is None or not np.array_equal(solution, incumbent)):
            solution = self._completed(solution, clock)
        seconds = attempt.seconds + (clock.elapsed if self._lp else 0.0)
        self._seconds += seconds
        chosen.seconds += seconds
        if solution is not None and self._space.is_better(solution, incumbent):
            chosen.reward += self._seconds
        else:
            solution = None
        return Attempt(solution, seconds, attempt.is_last, chosen.method.name)

    def _share_used(self, scheduled: ScheduledMethod) -> float:
        """Return the time used per unit of share.

        The share is the reward plus a part that grows with time, so old rewards count ever less.
        """
        total_weight = sum(each.weight + 0.01 for each in self._scheduled)
        by_weight = 2 * (self._seconds + 1e-3) * (scheduled.weight + 0.01) / total_weight
        return virtual_time(scheduled.seconds, share=scheduled.reward + by_weight)

    def _completed(self, values: Floats, clock: Clock) -> Floats | None:
        """Round the integers, and let an LP choose the rest. Return None if a row is violated."""
        problem = self._space.problem
        solution = np.where(problem.integer, np.round(values), values)
        if not problem.integer[self._space.is_free].all():
            fixed = problem.with_fixed(np.where(problem.integer, solution, problem.fixed_value))
            self._lp = lp = self._lp or HighsLP(fixed, clock)
            lp.clock = clock
            lp.set_bounds(fixed.lower, fixed.upper)
            with suppress(OutOfTime):
                if (answer := lp.maximise(problem.profit)).optimal:
                    solution = answer.point
        return solution if problem.relaxation.holds_at(solution) else None
