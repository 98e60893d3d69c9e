"""An LP over knapsacks in which the number of items taken from some sets can be fixed."""

import math
from collections.abc import Sequence

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix, indicator
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.interface import LPFactory, Solution
from pyomo_ssal.lp.proof import proved_maximum


class CountingLP:
    def __init__(self, knapsacks: Knapsacks, sets: Sequence[Ints], new_lp: LPFactory) -> None:
        self._first_count = len(knapsacks)
        self._width = knapsacks.width
        self._lp = new_lp(knapsacks.as_system())
        counts = Matrix.from_rows([(items, np.ones(len(items))) for items in sets], self._width)
        self._lp.add_rows(counts, np.full(len(sets), np.inf))

    def fix_count(self, which: int, count: int) -> None:
        self._lp.set_row_bounds(self._first_count + which, count, count)

    def free_count(self, which: int) -> None:
        self._lp.set_row_bounds(self._first_count + which, -np.inf, np.inf)

    def maximise(self, profit: Floats) -> Solution:
        """Its duals are one for each knapsack, then one for each set."""
        return self._lp.maximise(profit)

    def most(self, items: Ints) -> int:
        """No feasible point takes more of these items."""
        return self._floor_of_maximum(indicator(items, self._width), ceiling=len(items))

    def possible_counts(self, items: Ints) -> range:
        """Every number of these items that a feasible point could take, from the most down."""
        fewest = -self._floor_of_maximum(-indicator(items, self._width), ceiling=0)
        return range(self.most(items), fewest - 1, -1)

    def _floor_of_maximum(self, profit: Floats, ceiling: int) -> int:
        bound = proved_maximum(self._lp.system, profit, self.maximise(profit).duals)
        # No count exceeds the width, so the lower clamp only ever says "impossible".
        return math.floor(min(ceiling, max(bound, -self._width - 1)))
