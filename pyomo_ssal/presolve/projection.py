"""Projects a problem to knapsacks: a relaxation of its rows, in exact integers.

Each point that a solver could accept for the model satisfies these knapsacks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import (
    Floats,
    Ints,
    Mask,
    Matrix,
    power_of_two_above,
)
from pyomo_ssal.core.decimals import NOT_DECIMAL, decimal_places, rounding_margin
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, Problem, tolerance_scales

#: The most that a row's absolute weights add up to. Doubles are exact to 2**53.
LARGEST_ROW = 2.0**48


@dataclass(frozen=True)
class Projection:
    """Holds the knapsack relaxation of a problem, and where each knapsack came from."""

    knapsacks: Knapsacks
    #: The same rows with their capacities not rounded down, as the thesis's LPs have them.
    unrounded: Knapsacks
    #: The problem's row that each knapsack comes from.
    source: Ints
    #: What one unit of weight is in that row's terms. It is negative for the row's lower side.
    unit: Floats
    #: The variables that the knapsacks are over. Each counts from its lower bound.
    items: Mask
    #: Why each other row of the problem gives no knapsack.
    unused: dict[int, str]
    #: Whether the capacities have the wider tolerance that cuts need. If not, only claims use them.
    is_for_cuts: bool

    def for_points(self, kind: str) -> Knapsacks:
        """Return the knapsacks from which the thesis's points of this kind are found."""
        return self.unrounded if kind == "lp" else self.knapsacks


def project(
    problem: Problem,
    items: Mask | None = None,
    for_cuts: bool = True,
    keeps_empty_rows: bool = False,
) -> Projection:
    """Relax each side of each row to a knapsack over the `items`, which default to the binaries.

    Every other variable moves to the bound at which its term is least, so each feasible point
    satisfies the knapsack. The capacity is then raised by a tolerance. A claim must hold for the
    points that every solver accepts. A cut must also keep those that only a lenient solver does, so
    `for_cuts` takes a wider tolerance.

    A row without items is left out, unless it is violated and `keeps_empty_rows` is set.
    """
    items = problem.items if items is None else items
    system = problem.system
    sides, limit, source, sign = system.sides
    lower, upper = system.lower[sides.column], system.upper[sides.column]
    least_term = sides.value * np.where(sides.value > 0, lower, upper)
    is_item = items[sides.column]
    # These constants move to the right-hand side. An item is counted from its lower bound.
    moved = np.where(is_item, sides.value * lower, least_term)
    capacity = limit - sides.row_sums(moved)
    # No term of a point that is near the limit is larger than this.
    magnitude = np.abs(limit) + sides.row_sums(np.maximum(np.abs(least_term), np.abs(moved)))
    weights = sides.keep_entries(is_item)
    span = np.where(items, system.upper - system.lower, 1.0)
    decimal_scale = _decimal_scales(weights, span)

    noise = rounding_margin(sides.row_sums(moved != 0), magnitude)
    if for_cuts:
        tolerance = _lenient_tolerance(limit, magnitude, decimal_scale)
    else:
        tolerance = FEASIBILITY_TOLERANCE * tolerance_scales(sides)
    knapsacks, scale = in_integers(weights, capacity + tolerance + noise, decimal_scale, span)

    has_item = weights.lengths > 0
    used = (has_item | keeps_empty_rows) & knapsacks.can_bind
    reasons = np.full(system.matrix.height, "no choice of its binaries violates it", dtype=object)
    reasons[source[np.isinf(capacity)]] = "an unbounded variable can absorb any load"
    reasons[source[~has_item]] = "it has no free binary variable"
    unused = np.setdiff1d(np.arange(system.matrix.height), source[used])
    knapsacks = knapsacks.take_rows(np.flatnonzero(used))
    # Never below the rounded capacity, which alone has the solvers' tolerance in it.
    unrounded = np.maximum(knapsacks.capacity, capacity[used] * scale[used])
    return Projection(
        knapsacks,
        Knapsacks(knapsacks.weights, unrounded),
        source[used],
        (sign / scale)[used],
        items,
        dict(zip(unused.tolist(), reasons[unused])),
        for_cuts,
    )


def _decimal_scales(weights: Matrix, span: Floats) -> Floats:
    """Return the power of ten that makes each row's weights integers.

    It is NaN if no power does so within `LARGEST_ROW`.
    """
    places = weights.row_maxima(decimal_places(weights.value).astype(np.float64))
    fits = weights.row_sums(np.abs(weights.value) * span[weights.column]) * 10**places < LARGEST_ROW
    return np.where((places < NOT_DECIMAL) & fits, 10**places, np.nan)


def _lenient_tolerance(limit: Floats, magnitude: Floats, decimal_scale: Floats) -> Floats:
    """Return the violation of each row that a lenient solver may accept.

    It is relative only for data that is itself inexact. A row in cents is never let a cent over.
    """
    relative = np.fmin(FEASIBILITY_TOLERANCE * magnitude, 0.25 / decimal_scale)
    is_exact = ~np.isnan(decimal_scale) & (decimal_places(limit) < NOT_DECIMAL)
    return np.maximum(FEASIBILITY_TOLERANCE, np.where(is_exact, 0.0, relative))


def in_integers(
    weights: Matrix,
    capacity: Floats,
    decimal_scale: Floats | float = np.nan,
    span: Floats | None = None,
) -> tuple[Knapsacks, Floats]:
    """Return the rows weights.x <= capacity in integers, and the factor that scaled each.

    A row with a `decimal_scale` is scaled by that, exactly. Any other is scaled by a power of two,
    and its weights are rounded down. No point is lost: variables are not negative, so a lighter
    weight admits more points, and a sum of integers that fits a capacity also fits its floor.
    """
    upper = 1 if span is None else span[weights.column]
    size = weights.row_sums(np.abs(weights.value) * upper)
    is_decimal = np.broadcast_to(~np.isnan(decimal_scale), size.shape)
    binary_scale = LARGEST_ROW / power_of_two_above(np.maximum(size, 1e-200))
    scale = np.where(is_decimal, decimal_scale, binary_scale)
    scaled = weights.value * scale[weights.row]
    integers = np.where(is_decimal[weights.row], np.round(scaled), np.floor(scaled))
    # Beyond its total weight, a capacity says only "always" or "never".
    beyond = 2 * LARGEST_ROW / scale
    capacity = np.floor(np.clip(capacity, -beyond, beyond) * scale)
    weights = weights.with_values(integers).keep_entries(integers != 0)
    return Knapsacks(weights, capacity, span), scale
