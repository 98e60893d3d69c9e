"""The relaxation together with the cuts that have been added to it."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.problem import LinearSystem
from pyomo_ssal.cuts.inequality import Inequality, as_rows
from pyomo_ssal.lp.interface import LP, Solution
from pyomo_ssal.lp.proof import proved_bound


class LPWithCuts:
    def __init__(self, lp: LP, profit: Floats) -> None:
        self._lp = lp
        self._profit = profit
        self._model_rows = lp.system.matrix.height
        self._solution: Solution | None = None
        self.cuts: list[Inequality] = []

    @property
    def system(self) -> LinearSystem:
        return self._lp.system

    @property
    def solution(self) -> Solution:
        return self._solution or self.solve()

    def solve(self) -> Solution:
        self._solution = self._lp.maximise(self._profit)
        return self._solution

    @property
    def bound(self) -> float:
        """Proved, and so infinite where the solver's answer proves nothing."""
        return proved_bound(self.system, self._profit, self.solution)

    @property
    def reduced_costs(self) -> Floats:
        return self._lp.reduced_costs(self._profit, self.solution)

    @property
    def cut_duals(self) -> Floats:
        return self.solution.duals[self._model_rows :]

    def set_cuts(self, cuts: list[Inequality]) -> None:
        """Change only the rows that differ, which keeps the basis warm."""
        wanted, present = set(cuts), set(self.cuts)
        if wanted == present:
            return
        stays = [cut in wanted for cut in self.cuts]
        new = [cut for cut in cuts if cut not in present]
        self._lp.keep_rows(np.array([True] * self._model_rows + stays, dtype=bool))
        self._lp.add_rows(*as_rows(new, len(self._profit)))
        self.cuts, self._solution = [cut for cut in self.cuts if cut in wanted] + new, None
