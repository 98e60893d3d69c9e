"""What the rest of the package asks of an LP solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from pyomo_ssal.arrays import Floats, Mask, Matrix, power_of_two_above
from pyomo_ssal.clock import Clock
from pyomo_ssal.problem import LinearSystem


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

    Back ends see every row, and the objective, divided by a power of two: GLPK calls wrong
    answers optimal when coefficients are large, and HiGHS drops such rows.
    """

    def __init__(self, system: LinearSystem, clock: Clock) -> None:
        self.system = system
        self.clock = clock
        self._row_scale = _row_scales(system.matrix)

    def maximise(self, profit: Floats) -> Solution:
        self.clock.check()
        # The largest profit becomes about 1000, which keeps small ones above dual tolerances.
        profit_scale = power_of_two_above(np.abs(profit).max(initial=0.0)) / 1024
        answer = self._maximise(profit / profit_scale)
        if not isinstance(answer, Status):
            point, duals = answer[0], answer[1] * profit_scale / self._row_scale
            if np.all(np.isfinite(point)) and np.all(np.isfinite(duals)):
                point = np.clip(point, self.system.lower, self.system.upper)
                return Solution(Status.OPTIMAL, point, duals, float(profit @ point))
            answer = Status.FAILED
        return Solution(answer, np.zeros(len(profit)), np.zeros(len(self._row_scale)), np.nan)

    def reduced_costs(self, profit: Floats, solution: Solution) -> Floats:
        """c - A'y. Solvers' own reduced costs go missing and differ in sign."""
        matrix = self.system.matrix
        return profit - matrix.column_sums(matrix.value * solution.duals[matrix.row])

    def add_rows(self, rows: Matrix, upper: Floats) -> None:
        self.system = replace(
            self.system,
            matrix=self.system.matrix.stack(rows),
            row_lower=np.concatenate((self.system.row_lower, np.full(rows.height, -np.inf))),
            row_upper=np.concatenate((self.system.row_upper, upper)),
        )
        self._row_scale = np.concatenate((self._row_scale, _row_scales(rows)))

    def keep_rows(self, keep: Mask) -> None:
        self.system = replace(
            self.system,
            matrix=self.system.matrix.take_rows(np.flatnonzero(keep)),
            row_lower=self.system.row_lower[keep],
            row_upper=self.system.row_upper[keep],
        )
        self._row_scale = self._row_scale[keep]

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        row_lower, row_upper = self.system.row_lower.copy(), self.system.row_upper.copy()
        row_lower[row], row_upper[row] = lower, upper
        self.system = replace(self.system, row_lower=row_lower, row_upper=row_upper)

    def _scaled_rows(self, first: int = 0) -> tuple[Matrix, Floats, Floats]:
        """The rows from `first` on, with their lower and upper sides."""
        rows = np.arange(first, self.system.matrix.height)
        matrix, scale = self.system.matrix.take_rows(rows), self._row_scale[rows]
        return (
            matrix.with_values(matrix.value / scale[matrix.row]),
            self.system.row_lower[rows] / scale,
            self.system.row_upper[rows] / scale,
        )

    @abstractmethod
    def _maximise(self, profit: Floats) -> tuple[Floats, Floats] | Status:
        """The optimal point and the duals of the scaled rows, or why there are none."""


LPFactory = Callable[[LinearSystem], LP]


def _row_scales(matrix: Matrix) -> Floats:
    return power_of_two_above(matrix.row_maxima(np.abs(matrix.value)))
