"""The linear part of a model as arrays. It guides; `knapsacks` holds what proofs rest on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_ssal.arrays import Floats, Mask, Matrix

INTEGRALITY_TOLERANCE = 1e-6


def is_fractional(values: Floats) -> Mask:
    return np.abs(values - np.round(values)) > INTEGRALITY_TOLERANCE


@dataclass(frozen=True)
class LinearSystem:
    """row_lower <= matrix x <= row_upper, and lower <= x <= upper."""

    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    def holds_at(self, point: Floats, tolerance: float = 1e-8) -> bool:
        """By default, whether any solver would accept the point: the tolerance is below theirs."""
        terms = self.matrix.value * point[self.matrix.column]
        activity = self.matrix.row_sums(terms)
        slack = tolerance + 1e-13 * self.matrix.row_sums(np.abs(terms))
        return bool(
            np.all((self.row_lower - slack <= activity) & (activity <= self.row_upper + slack))
            and np.all((self.lower - tolerance <= point) & (point <= self.upper + tolerance))
        )


@dataclass(frozen=True)
class Problem:
    """Maximise profit.x over `system`. The user's objective is sense * profit.x + constant."""

    system: LinearSystem
    profit: Floats
    sense: int
    constant: float
    integer: Mask
    binary: Mask
    #: The value at which a variable is fixed for now, or NaN. No proof may rely on it.
    held: Floats

    @property
    def width(self) -> int:
        return self.system.matrix.width

    @cached_property
    def items(self) -> Mask:
        """The binaries whose bounds allow both values."""
        return self.binary & (self.system.lower < self.system.upper)

    @cached_property
    def relaxation(self) -> LinearSystem:
        """The LP that a solver would start from, with fixed variables at their values."""
        return self.pinned(self.held)

    def pinned(self, values: Floats) -> LinearSystem:
        """The system with each variable pinned to its value, unless that is NaN."""
        free = np.isnan(values)
        return replace(
            self.system,
            lower=np.where(free, self.system.lower, values),
            upper=np.where(free, self.system.upper, values),
        )

    def fractional(self, point: Floats) -> Mask:
        return self.integer & is_fractional(point)

    def objective_value(self, profit: float) -> float:
        return float(self.sense * profit + self.constant)
