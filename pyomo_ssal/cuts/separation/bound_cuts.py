"""Separates variable upper bound (VUB) cuts: `x <= u y`, and the like for any row limiting x.

Accepts a row or bound  a.x <= u + b.s  over variables that cannot be negative, with a, b and u
positive. Let S be those of its x that VUBs force to zero while the literal y is zero. The cut is

    sum over S of a x  <=  u y + b.s

From a bound or a demand this gives `x <= u y`, from a capacity with `x <= y` rows
`d.x <= capacity y`, and from a stock balance `made <= demand y + stock`.

It is valid because at y = 1 it is the row with terms left out, and at y = 0 its left side is zero.
The numbers are the row's own, so nothing is rounded. A solver allows the cut the same tolerance as
the rows. The cut is scaled down by a power of two until the leak of its closed VUBs is within that
tolerance too.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.selection import MOST_PER_ROUND
from pyomo_ssal.cuts.separation.variable_upper_bounds import (
    VariableUpperBounds,
    scale_for_leak,
    upper_bounds_for_cuts,
)
from pyomo_ssal.lp.context import RootContext

#: The most VUBs that are used for one variable, which keeps the work in proportion to the model.
_MOST_VUBS = 3
#: A cut is violated if its left side exceeds its right by this share of u.
_LEAST_EXCESS = 1e-3
#: Stands for the problem's row where the limit is a variable's bound.
_NO_ROW = -1


class BoundSeparator:
    """Lists a candidate cut for each pair of a row and a literal, and finds the violated ones."""

    def __init__(self, context: RootContext, vubs: VariableUpperBounds) -> None:
        self._clock = context.clock
        self._vubs = vubs
        rows, limit, source = _limiting_rows(context, vubs)
        self._negative_terms = rows.keep_entries(rows.value < 0)
        terms = rows.keep_entries(rows.value > 0)

        # Pair each term with each of its variable's VUBs, and group the pairs by row and literal.
        pairs = _vubs_by_variable(vubs).take_rows(terms.column)
        term, vub = pairs.row, pairs.column
        row, indicator = terms.row[term], vubs.indicator[vub]
        key = 2 * (row * rows.width + indicator) + vubs.closed_at[vub]
        order = np.argsort(key, kind="stable")
        # A row that holds the indicator itself is left as it is.
        order = order[~np.isin(key[order] // 2, rows.row * rows.width + rows.column)]
        _, first, lengths = np.unique(key[order], return_index=True, return_counts=True)
        term = term[order]
        first = order[first]

        #: A row for each cut, which holds its sum over S.
        self._sums = Matrix.from_lengths(lengths, terms.column[term], terms.value[term], rows.width)
        #: The VUB behind each entry of `_sums`.
        self._vub = vub[order]
        #: For each cut: its limiting row, that row's u, and the problem's row behind it.
        self._row = row[first]
        self._limit = limit[self._row]
        self._source = source[self._row]
        #: For each cut: the binary of its literal y, and the value at which y is zero.
        self._indicator = indicator[first]
        self._closed_at = vubs.closed_at[vub[first]]
        self._is_wanted = ~_is_clique(self._sums, self._limit, context.presolved.problem.binary)

    def violated_by(self, point: Floats) -> Iterator[Inequality]:
        """Yield the cuts that the point violates, the most violated first."""
        y = np.abs(point[self._indicator] - self._closed_at)
        load = self._sums.times(point) + self._negative_terms.times(point)[self._row]
        excess = load / self._limit - y
        violated = np.flatnonzero(self._is_wanted & (excess > _LEAST_EXCESS))
        for cut in violated[np.argsort(-excess[violated], kind="stable")[:MOST_PER_ROUND]].tolist():
            self._clock.check()
            yield self._inequality(cut)

    def _inequality(self, cut: int) -> Inequality:
        columns, values = self._sums.entries(cut)
        negative_columns, negative_values = self._negative_terms.entries(self._row[cut])
        vub = self._vub[self._sums.start[cut] : self._sums.start[cut + 1]]
        scale = scale_for_leak(float(values @ self._vubs.leak[vub]))
        limit = self._limit[cut]
        if self._closed_at[cut] == 1:  # y is 1 - x[indicator].
            coefficient, rhs = limit, limit
        else:
            coefficient, rhs = -limit, 0.0
        rows = np.append(self._vubs.row[vub], self._source[cut])
        return Inequality(
            np.concatenate((columns, negative_columns, [self._indicator[cut]])),
            np.concatenate((values, negative_values, [coefficient])) / scale,
            float(rhs / scale),
            "bound",
            rows=rows[rows != _NO_ROW],
        )


def _limiting_rows(context: RootContext, vubs: VariableUpperBounds) -> tuple[Matrix, Floats, Ints]:
    """Return the rows and upper bounds of the accepted form, their u, and the problem's rows."""
    system = vubs.system
    matrix, limit, source, _ = system.sides
    upper = upper_bounds_for_cuts(context, vubs)
    ones = np.ones(matrix.width, np.int64)
    matrix = matrix.stack(Matrix.from_lengths(ones, np.arange(matrix.width), ones, matrix.width))
    limit = np.append(limit, upper)
    source = np.append(source, np.full(matrix.width, _NO_ROW))
    has_no_negative = matrix.row_sums(system.lower[matrix.column] < 0) == 0
    kept = np.flatnonzero(has_no_negative & (limit > FEASIBILITY_TOLERANCE) & np.isfinite(limit))
    return matrix.take_rows(kept), limit[kept], source[kept]


def _is_clique(sums: Matrix, limit: Floats, binary: Mask) -> Mask:
    """Return a mask of the sums that are one binary, or binaries that each fill the row.

    Their cuts are cliques, which `clique_cuts` makes stronger.
    """
    each_fills_it = sums.row_sums(sums.value != limit[sums.row]) == 0
    return (sums.row_sums(~binary[sums.column]) == 0) & (each_fills_it | (sums.lengths == 1))


def _vubs_by_variable(vubs: VariableUpperBounds) -> Matrix:
    """Return a matrix with a row for each variable, whose columns are the numbers of its VUBs.

    Only `_MOST_VUBS` are kept: those whose literals force the most variables to zero.
    """
    width = vubs.system.matrix.width
    literal = 2 * vubs.indicator + vubs.closed_at
    _, distinct = np.unique(literal * width + vubs.column, return_index=True)
    variables_closed = np.bincount(literal[distinct])[literal[distinct]]
    order = distinct[np.lexsort((-variables_closed, vubs.column[distinct]))]
    lengths = np.bincount(vubs.column[order], minlength=width)
    all_vubs = Matrix.from_lengths(lengths, order, np.ones(len(order)), len(literal))
    rank = np.arange(len(order)) - all_vubs.start[all_vubs.row]
    return all_vubs.keep_entries(rank < _MOST_VUBS)
