"""Splits a part into subproblems of fixed cardinality, and bounds each by Lagrangian relaxation.

The package's docstring derives the bound.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import is_fractional
from pyomo_ssal.lp.counting import CountingLP
from pyomo_ssal.lp.interface import LPSolution
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.lookup_table.records import Moves, Origin
from pyomo_ssal.search.reduced_cost.options import options_of

#: Multipliers that make sums larger than this are nonsense, and could overflow an int64.
_LARGEST_MAGNITUDE = 2.0**56


@dataclass(frozen=True)
class Subproblem:
    """Holds the solutions of one hyperplane, or those of them in which some variables are fixed."""

    cardinality: int
    bound: float
    origin: Origin
    #: The moves from the origin, in ascending cost.
    moves: Moves
    #: The value of each variable that was branched on, and NaN for the others.
    fixed: Floats
    #: The options that agree with the fixed variables.
    allowed: Mask
    #: The LP solution whose duals gave the bound.
    lp_solution: LPSolution


class _Relaxation(NamedTuple):
    """Holds the Lagrangian relaxation at one set of multipliers."""

    #: Each option's value, and each group's best allowed option.
    value: Floats
    best: Ints
    #: A solution with k items is worth at most intercept + slope * k.
    intercept: float
    slope: float


class Hyperplanes:
    """Holds a bound for every possible cardinality, and makes the subproblems.

    Any multipliers bound all hyperplanes at once. So a hyperplane's own LP is solved only when no
    multipliers seen so far rule it out.
    """

    def __init__(self, part: Part, clock: Clock) -> None:
        """Solve the root LP, and offer its greedy rounding as an incumbent."""
        items = np.arange(part.knapsacks.width)
        self._profit = part.profit.astype(np.float64)
        self._options = options_of(part, clock)
        self._all_options = np.ones(len(self._options.group), dtype=bool)
        self._lp = CountingLP(part.knapsacks, [items], part.new_lp, part.digit_value)
        self._cardinalities = np.array(self._lp.possible_counts(items), dtype=np.int64)
        self._bounds = np.full(len(self._cardinalities), np.inf)
        #: The hyperplanes whose LPs have been solved, by their position in `_cardinalities`.
        self._solved: dict[int, Subproblem] = {}
        root = self._lp.maximise(self._profit)
        self._tighten_bounds(self._relax(root.duals, self._all_options))
        _round_greedily(part, root.point)
        taken = root.point.sum() if part.digit_value is None else root.point @ part.digit_value
        distance = np.abs(self._cardinalities - taken)
        self._nearest_first = np.argsort(distance, kind="stable").tolist()

    @property
    def bound(self) -> float:
        """Return the bound of the whole part."""
        return float(self._bounds.max(initial=-np.inf))

    def reaching(self, cutoff: float) -> Iterator[Subproblem]:
        """Yield each hyperplane whose bound reaches the cutoff, nearest to the root LP's first."""
        for position in self._nearest_first:
            if self._bounds[position] < cutoff:
                continue
            if position not in self._solved:
                cardinality = int(self._cardinalities[position])
                none_fixed = np.full(len(self._profit), np.nan)
                self._solved[position] = self._solve(cardinality, none_fixed, self._all_options)
            if self._bounds[position] >= cutoff:  # Its own LP may have lowered the bound.
                yield self._solved[position]

    def branching_candidates(self, subproblem: Subproblem) -> list[int]:
        """Return the items that the LP leaves fractional, by falling fractionality times profit."""
        point = subproblem.lp_solution.point
        items = np.flatnonzero(is_fractional(point) & np.isnan(subproblem.fixed))
        score = np.minimum(point, 1 - point) * (1 + np.abs(self._profit))
        return items[np.argsort(-score[items], kind="stable")].tolist()

    def branch(self, parent: Subproblem, item: int) -> list[Subproblem]:
        """Return the children with the item at 0 and at 1, except one that no option allows."""
        options = self._options
        takes_item = ((options.bits[:, item // 64] >> np.uint64(item % 64)) & np.uint64(1)) > 0
        in_group = np.isin(options.group, options.group[takes_item])
        children = []
        for value in 0, 1:
            allowed = parent.allowed & (~in_group | (takes_item == value))
            # An item that no option takes is always 0.
            is_possible = (allowed & in_group).any() if takes_item.any() else value == 0
            if is_possible:
                fixed = parent.fixed.copy()
                fixed[item] = value
                children.append(self._solve(parent.cardinality, fixed, allowed, parent.lp_solution))
        return children

    def _solve(
        self, cardinality: int, fixed: Floats, allowed: Mask, parents_lp: LPSolution | None = None
    ) -> Subproblem:
        """Solve a subproblem's LP, and derive its bound, origin and moves from the duals."""
        self._lp.fix_count(0, cardinality)
        self._lp.fix_items(fixed)
        lp_solution = self._lp.maximise(self._profit)
        if not lp_solution.optimal and parents_lp is not None:
            lp_solution = parents_lp  # Any duals give a valid bound.
        relaxation = self._relax(lp_solution.duals, allowed)
        if parents_lp is None:  # A child's bound does not hold outside its fixings.
            self._tighten_bounds(relaxation)
        options, best = self._options, relaxation.best
        origin = Origin(
            slack=options.capacity - options.weight[best].sum(axis=0),
            profit=int(options.profit[best].sum()),
            cardinality=int(options.cardinality[best].sum()),
            solution=np.bitwise_or.reduce(options.bits[best]),
        )
        bound = relaxation.intercept + relaxation.slope * cardinality
        moves = self._moves(relaxation, allowed)
        return Subproblem(cardinality, bound, origin, moves, fixed, allowed, lp_solution)

    def _moves(self, relaxation: _Relaxation, allowed: Mask) -> Moves:
        """Return the moves from each group's best option to its other allowed ones, by cost."""
        options, value, best = self._options, relaxation.value, relaxation.best
        cost = value[best[options.group]] - value
        is_other = allowed.copy()
        is_other[best] = False
        others = np.flatnonzero(is_other)
        target = others[np.argsort(cost[others], kind="stable")]
        start = best[options.group[target]]
        return Moves(
            weight=options.weight[target] - options.weight[start],
            profit=options.profit[target] - options.profit[start],
            cardinality=options.cardinality[target] - options.cardinality[start],
            cost=cost[target],
            group=options.group[target],
            flips=options.bits[target] ^ options.bits[start],
        )

    def _tighten_bounds(self, relaxation: _Relaxation) -> None:
        bounds = relaxation.intercept + relaxation.slope * self._cardinalities
        self._bounds = np.minimum(self._bounds, bounds)

    def _relax(self, duals: Floats, allowed: Mask) -> _Relaxation:
        """Return the relaxation over the allowed options. The last dual is the cardinality's."""
        options = self._options
        multipliers = np.maximum(duals[options.rows], 0.0)
        slope = float(duals[-1])
        with np.errstate(over="ignore", invalid="ignore"):
            magnitude = (
                np.abs(options.profit).sum()
                + multipliers @ (np.abs(options.capacity) + np.abs(options.weight).sum(axis=0))
                + abs(slope) * 2 * options.cardinality.sum()
            )
        if not magnitude < _LARGEST_MAGNITUDE:  # This also catches NaN.
            return self._relax(np.zeros(len(duals)), allowed)
        value = options.profit - options.weight @ multipliers - slope * options.cardinality
        by_value = np.lexsort((-value, ~allowed, options.group))
        group_starts = np.flatnonzero(np.diff(options.group, prepend=-1))
        best = by_value[group_starts]
        # The margin covers this sum, and the sums of costs that the search will form.
        margin = 4 * rounding_margin(len(value) + len(multipliers), float(magnitude))
        intercept = float(multipliers @ options.capacity + value[best].sum() + margin)
        return _Relaxation(value, best, intercept, slope)


def _round_greedily(part: Part, point: Floats) -> None:
    """Take the items that fit, by falling LP value, and offer the result if it is feasible."""
    weights = part.knapsacks.weights.dense().T
    slack = part.knapsacks.capacity
    taken = np.zeros(len(point), np.int64)
    for item in np.argsort(-point, kind="stable"):
        is_useful = part.profit[item] > 0 or point[item] > 0
        if is_useful and np.all(weights[item] <= np.maximum(slack, 0)):
            slack = slack - weights[item]
            taken[item] = 1
    if np.all(slack >= 0):
        part.best_known.offer(int(part.profit @ taken), taken)
