"""The rows that every proof rests on: weights.x <= capacity, over binaries, in integers.

Each point that a solver could accept for the model satisfies these rows. Weights have any
sign. All numbers are integers held in floats, small enough that their sums are exact. The one
exception is `Projection.unrounded`, whose capacities only go into LPs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.arrays import Floats, Ints, Mask, Matrix, positions_by_label, power_of_two_above
from pyomo_ssal.problem import LinearSystem, Problem

#: Solvers accept a row that is exceeded by this much, so we must too.
FEASIBILITY_TOLERANCE = 1e-6
#: The most that a row's absolute weights add up to. Doubles are exact to 2**53.
LARGEST_ROW = 2.0**48


@dataclass(frozen=True)
class Knapsacks:
    weights: Matrix
    capacity: Floats

    def __len__(self) -> int:
        return len(self.capacity)

    @property
    def width(self) -> int:
        return self.weights.width

    @property
    def gives_room(self) -> Mask:
        """The variables with a negative weight. Any other is best left at zero."""
        return self.weights.column_sums(self.weights.value < 0) > 0

    @property
    def can_bind(self) -> Mask:
        return self.weights.row_sums(np.maximum(self.weights.value, 0)) > self.capacity

    def take_rows(self, rows: Ints) -> Knapsacks:
        return Knapsacks(self.weights.take_rows(rows), self.capacity[rows])

    def take_columns(self, columns: Ints) -> Knapsacks:
        """The rows that can still bind when every other variable is zero."""
        narrow = Knapsacks(self.weights.take_columns(columns), self.capacity)
        return narrow.take_rows(np.flatnonzero(narrow.can_bind))

    def given(self, values: Floats) -> Knapsacks:
        """The same rows with each variable replaced by its value, unless that is NaN."""
        free = np.isnan(values)
        used = self.weights.times(np.where(free, 0.0, values))
        return Knapsacks(self.weights.keep_entries(free[self.weights.column]), self.capacity - used)

    def as_system(self) -> LinearSystem:
        no_floor = np.full(len(self), -np.inf)
        return LinearSystem(
            self.weights, no_floor, self.capacity, np.zeros(self.width), np.ones(self.width)
        )

    def density(self) -> float:
        """The share of nonzero weights, counted within independent parts."""
        parts = self.independent_parts()
        return len(self.weights.value) / max(
            1, sum(len(rows) * len(items) for rows, items in parts)
        )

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


@dataclass(frozen=True)
class Projection:
    knapsacks: Knapsacks
    #: The same rows with their capacities not rounded down, as the thesis's LPs have them.
    unrounded: Knapsacks
    #: For each knapsack, the problem's row, and what one unit of weight is in that row's terms.
    source: Ints
    unit: Floats
    #: Why each other row of the problem gives no knapsack.
    unused: dict[int, str]

    def for_points(self, kind: str) -> Knapsacks:
        return self.unrounded if kind == "lp" else self.knapsacks


def project(problem: Problem) -> Projection:
    """Turn each side of each row into a knapsack, with other variables at their kindest bounds."""
    system = problem.system
    upper_rows = np.flatnonzero(np.isfinite(system.row_upper))
    lower_rows = np.flatnonzero(np.isfinite(system.row_lower))
    source = np.concatenate((upper_rows, lower_rows))
    side = np.repeat([1.0, -1.0], [len(upper_rows), len(lower_rows)])
    limit = np.concatenate((system.row_upper[upper_rows], -system.row_lower[lower_rows]))
    sides = system.matrix.take_rows(source)
    sides = sides.with_values(sides.value * side[sides.row])

    kindest = np.where(sides.value > 0, system.lower[sides.column], system.upper[sides.column])
    least_term = sides.value * kindest
    is_item = problem.items[sides.column]
    capacity = limit - sides.row_sums(np.where(is_item, 0.0, least_term))
    # No term of a point that is near the limit is larger than this.
    magnitude = np.abs(limit) + sides.row_sums(np.abs(least_term))
    whole_term = problem.integer[sides.column] & (sides.value == np.round(sides.value))
    whole = (sides.row_sums(~whole_term) == 0) & (magnitude < LARGEST_ROW)
    tolerance = FEASIBILITY_TOLERANCE * np.maximum(1.0, magnitude)
    # A whole row moves in steps of one: the tolerance only mends a limit such as 0.29 * 100.
    widened = capacity + np.where(whole, np.minimum(tolerance, 0.25), tolerance)

    knapsacks, scale = in_integers(sides.keep_entries(is_item), widened)
    has_item = sides.row_sums(is_item) > 0
    used = has_item & knapsacks.can_bind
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
        (side / scale)[used],
        dict(zip(unused.tolist(), reasons[unused])),
    )


def in_integers(weights: Matrix, capacity: Floats) -> tuple[Knapsacks, Floats]:
    """Scale rows by powers of two and round down. Returns the scales too.

    Variables are not negative, so a lighter weight admits more points; a sum of integers
    that fits a capacity also fits its floor.
    """
    size = weights.row_sums(np.abs(weights.value))
    whole = (weights.row_sums(weights.value != np.round(weights.value)) == 0) & (size < LARGEST_ROW)
    scale = np.where(whole, 1.0, LARGEST_ROW / power_of_two_above(np.maximum(size, 1e-200)))
    rounded = weights.with_values(np.floor(weights.value * scale[weights.row]))
    # Beyond its total weight, a capacity says only "always" or "never".
    beyond = 2 * LARGEST_ROW / scale
    capacity = np.floor(np.clip(capacity, -beyond, beyond) * scale)
    return Knapsacks(rounded.keep_entries(rounded.value != 0), capacity), scale
