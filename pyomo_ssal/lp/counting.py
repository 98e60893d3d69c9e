"""An LP over knapsacks in which the number of items taken from some sets can be fixed."""

import math
from collections.abc import Sequence

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix, mask_of
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.interface import LPFactory, Solution
from pyomo_ssal.lp.proof import proved_maximum


class CountingLP:
    def __init__(
        self,
        knapsacks: Knapsacks,
        sets: Sequence[Ints],
        new_lp: LPFactory,
        size: Ints | None = None,
    ) -> None:
        """An item counts as one, or as its `size`."""
        self._first_count = len(knapsacks)
        self._size = np.ones(knapsacks.width) if size is None else size.astype(float)
        self._lp = new_lp(knapsacks.as_system())
        counts = Matrix.from_rows([(items, self._size[items]) for items in sets], knapsacks.width)
        self._lp.add_rows(counts, np.full(len(sets), np.inf))

    def fix_count(self, which: int, count: int) -> None:
        self._lp.set_row_bounds(self._first_count + which, count, count)

    def free_count(self, which: int) -> None:
        self._lp.set_row_bounds(self._first_count + which, -np.inf, np.inf)

    def pin(self, values: Floats) -> None:
        """Hold each binary at its value, or free it where that is NaN."""
        self._lp.set_bounds(np.nan_to_num(values, nan=0.0), np.nan_to_num(values, nan=1.0))

    def maximise(self, profit: Floats) -> Solution:
        """Its duals are one for each knapsack, then one for each set."""
        return self._lp.maximise(profit)

    def most(self, items: Ints) -> int:
        """No feasible point takes more of these items."""
        return self._floor_of_maximum(self._count(items), ceiling=int(self._size[items].sum()))

    def possible_counts(self, items: Ints) -> range:
        """Every number of these items that a feasible point could take, from the most down."""
        fewest = -self._floor_of_maximum(-self._count(items), ceiling=0)
        return range(self.most(items), fewest - 1, -1)

    def integer_count_bound(self, profit: Floats, point: Floats) -> float:
        """The most that a point is worth, given that it takes a whole number of the first set."""
        columns, sizes = self._lp.system.matrix.entries(self._first_count)
        below, bounds = math.floor(sizes @ point[columns] + 1e-6), []
        can_rise = below < self.most(columns)
        for lower, upper in [(-np.inf, below), (below + 1, np.inf)][: 1 + can_rise]:
            self._lp.set_row_bounds(self._first_count, lower, upper)
            bounds.append(proved_maximum(self._lp.system, profit, self.maximise(profit).duals))
        self.free_count(0)
        return max(bounds)

    def _count(self, items: Ints) -> Floats:
        return mask_of(items, len(self._size)) * self._size

    def _floor_of_maximum(self, profit: Floats, ceiling: int) -> int:
        bound = proved_maximum(self._lp.system, profit, self.maximise(profit).duals)
        # No count exceeds the total, so the lower clamp only ever says "impossible".
        return math.floor(min(ceiling, max(bound, -self._size.sum() - 1)))
