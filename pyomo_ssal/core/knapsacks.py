"""Holds the rows that the exact searches and most cuts rest on, in exact integers."""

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
)
from pyomo_ssal.core.problem import LinearSystem


@dataclass(frozen=True)
class Knapsacks:
    """Holds the rows weights.x <= capacity, over binaries or bounded integers.

    Weights have any sign. All numbers are integers held in floats, and are small enough that their
    sums are exact. The one exception is `Projection.unrounded`, whose capacities only go into LPs.
    """

    weights: Matrix
    capacity: Floats
    #: The variables' upper bounds, or None if all are binaries. Every lower bound is zero.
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
    def has_negative_weight(self) -> Mask:
        """Return a mask of the variables with a negative weight in some row.

        Only those can free capacity. Raising any other never helps a row to hold.
        """
        return self.weights.column_sums(self.weights.value < 0) > 0

    @property
    def can_bind(self) -> Mask:
        """Return a mask of the rows that some point within the bounds violates."""
        heaviest = np.maximum(self.weights.value, 0) * self.upper[self.weights.column]
        return self.weights.row_sums(heaviest) > self.capacity

    @cached_property
    def opposite_rows(self) -> Ints:
        """Return, for each row, the opposite row that makes an equation with it, or -1."""
        weights = self.weights
        mirror = np.full(len(self), -1)
        # Any fixed weighting tells most rows apart, and gives opposite rows opposite sums.
        checksum = weights.times(np.sqrt(np.arange(2.0, self.width + 2)))
        seen: dict[tuple[float, float], int] = {}
        for row in np.flatnonzero(np.isin(checksum, -checksum) & (weights.lengths > 0)).tolist():
            other = seen.pop((-checksum[row], -self.capacity[row]), None)
            if other is None:
                seen[checksum[row], self.capacity[row]] = row
                continue
            columns, values = weights.entries(row)
            its_columns, its_values = weights.entries(other)
            if np.array_equal(columns, its_columns) and np.array_equal(values, -its_values):
                mirror[row], mirror[other] = other, row
        return mirror

    def take_rows(self, rows: Ints) -> Knapsacks:
        return Knapsacks(self.weights.take_rows(rows), self.capacity[rows], self.span)

    def take_columns(self, columns: Ints) -> Knapsacks:
        """Return the rows over these columns, with every other variable at zero.

        Rows that can then no longer bind are left out.
        """
        narrow = Knapsacks(self.weights.take_columns(columns), self.capacity, self.upper[columns])
        return narrow.take_rows(np.flatnonzero(narrow.can_bind))

    def given(self, values: Floats) -> Knapsacks:
        """Return the same rows with each variable replaced by its value, unless that is NaN."""
        free = np.isnan(values)
        used = self.weights.times(np.where(free, 0.0, values))
        return Knapsacks(
            self.weights.keep_entries(free[self.weights.column]), self.capacity - used, self.span
        )

    def complemented(self, flipped: Mask) -> Knapsacks:
        """Return the same rows with each `flipped` binary x replaced by 1 - x."""
        weights = self.weights
        signed = np.where(flipped[weights.column], -weights.value, weights.value)
        capacity = self.capacity - weights.times(flipped.astype(float))
        return Knapsacks(weights.with_values(signed), capacity)

    def stack(self, below: Knapsacks) -> Knapsacks:
        capacity = np.concatenate((self.capacity, below.capacity))
        return Knapsacks(self.weights.stack(below.weights), capacity, self.span)

    def in_lowest_terms(self) -> Knapsacks:
        """Return each row divided by the greatest common divisor of its weights.

        The left side stays an integer, so rounding the capacity down loses no integer point.
        """
        weights = self.weights
        divisor = np.zeros(len(self), np.int64)
        np.gcd.at(divisor, weights.row, weights.value.astype(np.int64))
        divisor = np.maximum(divisor, 1)
        smaller = weights.with_values(weights.value / divisor[weights.row])
        return Knapsacks(smaller, self.capacity // divisor, self.span)

    def as_system(self) -> LinearSystem:
        return LinearSystem.at_most(self.weights, self.capacity, np.zeros(self.width), self.upper)

    def independent_parts(self) -> list[tuple[Ints, Ints]]:
        """Return the rows and columns of each connected component of the rows that can bind."""
        weights = self.weights.keep_entries(self.can_bind[self.weights.row])
        first_in_row = weights.column[weights.start[weights.row]]
        # This is union-find on arrays. Each entry joins its column to the first of its row, and
        # then every label is followed to its root, which is the least column of the component.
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
    """Return the share of nonzero entries, counted within the matrix's connected components."""
    parts = Knapsacks(matrix, np.full(matrix.height, -np.inf)).independent_parts()
    return len(matrix.value) / max(1, sum(len(rows) * len(columns) for rows, columns in parts))
