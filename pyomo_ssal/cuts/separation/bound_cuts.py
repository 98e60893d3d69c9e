"""Bounds that a switch turns off: `x <= u y`, and the like for any row that limits x.

Take a row  a.x <= u + b.s  over variables that cannot be negative, with a, b and u positive.
Let S be those of its x that are zero while the binary y is. Then

    sum over S of a x  <=  u y + b.s

At y = 1 this is the row with terms left out, and at y = 0 its left side is zero. From a bound or a
demand it gives `x <= u y`, from a capacity with `x <= y` rows `d.x <= capacity y`, and from a stock
balance `made <= demand y + stock`.

The numbers are the row's own, so nothing is rounded. A solver allows the cut the same tolerance
as the rows. The cut is scaled down by a power of two until what leaks through closed gates is
within that too.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.selection import MOST_PER_ROUND
from pyomo_ssal.cuts.separation.variable_upper_bounds import Gates, scale_for_leak, upper_bounds
from pyomo_ssal.lp.context import RootContext

#: Gates for one variable, which keeps the work in proportion to the model.
_MOST_GATES = 3
#: A cut is violated if its left side exceeds its right by this share of u.
_LEAST_EXCESS = 1e-3
_NO_ROW = -1


class BoundSeparator:
    def __init__(self, context: RootContext, gates: Gates) -> None:
        self._clock, self._gates = context.clock, gates
        rows, limit, source = _limiting_rows(context, gates)
        self._relief = rows.keep_entries(rows.value < 0)
        terms = rows.keep_entries(rows.value > 0)

        # Pair each term with each of its variable's gates, and gather the pairs by row and switch.
        pairs = _widest_gates(gates).take_rows(terms.column)
        term, gate = pairs.row, pairs.column
        row, indicator = terms.row[term], gates.indicator[gate]
        key = 2 * (row * rows.width + indicator) + gates.closed_at[gate]
        order = np.argsort(key, kind="stable")
        # A row that holds the switch itself has had its say.
        order = order[~np.isin(key[order] // 2, rows.row * rows.width + rows.column)]
        _, first, lengths = np.unique(key[order], return_index=True, return_counts=True)
        term, first = term[order], order[first]
        #: A row for each cut, with its sum over S; then the gate of each entry there.
        self._sums = Matrix.from_lengths(lengths, terms.column[term], terms.value[term], rows.width)
        self._gate = gate[order]
        self._row, self._limit, self._source = row[first], limit[row[first]], source[row[first]]
        self._indicator, self._closed_at = indicator[first], gates.closed_at[gate[first]]
        self._is_ours = ~_is_clique(self._sums, self._limit, context.presolved.problem.binary)

    def violated_by(self, point: Floats) -> Iterator[Inequality]:
        opening = np.abs(point[self._indicator] - self._closed_at)
        load = self._sums.times(point) + self._relief.times(point)[self._row]
        excess = load / self._limit - opening
        violated = np.flatnonzero(self._is_ours & (excess > _LEAST_EXCESS))
        for cut in violated[np.argsort(-excess[violated], kind="stable")[:MOST_PER_ROUND]].tolist():
            self._clock.check()
            yield self._inequality(cut)

    def _inequality(self, cut: int) -> Inequality:
        columns, values = self._sums.entries(cut)
        relief_columns, relief_values = self._relief.entries(self._row[cut])
        gate = self._gate[self._sums.start[cut] : self._sums.start[cut + 1]]
        scale = scale_for_leak(float(values @ self._gates.leak[gate]))
        limit, closes_at_one = self._limit[cut], self._closed_at[cut] == 1
        rows = np.append(self._gates.row[gate], self._source[cut])
        return Inequality(
            np.concatenate((columns, relief_columns, [self._indicator[cut]])),
            np.concatenate((values, relief_values, [limit if closes_at_one else -limit])) / scale,
            float(limit * closes_at_one / scale),
            "bound",
            rows=rows[rows != _NO_ROW],
        )


def _limiting_rows(context: RootContext, gates: Gates) -> tuple[Matrix, Floats, Ints]:
    """Each row and upper bound of the form above, with its u and the problem's row."""
    system = gates.system
    matrix, limit, source, _ = system.sides
    upper = upper_bounds(context, gates)
    ones = np.ones(matrix.width, np.int64)
    matrix = matrix.stack(Matrix.from_lengths(ones, np.arange(matrix.width), ones, matrix.width))
    limit, source = np.append(limit, upper), np.append(source, _NO_ROW * ones)
    has_no_negative = matrix.row_sums(system.lower[matrix.column] < 0) == 0
    kept = np.flatnonzero(has_no_negative & (limit > FEASIBILITY_TOLERANCE) & np.isfinite(limit))
    return matrix.take_rows(kept), limit[kept], source[kept]


def _is_clique(sums: Matrix, limit: Floats, binary: Mask) -> Mask:
    """Of one binary, or of several that each fill the row. `clique_cuts` makes those stronger."""
    each_fills_it = sums.row_sums(sums.value != limit[sums.row]) == 0
    return (sums.row_sums(~binary[sums.column]) == 0) & (each_fills_it | (sums.lengths == 1))


def _widest_gates(gates: Gates) -> Matrix:
    """A row for each variable, whose columns are its gates: those with the busiest switches."""
    width = gates.system.matrix.width
    literal = 2 * gates.indicator + gates.closed_at
    _, distinct = np.unique(literal * width + gates.column, return_index=True)
    reach = np.bincount(literal[distinct])[literal[distinct]]
    order = distinct[np.lexsort((-reach, gates.column[distinct]))]
    lengths = np.bincount(gates.column[order], minlength=width)
    all_gates = Matrix.from_lengths(lengths, order, np.ones(len(order)), len(literal))
    rank = np.arange(len(order)) - all_gates.start[all_gates.row]
    return all_gates.keep_entries(rank < _MOST_GATES)
