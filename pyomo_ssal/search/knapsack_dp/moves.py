"""The best option of each group at a price on weight, and what it costs to move away from it.

At any price r >= 0, a point is worth at most  r * capacity + the sum of its options' values,
where value = profit - r * weight. The *base* takes the best of each group. A point then falls
short of the base's bound by the costs of its moves, and by r times the room that it leaves.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, positions_by_label
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.search.knapsack_dp.structure import OneRow


class Move(NamedTuple):
    weight: int
    profit: int
    #: The options that it takes or leaves. The variables of an odd number of them are flipped.
    options: tuple[int, ...]


STAY = Move(0, 0, ())


class Family(NamedTuple):
    """A set-up with the groups that need it. Of its two moves, the base has made one already."""

    opening: Move
    closing: Move
    groups: Ints
    #: Of the move that the base has not made.
    cost: float


class Rates(NamedTuple):
    """The most that later moves gain by a unit of weight, and the least they lose to shed one."""

    filling: float
    shedding: float


class Priced:
    def __init__(self, structure: OneRow, price: float) -> None:
        self._row, self.price = structure, price
        group, weight, profit = structure.group, structure.weight, structure.profit
        self._start = np.searchsorted(group, np.arange(group[-1] + 2))
        value = profit - price * weight
        self._best = np.lexsort((-value, group))[self._start[:-1]]
        size = np.abs(profit) + price * np.abs(weight)
        base = self._best[group]
        self._cost = np.maximum(value[base] - value - rounding_margin(0, size + size[base]), 0.0)
        self._added = weight - weight[base]
        self._cost[self._best] = np.inf

        is_setup = np.isin(np.arange(len(self._best)), structure.setup)
        self._plain = np.flatnonzero((structure.setup < 0) & ~is_setup)
        self.options = self._best[self._plain].tolist()
        self.families = sorted(self._families(value), key=lambda family: family.cost)
        self.weight, self.profit = (int(each[self.options].sum()) for each in (weight, profit))
        #: Covers the rounding in any bound that is formed from these numbers.
        self.margin = rounding_margin(len(value), size.sum() + price * abs(structure.capacity))
        self.bound = self.profit + price * (structure.capacity - self.weight) + self.margin

    def _families(self, value: Floats) -> Iterator[Family]:
        row = self._row
        for setup, groups in positions_by_label(row.setup).items():
            if setup >= 0:
                # A set-up's options are to be off, and to be on.
                options = [self._start[setup] + 1, *self._best[groups].tolist()]
                weight, profit = int(row.weight[options].sum()), int(row.profit[options].sum())
                worth = float(value[options].sum())
                if worth > 0:
                    self.options += options
                    yield Family(STAY, Move(-weight, -profit, tuple(options)), groups, worth)
                else:
                    yield Family(Move(weight, profit, tuple(options)), STAY, groups, -worth)

    def moves(self, group: int, gap: float) -> list[Move]:
        """Those that cost at most the gap."""
        row, base = self._row, int(self._best[group])
        return [
            Move(
                int(self._added[option]), int(row.profit[option] - row.profit[base]), (base, option)
            )
            for option in range(self._start[group], self._start[group + 1])
            if self._cost[option] <= gap
        ]

    def nearest_first(self, gap: float, groups: Ints | None = None) -> Iterator[tuple[int, Rates]]:
        """The groups with a move within the gap, each with the rates of the groups after it.

        Those whose profit by weight is nearest to the price come first.
        """
        groups = self._plain if groups is None else groups
        with np.errstate(divide="ignore", invalid="ignore"):
            offset = np.where(self._cost <= gap, self._cost / np.abs(self._added), np.inf)
        up, down = (
            np.minimum.reduceat(np.where(side, offset, np.inf), self._start[:-1])[groups]
            for side in (self._added > 0, self._added < 0)
        )
        is_cheap = np.minimum.reduceat(self._cost, self._start[:-1])[groups] <= gap
        order = np.flatnonzero(is_cheap)[np.argsort(np.minimum(up, down)[is_cheap], kind="stable")]
        later_up, later_down = (
            np.minimum.accumulate(np.append(side[order], np.inf)[::-1])[::-1][1:]
            for side in (up, down)
        )
        for group, filling, shedding in zip(groups[order].tolist(), later_up, later_down):
            yield group, Rates(max(0.0, self.price - filling), self.price + shedding)
