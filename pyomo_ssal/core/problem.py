"""The linear part of a model as arrays. It guides; `knapsacks` holds what proofs rest on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.decimals import ENDLESS, NOISE, as_written, decimal_places, rounding_margin

INTEGRALITY_TOLERANCE = 1e-6
#: Solvers accept a row that is exceeded by this much, so no cut may remove such a point.
FEASIBILITY_TOLERANCE = 1e-6
#: We call a point of our own feasible only if it exceeds no row by more than this.
STRICT_TOLERANCE = 1e-9
_LP_NOISE = 1e-13
_LARGEST_COUNT = 2**24


def is_fractional(values: Floats) -> Mask:
    return np.abs(values - np.round(values)) > INTEGRALITY_TOLERANCE


class OneSidedRows(NamedTuple):
    """matrix x <= limit, with a row for each finite side of a system's rows."""

    matrix: Matrix
    #: Raised by the row's error.
    limit: Floats
    #: The system's row, and 1 for its upper side or -1 for its lower.
    source: Ints
    sign: Floats


@dataclass(frozen=True)
class LinearSystem:
    """row_lower <= matrix x <= row_upper, and lower <= x <= upper."""

    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    #: How far each row may be from the one that the user meant, because numbers cancelled when
    #: it was read or presolved. LPs see the rows as they are, and proofs see them `widened`.
    error: Floats

    @classmethod
    def at_most(cls, matrix: Matrix, limit: Floats, lower: Floats, upper: Floats) -> LinearSystem:
        """matrix x <= limit, exactly."""
        return cls(matrix, np.full(len(limit), -np.inf), limit, lower, upper, np.zeros(len(limit)))

    @property
    def widened(self) -> tuple[Floats, Floats]:
        """The lower and upper sides, each moved outwards by the row's error."""
        return self.row_lower - self.error, self.row_upper + self.error

    @property
    def sides(self) -> OneSidedRows:
        row_lower, row_upper = self.widened
        upper_rows = np.flatnonzero(np.isfinite(row_upper))
        lower_rows = np.flatnonzero(np.isfinite(row_lower))
        source = np.concatenate((upper_rows, lower_rows))
        sign = np.repeat([1.0, -1.0], [len(upper_rows), len(lower_rows)])
        limit = np.concatenate((row_upper[upper_rows], -row_lower[lower_rows]))
        matrix = self.matrix.take_rows(source)
        return OneSidedRows(
            matrix.with_values(matrix.value * sign[matrix.row]), limit, source, sign
        )

    @property
    def one_sided(self) -> LinearSystem:
        """The same system, with a row for each of its `sides`."""
        matrix, _, source, sign = self.sides
        limit = np.where(sign > 0, self.row_upper[source], -self.row_lower[source])
        exact = LinearSystem.at_most(matrix, limit, self.lower, self.upper)
        return replace(exact, error=self.error[source])

    @property
    def as_checked(self) -> LinearSystem:
        """With errors so large that a bound also holds for the points that pass `holds_at`.

        Only endless numbers let a row be missed by less than the tolerance.
        """

        def is_endless(*arrays: Floats) -> Mask:
            places = [decimal_places(np.where(np.isfinite(each), each, 0.0)) for each in arrays]
            return np.max(places, axis=0) == ENDLESS

        matrix = self.matrix
        is_rough = is_endless(matrix.value) | is_endless(self.lower, self.upper)[matrix.column]
        is_in_doubt = is_endless(self.row_lower, self.row_upper) | (matrix.row_sums(is_rough) > 0)
        tolerance = STRICT_TOLERANCE * tolerance_scales(matrix)
        return replace(self, error=self.error + is_in_doubt * tolerance)

    def take_rows(self, rows: Ints) -> LinearSystem:
        return replace(
            self,
            matrix=self.matrix.take_rows(rows),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            error=self.error[rows],
        )

    def given(self, values: Floats) -> LinearSystem:
        """Each variable that is not NaN moves to the rows' sides. Only for what claims nothing."""
        matrix, is_free = self.matrix, np.isnan(values)
        used = matrix.times(np.where(is_free, 0.0, values))
        return replace(
            self,
            matrix=matrix.keep_entries(is_free[matrix.column] & (matrix.value != 0)),
            row_lower=self.row_lower - used,
            row_upper=self.row_upper - used,
        )

    def with_rows(self, rows: Matrix, upper: Floats) -> LinearSystem:
        return replace(
            self,
            matrix=self.matrix.stack(rows),
            row_lower=np.concatenate((self.row_lower, np.full(rows.height, -np.inf))),
            row_upper=np.concatenate((self.row_upper, upper)),
            error=np.concatenate((self.error, np.zeros(rows.height))),
        )

    def holds_at(self, point: Floats, tolerance: float = STRICT_TOLERANCE) -> bool:
        """By default, whether the point is feasible but for the noise of floating point."""
        if not np.all((self.lower - tolerance <= point) & (point <= self.upper + tolerance)):
            return False
        matrix, terms = self.matrix, self.matrix.value * point[self.matrix.column]
        slack = tolerance * tolerance_scales(matrix) + self.noise_at(point)

        def excess(activity: Floats) -> Floats:
            return np.maximum(self.row_lower - activity, activity - self.row_upper) - slack

        activity, size = matrix.row_sums(terms), matrix.row_sums(np.abs(terms))
        in_doubt = np.abs(excess(activity)) < rounding_margin(matrix.lengths, size)
        for row in np.flatnonzero(in_doubt):
            activity[row] = math.fsum(terms[matrix.start[row] : matrix.start[row + 1]])
        return bool(np.all(excess(activity) <= 0))

    def noise_at(self, point: Floats) -> Floats:
        """By how much each row may seem broken at a point that meets it as the user meant it."""
        matrix, values = self.matrix, point[self.matrix.column]
        sizes = np.abs(matrix.value * values)
        is_inexact = matrix.row_sums((matrix.value % 1 != 0) | (values % 1 != 0)) > 0
        of_floats = NOISE / 2 * matrix.row_sums(sizes) * is_inexact
        # A value that is not whole came out of an LP.
        of_lp = _LP_NOISE * matrix.row_sums(sizes * (values % 1 != 0))
        return of_floats + of_lp + np.minimum(self.error, FEASIBILITY_TOLERANCE)


def tolerance_scales(matrix: Matrix) -> Floats:
    """A tolerance is absolute, except in a row of tiny numbers, which it would swamp."""
    return np.minimum(1.0, matrix.row_maxima(np.abs(matrix.value)))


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
    fixed_value: Floats

    @property
    def width(self) -> int:
        return self.system.matrix.width

    @cached_property
    def items(self) -> Mask:
        """The binaries whose bounds allow both values."""
        return self.binary & (self.system.lower < self.system.upper)

    @cached_property
    def bounded_integers(self) -> Mask:
        """The integers that a search can take: with a range, and free or held at one end of it."""
        lower, upper = self.system.lower, self.system.upper
        is_bounded = (lower < upper) & (np.maximum(np.abs(lower), np.abs(upper)) <= _LARGEST_COUNT)
        is_inside = (lower < self.fixed_value) & (self.fixed_value < upper)
        return self.integer & is_bounded & ~is_inside

    @cached_property
    def relaxation(self) -> LinearSystem:
        """The LP that a solver would start from, with fixed variables at their values."""
        return self.with_fixed(self.fixed_value)

    @cached_property
    def in_objective(self) -> Mask:
        """The variables that can change the profit."""
        return (self.profit != 0) & (self.relaxation.lower < self.relaxation.upper)

    @cached_property
    def step(self) -> float:
        """The last decimal place of their profits, or zero if those are no short decimals."""
        places = decimal_places(self.profit[self.in_objective]).max(initial=0)
        return 0.0 if places == ENDLESS else 10.0 ** -int(places)

    @cached_property
    def objective_granularity(self) -> float:
        """If only integers pay, any two profits differ by a multiple of this. Else it is zero."""
        if not self.step or not self.integer[self.in_objective].all():
            return 0.0
        in_steps = np.round(self.profit[self.in_objective] / self.step)
        is_exact = np.abs(in_steps).max(initial=0) < 2**47
        return self.step * (int(np.gcd.reduce(in_steps.astype(np.int64))) or 1 if is_exact else 1)

    def with_fixed(self, values: Floats) -> LinearSystem:
        """The system with each variable pinned to its value, unless that is NaN."""
        free = np.isnan(values)
        return replace(
            self.system,
            lower=np.where(free, self.system.lower, values),
            upper=np.where(free, self.system.upper, values),
        )

    def subproblem(self, columns: Ints, point: Floats) -> Problem:
        """Over these variables, with the others as in the point. Rows without them are left out."""
        values = point.copy()
        values[columns] = np.nan
        system = self.relaxation.given(values)
        system = system.take_rows(np.flatnonzero(system.matrix.lengths))
        system = replace(
            system,
            matrix=system.matrix.take_columns(columns),
            lower=system.lower[columns],
            upper=system.upper[columns],
        )
        profit, integer, binary = self.profit[columns], self.integer[columns], self.binary[columns]
        return Problem(system, profit, 1, 0.0, integer, binary, fixed_value=values[columns])

    def fractional(self, point: Floats) -> Mask:
        return self.integer & is_fractional(point)

    def rounded_solution(self, values: Floats) -> Floats | None:
        """The values with the integers rounded, if those were nearly whole and all rows hold."""
        point = np.where(self.integer, np.round(values), values)
        is_whole = np.isfinite(values).all() and not self.fractional(values).any()
        return point if is_whole and self.relaxation.holds_at(point) else None

    def objective_value(self, profit: float) -> float:
        return float(self.sense * profit + self.constant)

    def objective_at(self, point: Floats) -> float:
        """Summed exactly, so that cents come out as cents."""
        used = (self.profit != 0) & (point != 0)
        terms = zip(as_written(self.profit[used]), as_written(point[used]))
        (constant,) = as_written(np.array([self.constant], dtype=float))
        return float(self.sense * sum(profit * value for profit, value in terms) + constant)
