"""Solves the restricted master LP of column generation, in the embedded HiGHS.

Like any LP here, it only guides.
"""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class MasterSolution(NamedTuple):
    """Holds an optimum of the master LP."""

    cost: float
    #: The value of each column.
    amounts: Floats
    #: The dual of each row, which is never negative.
    duals: Floats


class MasterLP:
    """Holds the LP `min cost.x subject to A x >= b, x >= 0`, to which columns are added."""

    def __init__(self, rows: int) -> None:
        self._highs = highspy.Highs()
        self._rows = np.arange(rows, dtype=np.int32)
        options = {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        self._highs.addRows(rows, np.zeros(rows), np.full(rows, np.inf), 0, [], [], [])

    def add_column(self, cost: float, rows: Ints, values: Ints | Floats) -> None:
        self._highs.addCol(cost, 0, np.inf, len(rows), rows.astype(np.int32), values.astype(float))

    def set_right_hand_sides(self, sides: Floats) -> None:
        """Set the right-hand sides b. The basis stays dual feasible, which suits dual simplex."""
        infinite = np.full(len(sides), np.inf)
        self._highs.changeRowsBounds(len(sides), self._rows, sides, infinite)
        self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)

    def minimise(self) -> MasterSolution | None:
        """Return the optimum, or None if HiGHS finds none."""
        self._highs.run()
        # New columns leave the basis primal feasible.
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        amounts, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return MasterSolution(self._highs.getObjectiveValue(), amounts, duals.clip(0))
