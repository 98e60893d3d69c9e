"""Recognises capacity rows, the indicator variables that close them, and demand rows.

A *capacity* is a row  w.x <= c  with w > 0 and x >= 0. An *indicator* of it is a binary y with a
value, `closed_at`, at which every feasible point has x = 0. We know that in one of three ways:

    own indicator, closed at 0     the row is  w.x <= c y
    own indicator, closed at 1     the row is  w.x + c y <= c,  that is  w.x <= c (1 - y)
    implied indicator              the row is  w.x <= c,  and for each of its variables some other
                                   capacity has y as its own indicator, as  x_j <= y  does

With its own indicator, the row says exactly "w.x <= c, and x = 0 while closed". With an implied
one, the second half rests on the other rows, and so must anything that is derived from it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import LinearSystem

NO_INDICATOR = -1


@dataclass(frozen=True)
class Capacities:
    """Holds rows  loads.x <= capacity,  with positive weights on non-negative variables."""

    #: The rows' weights, without the entries of their own indicators.
    loads: Matrix
    capacity: Floats
    #: The column of each row's indicator, or `NO_INDICATOR`.
    indicator: Ints
    #: The value of the indicator at which the load is zero.
    closed_at: Ints
    #: Whether the indicator is in the row itself, and not implied by other rows.
    has_own_indicator: Mask
    #: The position of each row in `system.sides`.
    side: Ints

    @property
    def has_indicator(self) -> Mask:
        return self.indicator != NO_INDICATOR

    @property
    def closing_literal(self) -> Ints:
        """Return  2 * indicator + closed_at  for each row, or `NO_INDICATOR`."""
        return np.where(self.has_indicator, 2 * self.indicator + self.closed_at, NO_INDICATOR)

    @property
    def is_variable_upper_bound(self) -> Mask:
        """Whether each row says no more than "x = 0 while closed", as  x <= y  does.

        That is so if all its variables fit together. They must be binaries.
        """
        return self.has_indicator & (self.loads.row_sums(self.loads.value) <= self.capacity)

    def take(self, rows: Ints) -> Capacities:
        return Capacities(
            loads=self.loads.take_rows(rows),
            capacity=self.capacity[rows],
            indicator=self.indicator[rows],
            closed_at=self.closed_at[rows],
            has_own_indicator=self.has_own_indicator[rows],
            side=self.side[rows],
        )


class Demands(NamedTuple):
    """Holds rows  amounts.x >= least > 0,  with positive amounts and no variable in common."""

    amounts: Matrix
    least: Floats
    #: The system's row for each demand.
    rows: Ints

    def unit_loads(self, weight: Floats) -> Floats:
        """Return each demand's least weight per unit,  u = min(weight_j / amount_j).

        Over the demand's variables, and for x >= 0,  weight.x >= u amounts.x >= u least.
        """
        amounts = self.amounts
        return np.minimum.reduceat(weight[amounts.column] / amounts.value, amounts.start[:-1])


def find_capacities(
    system: LinearSystem, binary: Mask, with_implied_indicators: bool = True
) -> Capacities:
    """Return the capacities among the system's one-sided rows, with their indicators.

    Implied indicators are looked for only if `with_implied_indicators` is true.
    """
    matrix, limit = system.sides[:2]
    is_indicator = _own_indicator_entries(matrix, limit, binary)
    may_be_negative = (matrix.value < 0) | (system.lower[matrix.column] < 0)
    has_load = matrix.row_sums(~is_indicator) > 0
    is_capacity = has_load & (matrix.row_sums(~is_indicator & may_be_negative) == 0)

    indicator = np.full(matrix.height, NO_INDICATOR)
    indicator[matrix.row[is_indicator]] = matrix.column[is_indicator]
    indicator_weight = matrix.row_sums(np.where(is_indicator, matrix.value, 0.0))
    found = Capacities(
        loads=matrix.keep_entries(~is_indicator),
        # In  w.x - c y <= 0  the capacity is the indicator's weight. Otherwise it is the limit.
        capacity=np.where(indicator_weight < 0, -indicator_weight, limit),
        indicator=indicator,
        closed_at=(indicator_weight > 0).astype(np.int64),
        has_own_indicator=indicator != NO_INDICATOR,
        side=np.arange(matrix.height),
    ).take(np.flatnonzero(is_capacity))
    return _with_implied_indicators(found) if with_implied_indicators else found


def _own_indicator_entries(matrix: Matrix, limit: Floats, binary: Mask) -> Mask:
    """Mark at most one entry in each row: a binary with a value that leaves the rest no capacity.

    That is y in  w.x - c y <= 0  or in  w.x + c y <= c.  In both, max(y's weight, 0) is the limit.
    """
    leaves_nothing = np.maximum(matrix.value, 0) == limit[matrix.row]
    candidates = np.flatnonzero(leaves_nothing & binary[matrix.column])
    # Any candidate is valid, but an item that fills the row is one too. Such an item is in a demand
    # or an equation, and an indicator seldom is, so the candidate in the fewest of those is chosen.
    demands = matrix.column_sums(limit[matrix.row] < 0)[matrix.column[candidates]]
    fewest_last = candidates[np.argsort(-demands, kind="stable")]
    chosen = np.full(matrix.height, -1)
    chosen[matrix.row[fewest_last]] = fewest_last  # The last assignment to a row stands.
    return np.isin(np.arange(len(matrix.value)), chosen)


def _with_implied_indicators(found: Capacities) -> Capacities:
    """Give an indicator to each capacity whose variables are all closed by the same literal.

    If other rows force x_j = 0 at y = v for every j of the row, then its load is zero at y = v.
    """
    loads, literals_of = found.loads, _closing_literals_by_variable(found)
    all_can_be_closed = loads.row_sums(literals_of.lengths[loads.column] == 0) == 0
    is_candidate = ~found.has_indicator & all_can_be_closed & (loads.lengths > 1)
    indicator, closed_at = found.indicator.copy(), found.closed_at.copy()
    for row in np.flatnonzero(is_candidate).tolist():
        variables = loads.entries(row)[0]
        literals, closed = np.unique(literals_of.take_rows(variables).column, return_counts=True)
        if closed.max() == len(variables):
            indicator[row], closed_at[row] = divmod(literals[closed.argmax()], 2)
    return replace(found, indicator=indicator, closed_at=closed_at)


def _closing_literals_by_variable(found: Capacities) -> Matrix:
    """Return a row for each variable. Its columns are the distinct literals that force it to 0."""
    closable = found.loads.take_rows(np.flatnonzero(found.has_indicator))
    literal_of_entry = found.closing_literal[found.has_indicator][closable.row]
    variable, literal = np.unique(np.column_stack((closable.column, literal_of_entry)), axis=0).T
    lengths = np.bincount(variable, minlength=closable.width)
    return Matrix.from_lengths(lengths, literal, np.ones(len(literal)), 2 * closable.width)


def find_demands(system: LinearSystem, wanted: Mask) -> Demands:
    """Return disjoint demands that hold only `wanted` variables.

    Of two that share a variable, the shorter is taken.
    """
    # As a one-sided row, a demand reads  -amounts.x <= -least.
    matrix, limit, source, _ = system.sides
    is_unsuitable = (matrix.value > 0) | ~wanted[matrix.column]
    is_demand = (matrix.row_sums(is_unsuitable) == 0) & (matrix.lengths > 0) & (limit < 0)
    sides = np.flatnonzero(is_demand)
    taken = disjoint_rows(matrix, sides[np.argsort(matrix.lengths[sides], kind="stable")])
    negated = matrix.take_rows(taken)
    return Demands(negated.with_values(-negated.value), -limit[taken], source[taken])


def least_total_load(system: LinearSystem, weight: Floats) -> float:
    """Return a lower bound on weight.x over the system, for weight >= 0 and x >= 0.

    Each demand bounds its own variables' part of the sum, and the parts are disjoint.
    """
    demands = find_demands(system, weight > 0)
    total = float(demands.least @ demands.unit_loads(weight))
    return total - rounding_margin(len(demands.rows), total)


def disjoint_rows(matrix: Matrix, rows: Ints) -> Ints:
    """Take the rows greedily in their order, skipping any that shares a column with one taken."""
    is_used = np.zeros(matrix.width, dtype=bool)
    taken = []
    for row in rows.tolist():
        columns = matrix.entries(row)[0]
        if not is_used[columns].any():
            is_used[columns] = True
            taken.append(row)
    return np.array(taken, dtype=np.int64)
