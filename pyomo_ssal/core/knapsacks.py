"""The rows that every proof rests on: weights.x <= capacity, over binaries, in integers.

Each point that a solver could accept for the model satisfies these rows. Weights have any
sign. All numbers are integers held in floats, small enough that their sums are exact. The one
exception is `Projection.unrounded`, whose capacities only go into LPs.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_ssal.core.arrays import (
    Floats,
    Ints,
    Mask,
    Matrix,
    positions_by_label,
    power_of_two_above,
)
from pyomo_ssal.core.decimals import ENDLESS, decimal_places, rounding_margin
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem, Problem, tolerance_scales

#: The most that a row's absolute weights add up to. Doubles are exact to 2**53.
LARGEST_ROW = 2.0**48


@dataclass(frozen=True)
class Knapsacks:
    weights: Matrix
    capacity: Floats
    #: Where variables are integers from 0 to some span, and not binaries.
    span: Floats | None = None

    def __len__(self) -> int:
        return len(self.capacity)

    @property
    def width(self) -> int:
        return self.weights.width

    @property
    def upper(self) -> Floats:
        return np.ones(self.width) if self.span is None else self.span

    @property
    def gives_room(self) -> Mask:
        """The variables with a negative weight. Any other is best left at zero."""
        return self.weights.column_sums(self.weights.value < 0) > 0

    @property
    def can_bind(self) -> Mask:
        heaviest = np.maximum(self.weights.value, 0) * self.upper[self.weights.column]
        return self.weights.row_sums(heaviest) > self.capacity

    @cached_property
    def mirrors(self) -> Ints:
        """For each row, the row that makes an equation with it, or -1."""
        weights, mirror = self.weights, np.full(len(self), -1)
        # Any fixed weighting tells most rows apart, and gives a mirror image the opposite sum.
        mark = weights.times(np.sqrt(np.arange(2.0, self.width + 2)))
        seen: dict[tuple[float, float], int] = {}
        for row in np.flatnonzero(np.isin(mark, -mark) & (weights.lengths > 0)).tolist():
            other = seen.pop((-mark[row], -self.capacity[row]), None)
            if other is None:
                seen[mark[row], self.capacity[row]] = row
                continue
            (columns, values), (its_columns, its_values) = map(weights.entries, (row, other))
            if np.array_equal(columns, its_columns) and np.array_equal(values, -its_values):
                mirror[row], mirror[other] = other, row
        return mirror

    def take_rows(self, rows: Ints) -> Knapsacks:
        return Knapsacks(self.weights.take_rows(rows), self.capacity[rows], self.span)

    def take_columns(self, columns: Ints) -> Knapsacks:
        """The rows that can still bind when every other variable is zero."""
        narrow = Knapsacks(self.weights.take_columns(columns), self.capacity, self.upper[columns])
        return narrow.take_rows(np.flatnonzero(narrow.can_bind))

    def given(self, values: Floats) -> Knapsacks:
        """The same rows with each variable replaced by its value, unless that is NaN."""
        free = np.isnan(values)
        used = self.weights.times(np.where(free, 0.0, values))
        return Knapsacks(
            self.weights.keep_entries(free[self.weights.column]), self.capacity - used, self.span
        )

    def complemented(self, flipped: Mask) -> Knapsacks:
        """The same rows with these binaries standing for their complements."""
        weights = self.weights
        signed = np.where(flipped[weights.column], -weights.value, weights.value)
        return Knapsacks(weights.with_values(signed), self.capacity - weights.times(flipped * 1.0))

    def stack(self, below: Knapsacks) -> Knapsacks:
        capacity = np.concatenate((self.capacity, below.capacity))
        return Knapsacks(self.weights.stack(below.weights), capacity, self.span)

    def in_lowest_terms(self) -> Knapsacks:
        weights, divisor = self.weights, np.zeros(len(self), np.int64)
        np.gcd.at(divisor, weights.row, weights.value.astype(np.int64))
        divisor = np.maximum(divisor, 1)
        smaller = weights.with_values(weights.value / divisor[weights.row])
        return Knapsacks(smaller, self.capacity // divisor, self.span)

    def as_system(self) -> LinearSystem:
        return LinearSystem.at_most(self.weights, self.capacity, np.zeros(self.width), self.upper)

    def independent_parts(self) -> list[tuple[Ints, Ints]]:
        """The rows and columns of each group of rows that shares no variable with another."""
        weights = self.weights.keep_entries(self.can_bind[self.weights.row])
        first_in_row = weights.column[weights.start[weights.row]]
        label = np.arange(self.width)
        while np.any(label[weights.column] != label[first_in_row]):
            ends = label[weights.column], label[first_in_row]
            np.minimum.at(label, np.maximum(*ends), np.minimum(*ends))
            while np.any(label != label[label]):
                label = label[label]
        rows = np.flatnonzero(weights.lengths)
        columns_of = positions_by_label(label)
        rows_of = positions_by_label(label[weights.column[weights.start[rows]]])
        return [(rows[positions], columns_of[part]) for part, positions in rows_of.items()]


def density_of(matrix: Matrix) -> float:
    """The share of nonzero entries, counted within independent parts."""
    parts = Knapsacks(matrix, np.full(matrix.height, -np.inf)).independent_parts()
    return len(matrix.value) / max(1, sum(len(rows) * len(columns) for rows, columns in parts))


@dataclass(frozen=True)
class Projection:
    knapsacks: Knapsacks
    #: The same rows with their capacities not rounded down, as the thesis's LPs have them.
    unrounded: Knapsacks
    #: For each knapsack, the problem's row, and what one unit of weight is in that row's terms.
    source: Ints
    unit: Floats
    #: The variables that the knapsacks are over. Each counts from its lower bound.
    items: Mask
    #: Why each other row of the problem gives no knapsack.
    unused: dict[int, str]
    #: If not, only claims may rest on it.
    is_for_cuts: bool

    def for_points(self, kind: str) -> Knapsacks:
        return self.unrounded if kind == "lp" else self.knapsacks


def project(
    problem: Problem,
    items: Mask | None = None,
    for_cuts: bool = True,
    keeps_empty_rows: bool = False,
) -> Projection:
    """Turn each side of each row into a knapsack, with other variables at their kindest bounds.

    The items are the binaries, unless other integers are named. A claim must hold for the points
    that every solver accepts. A cut must also keep those that only a lenient one does.
    """
    items = problem.items if items is None else items
    system = problem.system
    sides, limit, source, sign = system.sides
    kindest = np.where(sides.value > 0, system.lower[sides.column], system.upper[sides.column])
    least_term = sides.value * kindest
    is_item = items[sides.column]
    moved = np.where(is_item, sides.value * system.lower[sides.column], least_term)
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
    """The power of ten that makes a row whole, or NaN if none does within `LARGEST_ROW`."""
    places = weights.row_maxima(decimal_places(weights.value).astype(np.float64))
    fits = weights.row_sums(np.abs(weights.value) * span[weights.column]) * 10**places < LARGEST_ROW
    return np.where((places < ENDLESS) & fits, 10**places, np.nan)


def _lenient_tolerance(limit: Floats, magnitude: Floats, decimal_scale: Floats) -> Floats:
    """Relative for data that is itself inexact; a row in cents is never let a cent over."""
    relative = np.fmin(FEASIBILITY_TOLERANCE * magnitude, 0.25 / decimal_scale)
    is_exact = ~np.isnan(decimal_scale) & (decimal_places(limit) < ENDLESS)
    return np.maximum(FEASIBILITY_TOLERANCE, np.where(is_exact, 0.0, relative))


def in_integers(
    weights: Matrix,
    capacity: Floats,
    decimal_scale: Floats | float = np.nan,
    span: Floats | None = None,
) -> tuple[Knapsacks, Floats]:
    """Scale rows of decimals exactly, and others by a power of two. Returns the scales too.

    Those others are rounded down. Variables are not negative, so a lighter weight admits more
    points; a sum of integers that fits a capacity also fits its floor.
    """
    size = weights.row_sums(np.abs(weights.value) * (1 if span is None else span[weights.column]))
    is_decimal = np.broadcast_to(~np.isnan(decimal_scale), size.shape)
    binary_scale = LARGEST_ROW / power_of_two_above(np.maximum(size, 1e-200))
    scale = np.where(is_decimal, decimal_scale, binary_scale)
    scaled = weights.value * scale[weights.row]
    whole = np.where(is_decimal[weights.row], np.round(scaled), np.floor(scaled))
    # Beyond its total weight, a capacity says only "always" or "never".
    beyond = 2 * LARGEST_ROW / scale
    capacity = np.floor(np.clip(capacity, -beyond, beyond) * scale)
    return Knapsacks(weights.with_values(whole).keep_entries(whole != 0), capacity, span), scale
