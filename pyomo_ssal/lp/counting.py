"""Bounds the number of items that fit in some knapsacks, and the profit for a given number."""

import math
from collections.abc import Sequence

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix, indicator_vector
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.interface import LPFactory, LPSolution
from pyomo_ssal.lp.proof import proved_maximum


class CountingLP:
    """Holds the LP relaxation of knapsacks, with a row for each set that counts its items."""

    def __init__(
        self,
        knapsacks: Knapsacks,
        sets: Sequence[Ints],
        new_lp: LPFactory,
        size: Ints | None = None,
    ) -> None:
        """Build the LP with all counts free. An item counts as its `size`, or by default as one."""
        self._first_count_row = len(knapsacks)
        self._size = np.ones(knapsacks.width) if size is None else size.astype(float)
        self._lp = new_lp(knapsacks.as_system())
        counts = Matrix.from_rows([(items, self._size[items]) for items in sets], knapsacks.width)
        self._lp.add_rows(counts, np.full(len(sets), np.inf))

    def fix_count(self, which: int, count: int) -> None:
        self._lp.set_row_bounds(self._first_count_row + which, count, count)

    def free_count(self, which: int) -> None:
        self._lp.set_row_bounds(self._first_count_row + which, -np.inf, np.inf)

    def fix_items(self, values: Floats) -> None:
        """Fix each binary at its value, or free it where that is NaN."""
        self._lp.set_bounds(np.nan_to_num(values, nan=0.0), np.nan_to_num(values, nan=1.0))

    def maximise(self, profit: Floats) -> LPSolution:
        """Solve the LP. The duals are one for each knapsack, and then one for each set."""
        return self._lp.maximise(profit)

    def most(self, items: Ints) -> int:
        """Return a proved upper bound on the count of these items at any feasible point."""
        return self._floor_of_maximum(self._count(items), ceiling=int(self._size[items].sum()))

    def possible_counts(self, items: Ints) -> range:
        """Return a falling range that includes the count of these items at any feasible point."""
        fewest = -self._floor_of_maximum(-self._count(items), ceiling=0)
        return range(self.most(items), fewest - 1, -1)

    def integer_count_bound(self, profit: Floats, point: Floats) -> float:
        """Return a bound on the profit, from one branching on the count of the first set.

        Let k be that count at the LP's point, rounded down. A feasible point's count is an integer,
        so it is at most k or at least k + 1, and the larger bound of the two branches holds. The
        second branch is left out if it is proved to be empty.
        """
        items, sizes = self._lp.system.matrix.entries(self._first_count_row)
        count = math.floor(sizes @ point[items] + 1e-6)
        branches: list[tuple[float, float]] = [(-np.inf, count)]
        if count < self.most(items):
            branches.append((count + 1, np.inf))
        bounds = []
        for lower, upper in branches:
            self._lp.set_row_bounds(self._first_count_row, lower, upper)
            bounds.append(self._proved_maximum(profit))
        self.free_count(0)
        return max(bounds)

    def _count(self, items: Ints) -> Floats:
        """Return the objective that counts these items."""
        return indicator_vector(items, len(self._size)) * self._size

    def _floor_of_maximum(self, count: Floats, ceiling: int) -> int:
        """Return a bound on a count or its negation, rounded down since a count is an integer.

        `ceiling` is a bound that is known without the LP.
        """
        # No count exceeds the total size, so a bound below this says no more than "infeasible".
        impossible = -self._size.sum() - 1
        return math.floor(min(ceiling, max(self._proved_maximum(count), impossible)))

    def _proved_maximum(self, profit: Floats) -> float:
        return proved_maximum(self._lp.system, profit, self.maximise(profit).duals)
