"""Defines what the rest of the package asks of an LP solver."""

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
class LPSolution:
    """Holds an LP solver's answer, which no proof trusts. The arrays are zero unless optimal."""

    status: Status
    point: Floats
    #: A row's dual is positive if its upper side binds, and negative if its lower side does.
    duals: Floats
    value: float

    @property
    def optimal(self) -> bool:
        return self.status is Status.OPTIMAL


class LP(ABC):
    """Holds a linear system that is maximised repeatedly, as its rows and bounds change.

    A back end implements `_maximise`. It sees only scaled data: `_scaled_rows`, `_scaled_bounds`
    and the profit that it is given.
    """

    def __init__(self, system: LinearSystem, clock: Clock) -> None:
        self.system = system
        self.clock = clock
        self._column_scale = column_scales(system)
        self._row_scale = row_scales(system.matrix, self._column_scale)

    def maximise(self, profit: Floats) -> LPSolution:
        """Maximise profit.x, with a second scale of the objective if the first one fails."""
        scaled = profit * self._column_scale
        for profit_scale in profit_scales(scaled):
            self.clock.check()
            answer = self._maximise(scaled / profit_scale)
            if not isinstance(answer, Status):
                scaled_point, scaled_duals = answer
                point = scaled_point * self._column_scale
                duals = scaled_duals * profit_scale / self._row_scale
                if np.all(np.isfinite(point)) and np.all(np.isfinite(duals)):
                    point = np.clip(point, self.system.lower, self.system.upper)
                    return LPSolution(Status.OPTIMAL, point, duals, inner(profit, point))
        status = answer if isinstance(answer, Status) else Status.FAILED
        return LPSolution(status, np.zeros(len(profit)), np.zeros(len(self._row_scale)), np.nan)

    def reduced_costs(self, profit: Floats, solution: LPSolution) -> Floats:
        """Return c - A'y, since solvers' own reduced costs go missing and differ in sign."""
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
        """Return the scaled rows from `first` on, with their lower and upper sides."""
        rows = np.arange(first, self.system.matrix.height)
        matrix, scale = self.system.matrix.take_rows(rows), self._row_scale[rows]
        values = matrix.value * self._column_scale[matrix.column] / scale[matrix.row]
        return (
            matrix.with_values(values),
            self.system.row_lower[rows] / scale,
            self.system.row_upper[rows] / scale,
        )

    def _scaled_bounds(self) -> tuple[Floats, Floats]:
        return self.system.lower / self._column_scale, self.system.upper / self._column_scale

    @abstractmethod
    def _maximise(self, profit: Floats) -> tuple[Floats, Floats] | Status:
        """Return the optimal point and the duals of the scaled LP, or why there are none."""


LPFactory = Callable[[LinearSystem], LP]
