"""Keeps the LP relaxation together with the cuts that have been added to it."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.problem import LinearSystem
from pyomo_ssal.cuts.inequality import Inequality, as_rows
from pyomo_ssal.lp.interface import LP, LPSolution
from pyomo_ssal.lp.proof import proved_bound


class LPWithCuts:
    """Holds an LP whose last rows are `cuts`, and solves it again when a result is needed."""

    def __init__(self, lp: LP, profit: Floats) -> None:
        self._lp = lp
        self._profit = profit
        self._model_rows = lp.system.matrix.height
        self._solution: LPSolution | None = None
        self.cuts: list[Inequality] = []

    @property
    def system(self) -> LinearSystem:
        return self._lp.system

    @property
    def solution(self) -> LPSolution:
        return self._solution or self.solve()

    def solve(self) -> LPSolution:
        self._solution = self._lp.maximise(self._profit)
        return self._solution

    @property
    def bound(self) -> float:
        """Return the bound that the duals prove. It is infinite if they prove nothing."""
        return proved_bound(self.system, self._profit, self.solution)

    @property
    def reduced_costs(self) -> Floats:
        return self._lp.reduced_costs(self._profit, self.solution)

    @property
    def cut_duals(self) -> Floats:
        return self.solution.duals[self._model_rows :]

    def set_cuts(self, cuts: list[Inequality]) -> None:
        """Make these the LP's cuts. Only the rows that differ change, so the basis stays warm."""
        wanted, present = set(cuts), set(self.cuts)
        if wanted == present:
            return
        stays = [cut in wanted for cut in self.cuts]
        new = [cut for cut in cuts if cut not in present]
        self._lp.keep_rows(np.array([True] * self._model_rows + stays, dtype=bool))
        self._lp.add_rows(*as_rows(new, len(self._profit)))
        self.cuts = [cut for cut in self.cuts if cut in wanted] + new
        self._solution = None
