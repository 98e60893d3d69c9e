"""Holds the linear part of a model as arrays of floats.

These guide the work. The exact searches and most cuts rest on the integer rows of `knapsacks`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.decimals import NOISE, NOT_DECIMAL, as_written, decimal_places, rounding_margin

INTEGRALITY_TOLERANCE = 1e-6
#: Solvers accept a row that is exceeded by this much, so no cut may remove such a point.
FEASIBILITY_TOLERANCE = 1e-6
#: We accept a solution of our own only if it violates no row by more than this.
STRICT_TOLERANCE = 1e-9
#: The relative error of a value that an LP solver computed.
_LP_NOISE = 1e-13
#: An exact search takes no integer variable with a bound beyond this size.
_LARGEST_INTEGER_BOUND = 2**24


def is_fractional(values: Floats) -> Mask:
    return np.abs(values - np.round(values)) > INTEGRALITY_TOLERANCE


class OneSidedRows(NamedTuple):
    """Holds matrix x <= limit, with a row for each finite side of a system's rows."""

    matrix: Matrix
    #: The right-hand sides, each raised by its row's error.
    limit: Floats
    #: The system's row that each row comes from, and 1 for its upper side or -1 for its lower.
    source: Ints
    sign: Floats


@dataclass(frozen=True)
class LinearSystem:
    """Holds the rows row_lower <= matrix x <= row_upper, and the bounds lower <= x <= upper."""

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
        """Build the system matrix x <= limit, whose rows have no error."""
        return cls(matrix, np.full(len(limit), -np.inf), limit, lower, upper, np.zeros(len(limit)))

    @property
    def widened(self) -> tuple[Floats, Floats]:
        """Return the rows' lower and upper sides, each moved outwards by the row's error."""
        return self.row_lower - self.error, self.row_upper + self.error

    @property
    def sides(self) -> OneSidedRows:
        """Return each finite side as a <= row that is widened by its error, upper sides first."""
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
        """Return the same system with only <= rows, in the order of `sides` but not widened."""
        matrix, _, source, sign = self.sides
        limit = np.where(sign > 0, self.row_upper[source], -self.row_lower[source])
        exact = LinearSystem.at_most(matrix, limit, self.lower, self.upper)
        return replace(exact, error=self.error[source])

    @property
    def as_checked(self) -> LinearSystem:
        """Return the system with errors that also cover every point that passes `holds_at`.

        A bound that is proved on the result therefore holds for each solution that we accept. A row
        can be missed by less than the tolerance only if one of its numbers, or a bound of one of
        its variables, is not a short decimal. So only such rows get a larger error.
        """

        def is_not_decimal(*arrays: Floats) -> Mask:
            places = [decimal_places(np.where(np.isfinite(each), each, 0.0)) for each in arrays]
            return np.max(places, axis=0) == NOT_DECIMAL

        matrix = self.matrix
        is_inexact_entry = (
            is_not_decimal(matrix.value) | is_not_decimal(self.lower, self.upper)[matrix.column]
        )
        is_inexact_row = is_not_decimal(self.row_lower, self.row_upper) | (
            matrix.row_sums(is_inexact_entry) > 0
        )
        tolerance = STRICT_TOLERANCE * tolerance_scales(matrix)
        return replace(self, error=self.error + np.where(is_inexact_row, tolerance, 0.0))

    def take_rows(self, rows: Ints) -> LinearSystem:
        return replace(
            self,
            matrix=self.matrix.take_rows(rows),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            error=self.error[rows],
        )

    def given(self, values: Floats) -> LinearSystem:
        """Return the system with each variable replaced by its value, unless that is NaN.

        The rounding of the new sides is not added to the errors, so no claim may rest on the
        result.
        """
        matrix = self.matrix
        is_free = np.isnan(values)
        used = matrix.times(np.where(is_free, 0.0, values))
        return replace(
            self,
            matrix=matrix.keep_entries(is_free[matrix.column] & (matrix.value != 0)),
            row_lower=self.row_lower - used,
            row_upper=self.row_upper - used,
        )

    def with_rows(self, rows: Matrix, upper: Floats) -> LinearSystem:
        """Return the system with the exact constraints rows x <= upper appended."""
        return replace(
            self,
            matrix=self.matrix.stack(rows),
            row_lower=np.concatenate((self.row_lower, np.full(rows.height, -np.inf))),
            row_upper=np.concatenate((self.row_upper, upper)),
            error=np.concatenate((self.error, np.zeros(rows.height))),
        )

    def holds_at(self, point: Floats, tolerance: float = STRICT_TOLERANCE) -> bool:
        """Whether the point meets all bounds and rows, within tolerance and rounding noise."""
        if not np.all((self.lower - tolerance <= point) & (point <= self.upper + tolerance)):
            return False
        matrix = self.matrix
        terms = matrix.value * point[matrix.column]
        slack = tolerance * tolerance_scales(matrix) + self.noise_at(point)

        def excess(activity: Floats) -> Floats:
            return np.maximum(self.row_lower - activity, activity - self.row_upper) - slack

        activity, size = matrix.row_sums(terms), matrix.row_sums(np.abs(terms))
        # Where the rounding of the sum could decide the answer, the row is summed exactly.
        in_doubt = np.abs(excess(activity)) < rounding_margin(matrix.lengths, size)
        for row in np.flatnonzero(in_doubt):
            activity[row] = math.fsum(terms[matrix.start[row] : matrix.start[row + 1]])
        return bool(np.all(excess(activity) <= 0))

    def noise_at(self, point: Floats) -> Floats:
        """Return how far each row may seem violated at a point that meets it as it was meant."""
        matrix = self.matrix
        values = point[matrix.column]
        sizes = np.abs(matrix.value * values)
        is_inexact = matrix.row_sums((matrix.value % 1 != 0) | (values % 1 != 0)) > 0
        of_floats = np.where(is_inexact, NOISE / 2 * matrix.row_sums(sizes), 0.0)
        # A value that is not an integer came out of an LP.
        of_lp = _LP_NOISE * matrix.row_sums(np.where(values % 1 != 0, sizes, 0.0))
        return of_floats + of_lp + np.minimum(self.error, FEASIBILITY_TOLERANCE)


def tolerance_scales(matrix: Matrix) -> Floats:
    """Return the factor by which each row's feasibility tolerance is multiplied.

    A tolerance is absolute, except in a row of tiny coefficients, which it would swamp.
    """
    return np.minimum(1.0, matrix.row_maxima(np.abs(matrix.value)))


@dataclass(frozen=True)
class Problem:
    """Holds the MILP that maximises profit.x over `system`.

    The user's objective is sense * profit.x + constant.
    """

    system: LinearSystem
    profit: Floats
    #: 1 if the user maximises, and -1 if the user minimises.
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
        """Return a mask of the binaries whose bounds allow both values."""
        return self.binary & (self.system.lower < self.system.upper)

    @cached_property
    def bounded_integers(self) -> Mask:
        """Return a mask of the integer variables that an exact search can take.

        Each has several values and moderate bounds, and is either free or fixed at one of its
        bounds.
        """
        lower, upper = self.system.lower, self.system.upper
        largest = np.maximum(np.abs(lower), np.abs(upper))
        is_bounded = (lower < upper) & (largest <= _LARGEST_INTEGER_BOUND)
        is_inside = (lower < self.fixed_value) & (self.fixed_value < upper)
        return self.integer & is_bounded & ~is_inside

    @cached_property
    def relaxation(self) -> LinearSystem:
        """Return the LP that a solver would start from, with fixed variables at their values."""
        return self.with_fixed(self.fixed_value)

    @cached_property
    def in_objective(self) -> Mask:
        """Return a mask of the variables that can change the profit."""
        return (self.profit != 0) & (self.relaxation.lower < self.relaxation.upper)

    @cached_property
    def step(self) -> float:
        """Return the last decimal place of the profits that count, such as 0.01 for cents.

        Those are the profits `in_objective`. The step is zero if one of them is not a short
        decimal.
        """
        places = decimal_places(self.profit[self.in_objective]).max(initial=0)
        return 0.0 if places == NOT_DECIMAL else 10.0 ** -int(places)

    @cached_property
    def objective_granularity(self) -> float:
        """Return a number of which the difference of any two solutions' profits is a multiple.

        It is zero unless only integer variables are in the objective, and with short decimals.
        """
        if not self.step or not self.integer[self.in_objective].all():
            return 0.0
        in_steps = np.round(self.profit[self.in_objective] / self.step)
        is_exact = np.abs(in_steps).max(initial=0) < 2**47
        if not is_exact:
            return self.step
        divisor = int(np.gcd.reduce(in_steps.astype(np.int64)))
        return self.step * max(divisor, 1)

    def with_fixed(self, values: Floats) -> LinearSystem:
        """Return the system with each variable fixed at its value, unless that is NaN."""
        free = np.isnan(values)
        return replace(
            self.system,
            lower=np.where(free, self.system.lower, values),
            upper=np.where(free, self.system.upper, values),
        )

    def subproblem(self, columns: Ints, point: Floats) -> Problem:
        """Return the problem over these columns, with all other variables as in the point.

        Rows that hold none of the columns are left out.
        """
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
        """Return a mask of the integer variables that are fractional at the point."""
        return self.integer & is_fractional(point)

    def rounded_solution(self, values: Floats) -> Floats | None:
        """Round the integer variables, and return the result if it is a solution.

        Returns None if one of them was fractional, or if a row or a bound is violated.
        """
        point = np.where(self.integer, np.round(values), values)
        is_integral = np.isfinite(values).all() and not self.fractional(values).any()
        return point if is_integral and self.relaxation.holds_at(point) else None

    def objective_value(self, profit: float) -> float:
        """Convert a profit to a value of the user's objective."""
        return float(self.sense * profit + self.constant)

    def profit_of(self, objective: float) -> float:
        """Convert a value of the user's objective to a profit."""
        return self.sense * (objective - self.constant)

    def objective_at(self, point: Floats) -> float:
        """Return the user's objective at the point, summed exactly so that cents stay cents."""
        used = (self.profit != 0) & (point != 0)
        terms = zip(as_written(self.profit[used]), as_written(point[used]))
        (constant,) = as_written(np.array([self.constant], dtype=float))
        return float(self.sense * sum(profit * value for profit, value in terms) + constant)
