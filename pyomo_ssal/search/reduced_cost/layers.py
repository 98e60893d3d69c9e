"""The points with one number of items, bounded by Lagrangian relaxation.

After Vimont, Boussier and Vasquez. Take any multipliers y >= 0 for the rows and any u for the
count k, and value an option at  profit - y.weight - u * count.  A feasible point with k items
is worth at most  y.capacity + u * k + the values of its options.  Start from the best option of
each group: a point then falls short of that bound by at least the costs of its moves. The LP
only suggests y and u.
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
from pyomo_ssal.lp.interface import Solution
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.lookup_table.records import Moves, Origin
from pyomo_ssal.search.reduced_cost.options import options_of

#: Multipliers that make sums larger than this are nonsense, and could overflow an int64.
_LARGEST_MAGNITUDE = 2.0**56


class Limits(NamedTuple):
    size: int
    bound: float
    #: The most that the moves of a point may cost.
    reach: float


@dataclass(frozen=True)
class Layer:
    count: int
    bound: float
    origin: Origin
    #: In ascending cost.
    moves: Moves
    #: For a piece of a layer: the value of each variable that was branched on, or NaN.
    pinned: Floats
    #: The options that agree with those, and the LP's answer.
    allowed: Mask
    relaxed: Solution


class Layers:
    """Each layer's LP is solved only when no multipliers seen so far rule the layer out."""

    def __init__(self, part: Part, clock: Clock) -> None:
        items = np.arange(part.knapsacks.width)
        self._profit = part.profit.astype(np.float64)
        self._choices = options_of(part, clock)
        self._lp = CountingLP(part.knapsacks, [items], part.new_lp, part.digit_value)
        self._counts = np.array(self._lp.possible_counts(items), dtype=np.int64)
        self._bounds = np.full(len(self._counts), np.inf)
        self._solved: dict[int, Layer] = {}
        root = self._lp.maximise(self._profit)
        self._all = np.ones(len(self._choices.group), dtype=bool)
        self._tighten(*self._price(root.duals, self._all)[2:])
        taken = root.point.sum() if part.digit_value is None else root.point @ part.digit_value
        _round_greedily(part, root.point)
        self._central_first = np.argsort(np.abs(self._counts - taken), kind="stable").tolist()

    @property
    def bound(self) -> float:
        return float(self._bounds.max(initial=-np.inf))

    def worth_at_least(self, cutoff: float) -> Iterator[Layer]:
        """Every layer that may hold a point worth `cutoff`, the most promising first."""
        for position in self._central_first:
            if self._bounds[position] < cutoff:
                continue
            if position not in self._solved:
                free = np.full(len(self._profit), np.nan)
                self._solved[position] = self._solve(int(self._counts[position]), free, self._all)
            if self._bounds[position] >= cutoff:
                yield self._solved[position]

    def doubtful_items(self, layer: Layer) -> list[int]:
        """Those that the LP leaves fractional, the ones with most profit in doubt first."""
        point = layer.relaxed.point
        items = np.flatnonzero(is_fractional(point) & np.isnan(layer.pinned))
        doubt = np.minimum(point, 1 - point) * (1 + np.abs(self._profit))
        return items[np.argsort(-doubt[items], kind="stable")].tolist()

    def halves(self, layer: Layer, item: int) -> list[Layer]:
        """The layer's points with the item left out, and those with it taken."""
        choices = self._choices
        takes = choices.bits[:, item // 64] >> np.uint64(item % 64) & np.uint64(1) > 0
        is_own = np.isin(choices.group, choices.group[takes])
        halves = []
        for value in 0, 1:
            allowed, pinned = layer.allowed & (~is_own | (takes == value)), layer.pinned.copy()
            pinned[item] = value
            if (allowed & is_own).any() or not (value or is_own.any()):
                halves.append(self._solve(layer.count, pinned, allowed, layer.relaxed))
        return halves

    def _solve(
        self, count: int, pinned: Floats, allowed: Mask, parent: Solution | None = None
    ) -> Layer:
        self._lp.fix_count(0, count)
        self._lp.pin(pinned)
        relaxed = self._lp.maximise(self._profit)
        if not relaxed.optimal and parent is not None:
            relaxed = parent
        value, best, bound, per_item = self._price(relaxed.duals, allowed)
        if parent is None:
            self._tighten(bound, per_item)
        choices = self._choices
        cost = value[best[choices.group]] - value
        is_other = allowed.copy()
        is_other[best] = False
        others = np.flatnonzero(is_other)
        options = others[np.argsort(cost[others], kind="stable")]
        start = best[choices.group[options]]
        moves = Moves(
            choices.weight[options] - choices.weight[start],
            choices.profit[options] - choices.profit[start],
            choices.count[options] - choices.count[start],
            cost[options],
            choices.group[options],
            choices.bits[options] ^ choices.bits[start],
        )
        origin = Origin(
            choices.capacity - choices.weight[best].sum(axis=0),
            int(choices.profit[best].sum()),
            int(choices.count[best].sum()),
            np.bitwise_or.reduce(choices.bits[best]),
        )
        return Layer(count, bound + per_item * count, origin, moves, pinned, allowed, relaxed)

    def _tighten(self, bound: float, per_item: float) -> None:
        self._bounds = np.minimum(self._bounds, bound + per_item * self._counts)

    def _price(self, duals: Floats, allowed: Mask) -> tuple[Floats, Ints, float, float]:
        """Each option's value, each group's best option, and the bound at k = 0 with its slope."""
        choices = self._choices
        prices, per_item = np.maximum(duals[choices.rows], 0.0), float(duals[-1])
        with np.errstate(over="ignore", invalid="ignore"):
            magnitude = (
                np.abs(choices.profit).sum()
                + prices @ (np.abs(choices.capacity) + np.abs(choices.weight).sum(axis=0))
                + abs(per_item) * 2 * choices.count.sum()
            )
        if not magnitude < _LARGEST_MAGNITUDE:
            return self._price(np.zeros(len(duals)), allowed)
        value = choices.profit - choices.weight @ prices - per_item * choices.count
        by_value = np.lexsort((-value, ~allowed, choices.group))
        best = by_value[np.flatnonzero(np.diff(choices.group, prepend=-1))]
        # The margin covers this sum, and the sums of costs that the search will form.
        margin = 4 * rounding_margin(len(value) + len(prices), float(magnitude))
        bound = float(prices @ choices.capacity + value[best].sum() + margin)
        return value, best, bound, per_item


def _round_greedily(part: Part, point: Floats) -> None:
    weights, room = part.knapsacks.weights.dense().T, part.knapsacks.capacity
    taken = np.zeros(len(point), np.int64)
    for item in np.argsort(-point, kind="stable"):
        wanted = part.profit[item] > 0 or point[item] > 0
        if wanted and np.all(weights[item] <= np.maximum(room, 0)):
            room, taken[item] = room - weights[item], 1
    if np.all(room >= 0):
        part.best_known.offer(int(part.profit @ taken), taken)
