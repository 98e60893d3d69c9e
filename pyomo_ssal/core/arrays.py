"""Defines the array types, and the few sparse-matrix operations that the package needs.

SciPy would supply these, but importing it takes longer than most transformations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Matrix:
    """Holds a matrix in compressed sparse row (CSR) form.

    Row i has the entries from start[i] up to start[i + 1]. An argument named `per_entry` has one
    number for each entry, in the order of `value`.
    """

    start: Ints
    column: Ints
    value: Floats
    width: int

    @classmethod
    def from_lengths(cls, lengths: Any, column: Any, value: Any, width: int) -> Matrix:
        """Build a matrix from the number of entries in each row, and all entries in row order."""
        start = np.zeros(len(lengths) + 1, np.int64)
        start[1:] = np.asarray(lengths, np.int64).cumsum()
        return cls(start, np.asarray(column, np.int64), np.asarray(value, np.float64), width)

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[Ints, Floats]], width: int) -> Matrix:
        """Build a matrix from the columns and values of each row."""
        columns = [column for column, _ in rows]
        values = [value for _, value in rows]
        lengths = [len(column) for column in columns]
        return cls.from_lengths(
            lengths, np.concatenate([[], *columns]), np.concatenate([[], *values]), width
        )

    @classmethod
    def from_dense(cls, dense: Floats) -> Matrix:
        row, column = np.nonzero(dense)
        lengths = np.count_nonzero(dense, axis=1)
        return cls.from_lengths(lengths, column, dense[row, column], dense.shape[1])

    @property
    def height(self) -> int:
        return len(self.start) - 1

    @cached_property
    def lengths(self) -> Ints:
        """Return the number of entries in each row."""
        return self.start[1:] - self.start[:-1]

    @cached_property
    def row(self) -> Ints:
        """Return the row of each entry."""
        return np.arange(self.height).repeat(self.lengths)

    def entries(self, row: int) -> tuple[Ints, Floats]:
        """Return the columns and the values of one row."""
        span = slice(self.start[row], self.start[row + 1])
        return self.column[span], self.value[span]

    def row_sums(self, per_entry: Floats | Mask) -> Floats:
        return np.bincount(self.row, per_entry, self.height).astype(np.float64, copy=False)

    def row_maxima(self, per_entry: Floats) -> Floats:
        """Return the largest number in each row, or zero if that is larger."""
        maxima = np.zeros(self.height)
        np.maximum.at(maxima, self.row, per_entry)
        return maxima

    def row_minima(self, per_entry: Floats) -> Floats:
        """Return the least number in each row, or infinity for an empty row."""
        minima = np.full(self.height, np.inf)
        np.minimum.at(minima, self.row, per_entry)
        return minima

    def column_sums(self, per_entry: Floats | Mask) -> Floats:
        return np.bincount(self.column, per_entry, self.width).astype(np.float64, copy=False)

    def times(self, point: Floats) -> Floats:
        return self.row_sums(self.value * point[self.column])

    def with_values(self, value: Floats) -> Matrix:
        return Matrix(self.start, self.column, value, self.width)

    def keep_entries(self, keep: Mask) -> Matrix:
        lengths = np.bincount(self.row[keep], minlength=self.height)
        return Matrix.from_lengths(lengths, self.column[keep], self.value[keep], self.width)

    def take_rows(self, rows: Ints) -> Matrix:
        lengths = self.lengths[rows]
        shift = self.start[rows] - (lengths.cumsum() - lengths)
        entries = shift.repeat(lengths) + np.arange(lengths.sum())
        return Matrix.from_lengths(lengths, self.column[entries], self.value[entries], self.width)

    def take_columns(self, columns: Ints) -> Matrix:
        """Return the given columns, renumbered from zero. `columns` must ascend."""
        kept = self.keep_entries(indicator_vector(columns, self.width)[self.column] > 0)
        return replace(kept, column=np.searchsorted(columns, kept.column), width=len(columns))

    def transposed(self) -> Matrix:
        order = np.argsort(self.column, kind="stable")
        lengths = np.bincount(self.column, minlength=self.width)
        return Matrix.from_lengths(lengths, self.row[order], self.value[order], self.height)

    def stack(self, below: Matrix) -> Matrix:
        return Matrix.from_lengths(
            np.concatenate((self.lengths, below.lengths)),
            np.concatenate((self.column, below.column)),
            np.concatenate((self.value, below.value)),
            self.width,
        )

    def dense(self) -> Floats:
        dense = np.zeros((self.height, self.width))
        dense[self.row, self.column] = self.value
        return dense


def indicator_vector(columns: Ints, width: int) -> Floats:
    """Return a vector of floats that is 1 at these columns and 0 elsewhere."""
    vector = np.zeros(width)
    vector[columns] = 1.0
    return vector


def inner(left: Any, right: Any) -> float:
    """Return the inner product of two vectors that may be as long as the model.

    `@` would wake the threads of BLAS, which then spin on the cores that the solver needs.
    """
    return float((left * right).sum())


def power_of_two_above(magnitude: Any) -> Any:
    """Return the least power of two that exceeds the magnitude, or 1 for zero.

    Dividing by it brings the magnitude into [1/2, 1) without rounding.
    """
    return np.ldexp(1.0, np.frexp(magnitude)[1])


def positions_by_label(labels: Ints) -> dict[int, Ints]:
    """Return, for each label, the positions that carry it, in ascending order."""
    order = np.argsort(labels, kind="stable")
    distinct, first = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, first[1:])))


def pack_bits(owner: Ints, variable: Ints, owners: int, width: int) -> Ints:
    """Return a bit set of variables for each owner, as a row of 64-bit words.

    Bit variable[k] is set in row owner[k], for each k.
    """
    words = np.zeros((owners, width // 64 + 1), np.uint64)
    bit = np.uint64(1) << (variable % 64).astype(np.uint64)
    np.bitwise_or.at(words, (owner, variable // 64), bit)
    return words
