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


def least_total_load(system: LinearSystem, weight: Floats) -> tuple[float, Ints]:
    """A floor under weight.x, for weights >= 0, and the demand rows that give it.

    A demand a.x >= d over variables that cannot be negative costs at least d times the least
    weight per unit. Demands that share no variable add up.
    """
    matrix, limit, source, _ = system.sides
    is_odd = (matrix.value > 0) | (weight[matrix.column] == 0)
    demands = np.flatnonzero((matrix.row_sums(is_odd) == 0) & (matrix.lengths > 0) & (limit < 0))
    is_taken, total, used = np.zeros(matrix.width, dtype=bool), 0.0, []
    for row in demands[np.argsort(matrix.lengths[demands], kind="stable")].tolist():
        columns, values = matrix.entries(row)
        if not is_taken[columns].any():
            is_taken[columns] = True
            total += limit[row] * (weight[columns] / values).max()
            used.append(row)
    return total - rounding_margin(len(used), total), source[used]
