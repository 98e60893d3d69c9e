"""An LP that grows by columns, in the embedded HiGHS. Like any LP here, it only guides."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class Mix(NamedTuple):
    cost: float
    amounts: Floats
    duals: Floats


class GrowingLP:
    """Minimise the cost of amounts >= 0 whose sum in each row is at least that row's side."""

    def __init__(self, rows: int) -> None:
        self._highs, self._rows = highspy.Highs(), np.arange(rows, dtype=np.int32)
        options = {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        self._highs.addRows(rows, np.zeros(rows), np.full(rows, np.inf), 0, [], [], [])

    def add_column(self, cost: float, rows: Ints, values: Ints | Floats) -> None:
        self._highs.addCol(cost, 0, np.inf, len(rows), rows.astype(np.int32), 1.0 * values)

    def set_sides(self, sides: Floats) -> None:
        endless = np.full(len(sides), np.inf)
        self._highs.changeRowsBounds(len(sides), self._rows, sides, endless)
        self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)

    def minimise(self) -> Mix | None:
        self._highs.run()
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)  # For new columns.
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        amounts, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return Mix(self._highs.getObjectiveValue(), amounts, duals.clip(0))
