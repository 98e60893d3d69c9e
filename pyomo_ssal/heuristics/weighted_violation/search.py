"""Where the sparse walk starts from, and what it is to reach."""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats, inner
from pyomo_ssal.heuristics.interface import Attempt
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.heuristics.weighted_violation.kernel import walk
from pyomo_ssal.heuristics.weighted_violation.records import (
    CHOSEN,
    WORK,
    Pace,
    Sets,
    Terrain,
    Trial,
    Walker,
)

#: No move is worth breaking a goal of this weight.
_FIRM = 1e6
#: It starts again after so many attempts in vain, and so many times more each time.
_FIRST_PATIENCE, _PATIENCE_GROWTH = 10, 1.1
#: The fewest and the most moves that a step may then try.
_SAMPLES = 20, 200
#: Work is counted in entries of the rows. An attempt does this much, or this much for each entry.
_WORK, _WORK_PER_ENTRY, _SECONDS_PER_WORK = 4_000_000, 60, 2.5e-9


class WeightedViolationSearch:
    name = "weighted-violation search"

    def __init__(self, space: SearchSpace, terrain: Terrain, pace: Pace, seed: int) -> None:
        self._space, self._terrain, self._pace = space, terrain, pace
        weight = _first_weights(space)
        rows, width = len(terrain.follower_of), space.problem.width
        self._walker = Walker(
            point=terrain.start.copy(),
            best=terrain.start.copy(),
            limit=np.append(space.limit, math.inf),
            excess=np.zeros(rows),
            weight=weight.copy(),
            first_weight=weight,
            tabu_until=np.zeros(width, np.int64),
            broken=Sets.empty([0, rows]),
            helpers=Sets.empty(terrain.row_start),
            moved=Sets.empty([0, width]),
            counters=np.zeros(CHOSEN + 1, np.int64),
            random=np.array([seed], np.uint64),
        )
        self._trial = Trial.empty(width)
        #: The best that it has been told of, and the best since it last started again.
        self._known: Floats | None = None
        self._record: Floats | None = None
        self._attempts_in_vain, self._patience = 0, float(_FIRST_PATIENCE)
        self._random, self._best_pace = np.random.default_rng(seed), (-math.inf, pace)

    def attempt(self, best: Floats | None) -> Attempt:
        space, terrain, walker = self._space, self._terrain, self._walker
        if best is not None and space.is_better(best, self._known):
            walker.point[:] = self._known = self._record = best
            self._attempts_in_vain = 0
        elif self._attempts_in_vain >= self._patience:
            self._start_again()
        record = self._record
        # A little less, so that rounding cannot hide a point that just has it.
        gain = 0.999 * space.least_gain(walker.point if record is None else record)
        wanted = -math.inf if record is None else inner(space.profit, record) + gain
        walker.limit[-1] = -wanted / terrain.goal_unit
        work, point = max(_WORK, _WORK_PER_ENTRY * len(terrain.value)), None
        self._attempts_in_vain += 1
        if walk(terrain, walker, self._trial, self._pace, gain / terrain.goal_unit, work):
            self._record, self._attempts_in_vain = walker.best.copy(), 0
            if space.is_better(self._record, self._known):
                self._known = point = self._record
        return Attempt(point, _SECONDS_PER_WORK * int(walker.counters[WORK]))

    def _start_again(self) -> None:
        """With no goal, so that it climbs another hill. Its pace is drawn near the best so far."""
        walker = self._walker
        walker.point[:], walker.weight[:] = self._terrain.start, walker.first_weight
        if self._record is not None:
            reached = inner(self._space.profit, self._record)
            self._best_pace = max(self._best_pace, (reached, self._pace))
        pace = self._best_pace[1]
        samples = round(np.clip(pace.samples * self._random.lognormal(0, 0.6), *_SAMPLES))
        self._pace = pace._replace(
            samples=samples, tenure=round(pace.tenure * (samples / pace.samples) ** 0.4)
        )
        self._record, self._attempts_in_vain = None, 0
        self._patience *= _PATIENCE_GROWTH


def _first_weights(space: SearchSpace) -> Floats:
    """A flat goal is firm. So are the rows over its variables alone, such as an order of bins."""
    rows, pays = space.rows, space.problem.in_objective
    is_firm = np.append(rows.row_sums(~pays[rows.column]) == 0, True) & _is_flat(space)
    return np.where(is_firm, _FIRM, 1.0)


def _is_flat(space: SearchSpace) -> bool:
    """Whether the objective only counts a few of the decisions, such as bins, or is a level.

    Trading it against the rows then tells the walk nothing. It is better met once and for all.
    """
    pays, is_decision = space.problem.in_objective, space.is_decision
    is_uniform = len(np.unique(np.abs(space.profit[pays]))) == 1
    return is_uniform and bool(is_decision[pays].all() and 2 * pays.sum() < is_decision.sum())
