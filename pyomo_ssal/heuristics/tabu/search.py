"""Where the dense walk starts from, and what it is to reach."""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, inner
from pyomo_ssal.heuristics.interface import Attempt
from pyomo_ssal.heuristics.tabu.kernel import walk
from pyomo_ssal.heuristics.tabu.records import SHORTFALL, WORK, Moves, Walker
from pyomo_ssal.heuristics.tabu.table import Tabulated
from pyomo_ssal.jit.simd import LANES

#: An attempt draws its moves from so many options, and a step tries from so many to so many.
_POOL, _WIDTHS = 256, (35, 80)
#: A run starts near the LP's point with this chance, and else at the best. It has so many attempts.
_FROM_LP, _LONGEST_RUN = 0.65, 32
_WORK, _SECONDS_PER_WORK, _SECONDS_TO_START = 12_000_000, 7e-10, 3e-4


class TabuSearch:
    name = "tabu search"

    def __init__(self, tabulated: Tabulated, seed: int) -> None:
        self._tabulated, self._random = tabulated, np.random.default_rng(seed)
        self._space, self._choices = tabulated.space, tabulated.choices
        chosen = self._choices.nearest_to(tabulated.guide.point).astype(np.uint32)
        self._walker = Walker(
            chosen=chosen,
            best=chosen.copy(),
            excess=np.zeros(tabulated.rows.height),
            tabu_until=np.zeros(len(self._choices.choice), np.int64),
            noise=self._random.random(8 * _POOL),
            counters=np.zeros(2, np.int64),
            state=np.array([0.0, 1.0]),
            random=np.array([seed], np.uint64),
        )
        self._moves = Moves.empty(tabulated.rows.height, LANES)
        self._attempts_left = 1

    def attempt(self, best: Floats | None) -> Attempt:
        space, walker, choices = self._space, self._walker, self._choices
        if self._attempts_left <= 0:
            self._start_again(best)
        others, wanted, gain = self._goal(best)
        point = choices.point(walker.chosen, others)
        walker.excess[:] = self._tabulated.rows.times(point) - space.limit[choices.rows]
        walker.state[SHORTFALL] = wanted - inner(space.profit, point)
        table, width = self._tabulated.table, int(self._random.integers(*_WIDTHS))
        has_found = walk(table, walker, self._moves, self._pool(), width, gain, _WORK)
        self._attempts_left -= not has_found
        return Attempt(
            choices.point(walker.best, others) if has_found else None,
            _SECONDS_TO_START + _SECONDS_PER_WORK * int(walker.counters[WORK]),
        )

    def _start_again(self, best: Floats | None) -> None:
        """Pairs of moves seldom change the number of items, but a new start does.

        Short runs and long ones get equal shares of the time, since each suits some models.
        """
        random, choices = self._random, self._choices
        if best is None or random.random() < _FROM_LP:
            self._walker.chosen[:] = choices.drawn_near(self._tabulated.guide.point, random)
        else:
            self._walker.chosen[:] = choices.nearest_to(best)
        self._attempts_left = min(2 ** (int(random.geometric(0.5)) - 1), _LONGEST_RUN)

    def _goal(self, best: Floats | None) -> tuple[Floats, float, float]:
        """The values of the variables that stay, the profit wanted, and the gain after that.

        A level is set to meet the goal, so that only the rows are left to repair.
        """
        space = self._space
        others = self._tabulated.guide.point if best is None else best
        others = np.where(space.problem.integer, np.round(others), others)
        gain = space.least_gain(others)
        if space.has_level:
            pays = space.problem.in_objective
            others[pays] += (best is not None) * gain / space.profit[pays]
            return others, -math.inf, 0.0
        nearly = 0.999 * gain  # So that rounding cannot hide a point that just has it.
        return (
            others,
            -math.inf if best is None else inner(space.profit, best) + nearly,
            nearly,
        )

    def _pool(self) -> Ints:
        """The cheapest moves from here, and the ways back, by falling profit."""
        table = self._tabulated.table
        present = self._walker.chosen[table.choice]
        options = np.flatnonzero(present != np.arange(len(present)))
        if len(options) > _POOL:
            costs = (table.cost - table.cost[present])[options].clip(0) + 1e-3
            keys = costs * self._random.uniform(0.3, 1, len(options))
            options = options[np.argpartition(keys, _POOL)[:_POOL]]
        gains = table.profit[options] - table.profit[present[options]]
        ways_back, first = np.unique(present[options], return_index=True)
        order = np.argsort(np.append(-gains, gains[first]), kind="stable")
        return np.append(options, ways_back)[order].astype(np.uint32)
