"""Upper bounds that hold whatever the LP solver said."""

import numpy as np

from pyomo_ssal.arrays import Floats
from pyomo_ssal.problem import LinearSystem


def rounding_margin(terms: int, magnitude: float) -> float:
    """More than the error in any float sum of `terms` products of total size `magnitude`."""
    return 2.0**-51 * (terms + 4) * magnitude


def proved_maximum(system: LinearSystem, profit: Floats, duals: Floats) -> float:
    """Bound profit.x over a system with bounded variables, by weak duality.

    For any y, profit.x = y.Ax + (profit - A'y).x. Each term of the first sum is bounded by a
    side of its row, and each term of the second by a bound of its variable. Good duals make
    this tight; wrong ones only make it weak.
    """
    matrix = system.matrix
    side = np.where(duals > 0, system.row_upper, system.row_lower)
    usable = np.isfinite(side)
    duals, side = np.where(usable, duals, 0.0), np.where(usable, side, 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        priced = matrix.value * duals[matrix.row]
        reduced = profit - matrix.column_sums(priced)
        bound = duals @ side + np.maximum(reduced * system.lower, reduced * system.upper).sum()
        reach = np.maximum(np.abs(system.lower), np.abs(system.upper))
        column_size = np.abs(profit) + matrix.column_sums(np.abs(priced))
        magnitude = np.abs(duals) @ np.abs(side) + column_size @ reach
        bound += rounding_margin(matrix.height + matrix.width, float(magnitude))
    return float(bound) if np.isfinite(bound) else np.inf
