"""Drives tabu search: its restarts, its target profit, and the pool of moves for the kernel."""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, inner
from pyomo_ssal.heuristics.interface import Attempt
from pyomo_ssal.heuristics.tabu.kernel import search
from pyomo_ssal.heuristics.tabu.records import SHORTFALL, WORK, Moves, TabuState
from pyomo_ssal.heuristics.tabu.table import TabuProblem
from pyomo_ssal.jit.simd import LANES

#: The number of options from which an attempt draws its moves.
_POOL_SIZE = 256
#: The range from which an attempt draws the number of candidate moves in a step.
_CANDIDATES = 35, 80
#: The probability of restarting near the LP's point, and not at the incumbent.
_RESTART_FROM_LP = 0.65
#: The most attempts without success between two restarts.
_LONGEST_RUN = 32
#: The work of one attempt, and what converts counted work to seconds.
_WORK_LIMIT = 12_000_000
_SECONDS_PER_WORK, _SECONDS_TO_START = 7e-10, 3e-4


class TabuSearch:
    name = "tabu search"

    def __init__(self, problem: TabuProblem, seed: int) -> None:
        self._problem, self._space, self._choices = problem, problem.space, problem.choices
        self._random = np.random.default_rng(seed)
        chosen = self._choices.nearest_to(problem.guide.point).astype(np.uint32)
        self._state = TabuState(
            chosen=chosen,
            best=chosen.copy(),
            excess=np.zeros(problem.rows.height),
            tabu_until=np.zeros(len(self._choices.choice), np.int64),
            noise=self._random.random(8 * _POOL_SIZE),
            counters=np.zeros(2, np.int64),
            reals=np.array([0.0, 1.0]),
            random=np.array([seed], np.uint64),
        )
        self._moves = Moves.empty(problem.rows.height, LANES)
        self._attempts_left = 1

    def attempt(self, incumbent: Floats | None) -> Attempt:
        space, state, choices = self._space, self._state, self._choices
        if self._attempts_left <= 0:
            self._restart(incumbent)
        others, target, improvement = self._target(incumbent)
        current = choices.solution(state.chosen, others)
        state.excess[:] = self._problem.rows.times(current) - space.limit[choices.rows]
        state.reals[SHORTFALL] = target - inner(space.profit, current)
        table = self._problem.table
        candidates = int(self._random.integers(*_CANDIDATES))
        pool = self._pool()
        has_found = search(table, state, self._moves, pool, candidates, improvement, _WORK_LIMIT)
        seconds = _SECONDS_TO_START + _SECONDS_PER_WORK * int(state.counters[WORK])
        if has_found:
            return Attempt(choices.solution(state.best, others), seconds)
        self._attempts_left -= 1
        return Attempt(None, seconds)

    def _restart(self, incumbent: Floats | None) -> None:
        """Start a new run, since pairs of moves seldom change the number of items.

        A run twice as long is half as likely. So short runs and long ones get equal shares of the
        time, since each suits some models.
        """
        random, choices = self._random, self._choices
        if incumbent is None or random.random() < _RESTART_FROM_LP:
            self._state.chosen[:] = choices.drawn_near(self._problem.guide.point, random)
        else:
            self._state.chosen[:] = choices.nearest_to(incumbent)
        self._attempts_left = min(2 ** (int(random.geometric(0.5)) - 1), _LONGEST_RUN)

    def _target(self, incumbent: Floats | None) -> tuple[Floats, float, float]:
        """Return values for the variables that do not move, the target profit, and its increment.

        An objective variable is set to beat the incumbent, so that only rows are left to repair.
        """
        space = self._space
        others = self._problem.guide.point if incumbent is None else incumbent
        others = np.where(space.problem.integer, np.round(others), others)
        improvement = space.least_improvement(others)
        if space.has_objective_variable:
            if incumbent is not None:
                in_objective = space.problem.in_objective
                others[in_objective] += improvement / space.profit[in_objective]
            return others, -math.inf, 0.0
        improvement *= 0.999  # So that rounding cannot hide a solution that just reaches it.
        if incumbent is None:
            return others, -math.inf, improvement
        return others, inner(space.profit, incumbent) + improvement, improvement

    def _pool(self) -> Ints:
        """Return the options that the kernel may take, by falling gain in profit.

        They are those with about the least reduced costs, and the current options that those would
        replace, so that a move can be undone.
        """
        table = self._problem.table
        current = self._state.chosen[table.choice]
        options = np.flatnonzero(current != np.arange(len(current)))
        if len(options) > _POOL_SIZE:
            costs = (table.reduced_cost - table.reduced_cost[current])[options].clip(0) + 1e-3
            keys = costs * self._random.uniform(0.3, 1, len(options))
            options = options[np.argpartition(keys, _POOL_SIZE)[:_POOL_SIZE]]
        gains = table.profit[options] - table.profit[current[options]]
        replaced, first = np.unique(current[options], return_index=True)
        order = np.argsort(np.append(-gains, gains[first]), kind="stable")
        return np.append(options, replaced)[order].astype(np.uint32)
