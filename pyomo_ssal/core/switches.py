"""Capacities that a binary switches on, and the knapsack over those binaries that they imply."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import LinearSystem


class Capacities(NamedTuple):
    """loads.x <= capacity, with positive weights on variables that cannot be negative."""

    loads: Matrix
    capacity: Floats
    #: The load is zero while this binary, unless it is -1, has the value `closed_at`.
    switch: Ints
    closed_at: Ints
    #: Each one's place in `system.sides`.
    side: Ints


class Demands(NamedTuple):
    """amounts.x >= least > 0, with positive amounts. No two share a variable, so they add up."""

    amounts: Matrix
    least: Floats
    rows: Ints

    def unit_loads(self, weight: Floats) -> Floats:
        """The least weight with which variables that cannot be negative meet a unit of each."""
        amounts = self.amounts
        return np.minimum.reduceat(weight[amounts.column] / amounts.value, amounts.start[:-1])


def find_capacities(system: LinearSystem, binary: Mask) -> Capacities:
    """The switch may be in the row, or in other rows that cover all its variables, as x <= y."""
    matrix, limit = system.sides[:2]
    switch_entry = _switch_entries(matrix, limit, binary)
    is_load = np.ones(len(matrix.value), dtype=bool)
    is_load[switch_entry[switch_entry >= 0]] = False
    is_odd = is_load & ((matrix.value < 0) | (system.lower[matrix.column] < 0))
    sides = np.flatnonzero((matrix.row_sums(is_odd) == 0) & (matrix.row_sums(is_load) > 0))
    entry = switch_entry[sides]
    own = np.where(entry >= 0, matrix.value[entry], 0.0)
    found = Capacities(
        matrix.keep_entries(is_load).take_rows(sides),
        limit[sides] - np.minimum(own, 0),
        np.where(entry >= 0, matrix.column[entry], -1),
        (own > 0).astype(np.int64),
        sides,
    )
    _borrow_switches(found)
    return found


def _switch_entries(matrix: Matrix, limit: Floats, binary: Mask) -> Ints:
    """In each row, a binary with a value that leaves no room: w.x <= c y, or w.x + c z <= c."""
    closes = np.maximum(matrix.value, 0) == limit[matrix.row]
    entries = np.flatnonzero(closes & binary[matrix.column])
    # An item can fill a row too. It is then in an equation as well, and a switch seldom is.
    demands = matrix.column_sums(limit[matrix.row] < 0)[matrix.column[entries]]
    entries = entries[np.argsort(-demands, kind="stable")]
    chosen = np.full(matrix.height, -1)
    chosen[matrix.row[entries]] = entries
    return chosen


def _borrow_switches(found: Capacities) -> None:
    loads, has_switch = found.loads, found.switch >= 0
    switched = loads.take_rows(np.flatnonzero(has_switch))
    literal = (2 * found.switch + found.closed_at)[has_switch][switched.row]
    pairs = np.unique(np.column_stack((switched.column, literal)), axis=0)
    literals_of = Matrix.from_lengths(
        np.bincount(pairs[:, 0], minlength=loads.width), pairs[:, 1], np.ones(len(pairs)), 0
    )
    is_covered = loads.row_sums(literals_of.lengths[loads.column] == 0) == 0
    for row in np.flatnonzero(~has_switch & is_covered & (loads.lengths > 1)).tolist():
        columns = loads.entries(row)[0]
        literals, counts = np.unique(literals_of.take_rows(columns).column, return_counts=True)
        if counts.max() == len(columns):
            found.switch[row], found.closed_at[row] = divmod(literals[counts.argmax()], 2)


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
