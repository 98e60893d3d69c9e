"""Lifted cuts that an LP point violates, from single rows and from sums of rows (ours).

The sets come from the point: among a row's fractional items, those with equal coefficients in
the deepest cut form a set. One or two sets are tried first, and more only where fewer fall
short. The items at 1 are then lifted down, and the rest up.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.knapsacks import in_integers
from pyomo_ssal.core.problem import INTEGRALITY_TOLERANCE, is_fractional
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.separation.literals import Cliques, ItemRow, as_items
from pyomo_ssal.cuts.separation.steps import PLAIN_STEPS, Steps, compiled_steps
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.lp.interface import Solution

#: The most fractional items that shape a cut. Others are lifted like those at 0.
_MOST_SEED_ITEMS = 32
#: Rows with this few weights in all start without compiling anything, and go on so for this much
#: work, which takes about as long as loading numba would.
_INTERPRETED_WEIGHTS, _INTERPRETED_WORK = 120, 15_000
_MOST_SUMS = 100
#: A round ends after this many rows in succession without a cut.
_MOST_MISSES = 40


class RowSeparator:
    def __init__(self, context: RootContext) -> None:
        self._context = context
        self._knapsacks = knapsacks = context.knapsacks
        self._cliques = Cliques(knapsacks)
        size = np.abs(knapsacks.weights.value)
        # A row that only counts its items has no fractional vertex to cut off.
        self._weighs = knapsacks.weights.row_sums(size != 1) > 0
        is_tiny = knapsacks.weights.lengths[self._weighs].sum() <= _INTERPRETED_WEIGHTS
        self._interpreted_work_left = _INTERPRETED_WORK if is_tiny else 0
        self._item_rows: dict[int, ItemRow] = {}

    def from_single_rows(self, point: Floats, reduced_costs: Floats) -> Iterator[Inequality]:
        misses = 0
        for row in self._rows_to_try(point).tolist():
            if row not in self._item_rows:
                entries, capacity = (
                    self._knapsacks.weights.entries(row),
                    self._knapsacks.capacity[row],
                )
                self._item_rows[row] = as_items(*entries, capacity, self._cliques)
            if cut := self._separate(self._item_rows[row], point, reduced_costs, "row"):
                misses = 0
                yield cut
            elif (misses := misses + 1) == _MOST_MISSES:
                return

    def from_sums_of_rows(self, solution: Solution, reduced_costs: Floats) -> Iterator[Inequality]:
        """Each priced row plus those that share a fractional variable, weighted by their duals."""
        projection, weights = self._context.projection, self._knapsacks.weights
        price = solution.duals[projection.source] * projection.unit
        fractional = self._context.problem.fractional(solution.point)
        links = weights.keep_entries(fractional[weights.column] & (price > 0)[weights.row])
        seen = set()
        for row in np.flatnonzero(self._weighs & (links.lengths > 0))[:_MOST_SUMS]:
            rows = np.unique(links.row[np.isin(links.column, links.entries(row)[0])])
            if len(rows) > 1 and rows.tobytes() not in seen:
                seen.add(rows.tobytes())
                summed = self._sum_of(rows, price[rows] / price[rows].max())
                if cut := self._separate(summed, solution.point, reduced_costs, "rows"):
                    yield cut

    def _rows_to_try(self, point: Floats) -> Ints:
        """Tightest first. A row has no cut if it holds with the point rounded against it."""
        weights = self._knapsacks.weights
        value = point[weights.column]
        up, down = np.ceil(value - INTEGRALITY_TOLERANCE), np.floor(value + INTEGRALITY_TOLERANCE)
        worst = weights.row_sums(weights.value * np.where(weights.value > 0, up, down))
        rows = np.flatnonzero(self._weighs & (worst > self._knapsacks.capacity))
        slack = (self._knapsacks.capacity - weights.times(point))[rows]
        heaviest = weights.row_maxima(np.abs(weights.value))[rows]
        return rows[np.argsort(np.round(slack / heaviest, 6), kind="stable")]

    def _sum_of(self, rows: Ints, price: Floats) -> ItemRow:
        """Any sum with positive multipliers is implied; the margin covers its rounding."""
        part = self._knapsacks.take_rows(rows)
        terms = part.weights.value * price[part.weights.row]
        columns, position = np.unique(part.weights.column, return_inverse=True)
        row = Matrix.from_rows([(columns, np.bincount(position, terms).astype(float))], part.width)
        margin = rounding_margin(len(rows), np.abs(terms).sum() + price @ np.abs(part.capacity))
        summed, _ = in_integers(row, np.array([price @ part.capacity + margin]))
        return as_items(*summed.weights.entries(0), summed.capacity[0], self._cliques)

    def _separate(
        self, row: ItemRow, point: Floats, reduced_costs: Floats, proof: str
    ) -> Inequality | None:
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
        """The work of one row grows as the cube of its fractional items."""
        if self._interpreted_work_left > 0:
            self._interpreted_work_left -= int(is_fractional(value).sum()) ** 3
        return PLAIN_STEPS if self._interpreted_work_left > 0 else compiled_steps()


def _lifted_cut(row: ItemRow, value: Floats, cost: Floats, steps: Steps) -> tuple[Ints, int] | None:
    # Items that the LP would move first are lifted first, which gives them the most.
    order = np.lexsort((-row.weight, cost, -np.round(value, 6)))
    is_one = value[order] >= 1 - INTEGRALITY_TOLERANCE
    ones, others = order[is_one], order[~is_one]
    seed = np.sort(others[value[others] > INTEGRALITY_TOLERANCE][:_MOST_SEED_ITEMS])
    room = row.capacity - row.weight[ones].sum()
    weight = row.weight[seed]
    if not 0 <= room < weight.sum():
        return None

    coefficient = np.zeros(len(value), np.int64)
    if weight.max() > room:
        coefficient[seed] = weight > room
    else:
        group = np.cumsum(np.diff(row.group[seed], prepend=row.group[seed[0]]) > 0)
        deepest = steps.deepest_direction(weight, value[seed], group, room)
        coefficient[seed] = steps.round_direction(deepest, weight, value[seed], group, room)
    if not coefficient.any():
        return None
    zeros = others[coefficient[others] == 0]
    rhs = steps.lift(coefficient, row.weight, row.group, row.capacity, ones, zeros)
    if rhs < 0:
        return None
    divisor = int(np.gcd.reduce(coefficient))
    return coefficient // divisor, int(rhs) // divisor
