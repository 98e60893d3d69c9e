"""Capacities that a binary switches on, and the knapsack over those binaries that they imply."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import LinearSystem

NO_INDICATOR = -1


@dataclass(frozen=True)
class Capacities:
    """loads.x <= capacity, with positive weights on variables that cannot be negative."""

    loads: Matrix
    capacity: Floats
    #: The load is zero while this binary, unless it is `NO_INDICATOR`, has the value `closed_at`.
    indicator: Ints
    closed_at: Ints
    #: Whether the switch is in the row itself. If not, other rows put all its variables under it.
    has_own_indicator: Mask
    #: Each one's place in `system.sides`.
    side: Ints

    @property
    def has_indicator(self) -> Mask:
        return self.indicator != NO_INDICATOR

    @property
    def closing_literal(self) -> Ints:
        """The switch and its closing value in one number, or `NO_INDICATOR`."""
        return np.where(self.has_indicator, 2 * self.indicator + self.closed_at, NO_INDICATOR)

    @property
    def only_indicators(self) -> Mask:
        """Over binaries: the rows that say only "none of these while closed", as x <= y does."""
        return self.has_indicator & (self.loads.row_sums(self.loads.value) <= self.capacity)

    def take(self, places: Ints) -> Capacities:
        return Capacities(
            loads=self.loads.take_rows(places),
            capacity=self.capacity[places],
            indicator=self.indicator[places],
            closed_at=self.closed_at[places],
            has_own_indicator=self.has_own_indicator[places],
            side=self.side[places],
        )


class Demands(NamedTuple):
    """amounts.x >= least > 0, with positive amounts. No two share a variable, so they add up."""

    amounts: Matrix
    least: Floats
    rows: Ints

    def unit_loads(self, weight: Floats) -> Floats:
        """The least weight with which variables that cannot be negative meet a unit of each."""
        amounts = self.amounts
        return np.minimum.reduceat(weight[amounts.column] / amounts.value, amounts.start[:-1])


def find_capacities(system: LinearSystem, binary: Mask, may_borrow: bool = True) -> Capacities:
    """The switch may be in the row, or be borrowed from rows that cover all its variables."""
    matrix, limit = system.sides[:2]
    is_indicator = _indicator_entries(matrix, limit, binary)
    is_odd = ~is_indicator & ((matrix.value < 0) | (system.lower[matrix.column] < 0))
    is_capacity = (matrix.row_sums(is_odd) == 0) & (matrix.row_sums(~is_indicator) > 0)
    indicator, indicator_weight = (
        np.full(matrix.height, NO_INDICATOR),
        matrix.row_sums(is_indicator * matrix.value),
    )
    indicator[matrix.row[is_indicator]] = matrix.column[is_indicator]
    found = Capacities(
        loads=matrix.keep_entries(~is_indicator),
        capacity=limit - np.minimum(indicator_weight, 0),
        indicator=indicator,
        closed_at=(indicator_weight > 0).astype(np.int64),
        has_own_indicator=indicator != NO_INDICATOR,
        side=np.arange(matrix.height),
    ).take(np.flatnonzero(is_capacity))
    if may_borrow:
        _borrow_indicators(found)
    return found


def _indicator_entries(matrix: Matrix, limit: Floats, binary: Mask) -> Mask:
    """In each row, a binary with a value that leaves no room: w.x <= c y, or w.x + c z <= c."""
    closes = np.maximum(matrix.value, 0) == limit[matrix.row]
    entries = np.flatnonzero(closes & binary[matrix.column])
    # An item can fill a row too. It is then in an equation as well, and a switch seldom is.
    demands = matrix.column_sums(limit[matrix.row] < 0)[matrix.column[entries]]
    entries = entries[np.argsort(-demands, kind="stable")]
    chosen = np.full(matrix.height, -1)
    chosen[matrix.row[entries]] = entries
    return np.isin(np.arange(len(matrix.value)), chosen)


def _borrow_indicators(found: Capacities) -> None:
    loads, has_indicator = found.loads, found.has_indicator
    switched = loads.take_rows(np.flatnonzero(has_indicator))
    literal = found.closing_literal[has_indicator][switched.row]
    pairs = np.unique(np.column_stack((switched.column, literal)), axis=0)
    literals_of = Matrix.from_lengths(
        np.bincount(pairs[:, 0], minlength=loads.width), pairs[:, 1], np.ones(len(pairs)), 0
    )
    is_covered = loads.row_sums(literals_of.lengths[loads.column] == 0) == 0
    for row in np.flatnonzero(~has_indicator & is_covered & (loads.lengths > 1)).tolist():
        columns = loads.entries(row)[0]
        literals, counts = np.unique(literals_of.take_rows(columns).column, return_counts=True)
        if counts.max() == len(columns):
            found.indicator[row], found.closed_at[row] = divmod(literals[counts.argmax()], 2)


def find_demands(system: LinearSystem, wanted: Mask) -> Demands:
    """Demands on the `wanted` variables alone. Of two that share a variable, the shorter."""
    matrix, limit, source, _ = system.sides
    is_odd = (matrix.value > 0) | ~wanted[matrix.column]
    sides = np.flatnonzero((matrix.row_sums(is_odd) == 0) & (matrix.lengths > 0) & (limit < 0))
    taken = disjoint_rows(matrix, sides[np.argsort(matrix.lengths[sides], kind="stable")])
    negated = matrix.take_rows(taken)
    return Demands(negated.with_values(-negated.value), -limit[taken], source[taken])


def least_total_load(system: LinearSystem, weight: Floats) -> tuple[float, Ints]:
    """A floor under weight.x, for weights >= 0, and the demand rows that give it."""
    demands = find_demands(system, weight > 0)
    total = float(demands.least @ demands.unit_loads(weight))
    return total - rounding_margin(len(demands.rows), total), demands.rows


def disjoint_rows(matrix: Matrix, rows: Ints) -> Ints:
    """Each of the rows in turn, unless it shares a column with one already taken."""
    is_taken, taken = np.zeros(matrix.width, dtype=bool), []
    for row in rows.tolist():
        columns = matrix.entries(row)[0]
        if not is_taken[columns].any():
            is_taken[columns] = True
            taken.append(row)
    return np.array(taken, dtype=np.int64)
