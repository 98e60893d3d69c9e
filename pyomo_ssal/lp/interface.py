"""What the rest of the package asks of an LP solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from pyomo_ssal.core.arrays import Floats, Mask, Matrix, inner
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.problem import LinearSystem
from pyomo_ssal.lp.scaling import column_scales, profit_scales, row_scales


class Status(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


@dataclass(frozen=True)
class Solution:
    """A solver's claim, never trusted by a proof. The arrays are zero unless it is optimal."""

    status: Status
    point: Floats
    #: Positive where a row's upper side binds, negative where its lower side does.
    duals: Floats
    value: float

    @property
    def optimal(self) -> bool:
        return self.status is Status.OPTIMAL


class LP(ABC):
    """A system that is maximised again and again as its rows change.

    Back ends see it scaled: `_scaled_rows`, `_scaled_bounds` and the profit that they are given.
    """

    def __init__(self, system: LinearSystem, clock: Clock) -> None:
        self.system = system
        self.clock = clock
        self._column_scale = column_scales(system)
        self._row_scale = row_scales(system.matrix, self._column_scale)

    def maximise(self, profit: Floats) -> Solution:
        scaled = profit * self._column_scale
        for profit_scale in profit_scales(scaled):
            self.clock.check()
            answer = self._maximise(scaled / profit_scale)
            if not isinstance(answer, Status):
                point = answer[0] * self._column_scale
                duals = answer[1] * profit_scale / self._row_scale
                if np.all(np.isfinite(point)) and np.all(np.isfinite(duals)):
                    point = np.clip(point, self.system.lower, self.system.upper)
                    return Solution(Status.OPTIMAL, point, duals, inner(profit, point))
        status = answer if isinstance(answer, Status) else Status.FAILED
        return Solution(status, np.zeros(len(profit)), np.zeros(len(self._row_scale)), np.nan)

    def reduced_costs(self, profit: Floats, solution: Solution) -> Floats:
        """c - A'y. Solvers' own reduced costs go missing and differ in sign."""
        matrix = self.system.matrix
        return profit - matrix.column_sums(matrix.value * solution.duals[matrix.row])

    def add_rows(self, rows: Matrix, upper: Floats) -> None:
        self.system = self.system.with_rows(rows, upper)
        self._row_scale = np.concatenate((self._row_scale, row_scales(rows, self._column_scale)))

    def keep_rows(self, keep: Mask) -> None:
        self.system = self.system.take_rows(np.flatnonzero(keep))
        self._row_scale = self._row_scale[keep]

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        row_lower, row_upper = self.system.row_lower.copy(), self.system.row_upper.copy()
        row_lower[row], row_upper[row] = lower, upper
        self.system = replace(self.system, row_lower=row_lower, row_upper=row_upper)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self.system = replace(self.system, lower=lower, upper=upper)

    def _scaled_rows(self, first: int = 0) -> tuple[Matrix, Floats, Floats]:
        """The rows from `first` on, with their lower and upper sides."""
        rows = np.arange(first, self.system.matrix.height)
        matrix, scale = self.system.matrix.take_rows(rows), self._row_scale[rows]
        return (
            matrix.with_values(
                matrix.value * self._column_scale[matrix.column] / scale[matrix.row]
            ),
            self.system.row_lower[rows] / scale,
            self.system.row_upper[rows] / scale,
        )

    def _scaled_bounds(self) -> tuple[Floats, Floats]:
        return self.system.lower / self._column_scale, self.system.upper / self._column_scale

    @abstractmethod
    def _maximise(self, profit: Floats) -> tuple[Floats, Floats] | Status:
        """The optimal point and the duals of the scaled rows, or why there are none."""


LPFactory = Callable[[LinearSystem], LP]
