"""Separates lifted knapsack cuts, from single rows and from sums of rows.

    sum of coefficient * item  <=  rhs,    in small integers

Accepts any knapsack over binaries, once `gub_knapsack` has rewritten it over items. These cuts are
our addition to the thesis, and include lifted covers. The sets come from the LP point: among a
row's fractional items, those with equal coefficients in the deepest cut form a set. One or two sets
are tried first, and more only where fewer fall short. The items at 1 are then lifted down, and the
rest up.

It is valid because `lifting.lift` computes the right-hand side and the lifted coefficients by an
exact dynamic programme. The steps before it only choose which inequality is proved.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import INTEGRALITY_TOLERANCE, is_fractional
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.separation.gub_knapsack import CliqueRows, GubKnapsack, as_gub_knapsack
from pyomo_ssal.cuts.separation.steps import PLAIN_STEPS, Steps, compiled_steps
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.lp.interface import LPSolution
from pyomo_ssal.presolve.projection import in_integers

#: The most fractional items that shape a cut. Others are lifted like those at 0.
_MOST_SEED_ITEMS = 32
#: Knapsacks with at most this many weights in all are separated in plain Python at first.
_INTERPRETED_WEIGHTS = 120
#: The work allowed in plain Python, which takes about as long as loading numba would.
_INTERPRETED_WORK = 15_000
#: The most sums of rows that are tried in one round.
_MOST_SUMS = 100
#: A round ends after this many rows in succession without a cut.
_MOST_MISSES = 40


class KnapsackSeparator:
    """Chooses the knapsacks and the sums of them to separate, and finds a cut for each."""

    def __init__(self, context: RootContext) -> None:
        self._context = context
        self._knapsacks = knapsacks = context.knapsacks
        self._cliques = CliqueRows(knapsacks)
        size = np.abs(knapsacks.weights.value)
        # A row that only counts its items has no fractional vertex to cut off.
        self._has_weights = knapsacks.weights.row_sums(size != 1) > 0
        is_tiny = knapsacks.weights.lengths[self._has_weights].sum() <= _INTERPRETED_WEIGHTS
        self._interpreted_work_left = _INTERPRETED_WORK if is_tiny else 0
        self._gub_knapsacks: dict[int, GubKnapsack] = {}

    def from_single_rows(self, point: Floats, reduced_costs: Floats) -> Iterator[Inequality]:
        """Yield at most one cut for each knapsack, until many in succession give none."""
        misses = 0
        for row in self._rows_to_try(point).tolist():
            if row not in self._gub_knapsacks:
                columns, weights = self._knapsacks.weights.entries(row)
                capacity = self._knapsacks.capacity[row]
                self._gub_knapsacks[row] = as_gub_knapsack(
                    columns, weights, capacity, self._cliques
                )
            if cut := self._separate(self._gub_knapsacks[row], point, reduced_costs, "row"):
                misses = 0
                yield cut
            else:
                misses += 1
                if misses == _MOST_MISSES:
                    return

    def from_sums_of_rows(
        self, solution: LPSolution, reduced_costs: Floats
    ) -> Iterator[Inequality]:
        """Yield cuts from aggregated rows.

        Each row with a positive dual is summed with those that share a fractional variable with it,
        using the duals as multipliers.
        """
        projection, weights = self._context.projection, self._knapsacks.weights
        multiplier = solution.duals[projection.source] * projection.unit
        fractional = self._context.problem.fractional(solution.point)
        # Rows are summed where they meet in these entries.
        shared = weights.keep_entries(fractional[weights.column] & (multiplier > 0)[weights.row])
        seen = set()
        for row in np.flatnonzero(self._has_weights & (shared.lengths > 0))[:_MOST_SUMS]:
            rows = np.unique(shared.row[np.isin(shared.column, shared.entries(row)[0])])
            if len(rows) > 1 and rows.tobytes() not in seen:
                seen.add(rows.tobytes())
                summed = self._sum_of(rows, multiplier[rows] / multiplier[rows].max())
                if cut := self._separate(summed, solution.point, reduced_costs, "rows"):
                    yield cut

    def _rows_to_try(self, point: Floats) -> Ints:
        """Return the rows that may give a cut, tightest first.

        A row gives none if it still holds with each variable rounded so as to add weight.
        """
        weights = self._knapsacks.weights
        value = point[weights.column]
        up, down = np.ceil(value - INTEGRALITY_TOLERANCE), np.floor(value + INTEGRALITY_TOLERANCE)
        worst = weights.row_sums(weights.value * np.where(weights.value > 0, up, down))
        rows = np.flatnonzero(self._has_weights & (worst > self._knapsacks.capacity))
        slack = (self._knapsacks.capacity - weights.times(point))[rows]
        heaviest = weights.row_maxima(np.abs(weights.value))[rows]
        return rows[np.argsort(np.round(slack / heaviest, 6), kind="stable")]

    def _sum_of(self, rows: Ints, multiplier: Floats) -> GubKnapsack:
        """Return the sum of the rows with these positive multipliers, which the rows imply.

        A margin on the capacity covers the rounding of the sum.
        """
        part = self._knapsacks.take_rows(rows)
        terms = part.weights.value * multiplier[part.weights.row]
        columns, position = np.unique(part.weights.column, return_inverse=True)
        row = Matrix.from_rows([(columns, np.bincount(position, terms).astype(float))], part.width)
        margin = rounding_margin(
            len(rows), np.abs(terms).sum() + multiplier @ np.abs(part.capacity)
        )
        summed, _ = in_integers(row, np.array([multiplier @ part.capacity + margin]))
        return as_gub_knapsack(*summed.weights.entries(0), summed.capacity[0], self._cliques)

    def _separate(
        self, row: GubKnapsack, point: Floats, reduced_costs: Floats, proof: str
    ) -> Inequality | None:
        """Return a lifted cut of the knapsack in the problem's variables, or None."""
        self._context.clock.check()
        value = row.constant + row.terms.times(point[row.columns])
        cost = np.abs(row.terms.times(reduced_costs[row.columns]))
        if lifted := _lifted_cut(row, value, cost, self._steps_for(value)):
            coefficient, rhs = lifted
            values = row.terms.column_sums(row.terms.value * coefficient[row.terms.row])
            if values.any():
                rhs -= int(coefficient @ row.constant)
                return Inequality(row.columns[values != 0], values[values != 0], rhs, proof)
        return None

    def _steps_for(self, value: Floats) -> Steps:
        """Return the plain steps while their allowance of work lasts, and then the compiled ones.

        The work for one row grows as the cube of the number of its fractional items.
        """
        if self._interpreted_work_left > 0:
            self._interpreted_work_left -= int(is_fractional(value).sum()) ** 3
        return PLAIN_STEPS if self._interpreted_work_left > 0 else compiled_steps()


def _lifted_cut(
    row: GubKnapsack, value: Floats, cost: Floats, steps: Steps
) -> tuple[Ints, int] | None:
    """Return the coefficients and the right-hand side of a cut over the items, or None.

    `value` is each item's value in the LP, and `cost` is the size of its reduced cost.
    """
    # Items that the LP would move first are lifted first, and so get the largest coefficients.
    order = np.lexsort((-row.weight, cost, -np.round(value, 6)))
    is_one = value[order] >= 1 - INTEGRALITY_TOLERANCE
    ones, others = order[is_one], order[~is_one]
    seed = np.sort(others[value[others] > INTEGRALITY_TOLERANCE][:_MOST_SEED_ITEMS])
    residual = row.capacity - row.weight[ones].sum()
    weight = row.weight[seed]
    if not 0 <= residual < weight.sum():
        return None

    coefficient = np.zeros(len(value), np.int64)
    if weight.max() > residual:
        # An item that does not fit beside those at 1 makes a cover with them.
        coefficient[seed] = weight > residual
    else:
        group = np.cumsum(np.diff(row.group[seed], prepend=row.group[seed[0]]) > 0)
        deepest = steps.deepest_direction(weight, value[seed], group, residual)
        coefficient[seed] = steps.round_direction(deepest, weight, value[seed], group, residual)
    if not coefficient.any():
        return None
    zeros = others[coefficient[others] == 0]
    rhs = steps.lift(coefficient, row.weight, row.group, row.capacity, ones, zeros)
    if rhs < 0:
        return None
    # The left side stays an integer, so the right-hand side may be rounded down.
    divisor = int(np.gcd.reduce(coefficient))
    return coefficient // divisor, int(rhs) // divisor
