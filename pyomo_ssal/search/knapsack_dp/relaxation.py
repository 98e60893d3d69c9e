"""The Lagrangian relaxation of the knapsack row gives the base solution and the cost of each move.

The package's docstring defines those terms, and derives the bound.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, positions_by_label
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.search.knapsack_dp.structure import MultipleChoiceKnapsack


class Move(NamedTuple):
    """Holds a change of options, and the weight and profit that it adds to a solution."""

    weight: int
    profit: int
    #: The options that the move takes or leaves. It flips each variable in an odd number of them.
    options: tuple[int, ...]


NO_MOVE = Move(0, 0, ())


class Family(NamedTuple):
    """Holds a set-up and the groups that need it."""

    #: Opening takes the set-up and the best option of each group, and closing takes none of them.
    #: The base is in one of those two states already, so one of these is `NO_MOVE`.
    opening: Move
    closing: Move
    groups: Ints
    #: The cost of the other move.
    cost: float


class Efficiencies(NamedTuple):
    """Bounds the profit per unit of weight of the moves that are still to come."""

    #: The most profit that a move gains for each unit of weight that it adds.
    adding: float
    #: The least profit that a move loses for each unit of weight that it removes.
    removing: float


class Relaxation:
    """Holds the base solution, its bound and the costs of all moves, at one multiplier."""

    def __init__(self, knapsack: MultipleChoiceKnapsack, multiplier: float) -> None:
        self._knapsack = knapsack
        self.multiplier = multiplier
        group, weight, profit = knapsack.group, knapsack.weight, knapsack.profit
        value = profit - multiplier * weight
        #: Each group's first option, with the number of options at the end; and its best option.
        self._start = np.searchsorted(group, np.arange(group[-1] + 2))
        self._best = np.lexsort((-value, group))[self._start[:-1]]

        base = self._best[group]
        magnitude = np.abs(profit) + multiplier * np.abs(weight)
        error = rounding_margin(0, magnitude + magnitude[base])
        #: The cost of the move to each option. It errs low, so that rounding rules out no move.
        self._cost = np.maximum(value[base] - value - error, 0.0)
        self._cost[self._best] = np.inf  # To stay at the base is not a move.
        self._added_weight = weight - weight[base]

        is_setup = np.isin(np.arange(len(self._best)), knapsack.setup)
        #: The groups that belong to no family.
        self._plain = np.flatnonzero((knapsack.setup < 0) & ~is_setup)
        families = list(self._families(value))
        self.families = sorted(families, key=lambda family: family.cost)

        #: The base solution's options, weight and profit.
        self.options = self._best[self._plain].tolist()
        for family in families:
            self.options += family.closing.options  # There are none if the base has it closed.
        self.weight = int(weight[self.options].sum())
        self.profit = int(profit[self.options].sum())
        #: Covers the rounding in any bound that is formed from these numbers.
        self.rounding = rounding_margin(
            len(value), magnitude.sum() + multiplier * abs(knapsack.capacity)
        )
        self.bound = self.profit + multiplier * (knapsack.capacity - self.weight) + self.rounding

    def _families(self, value: Floats) -> Iterator[Family]:
        """Yield the families. The base opens those whose best options have a positive value."""
        knapsack = self._knapsack
        for setup, groups in positions_by_label(knapsack.setup).items():
            if setup < 0:
                continue
            # A set-up's first option is to be off, and its second to be on.
            options = [self._start[setup] + 1, *self._best[groups].tolist()]
            weight = int(knapsack.weight[options].sum())
            profit = int(knapsack.profit[options].sum())
            open_value = float(value[options].sum())
            if open_value > 0:
                yield Family(NO_MOVE, Move(-weight, -profit, tuple(options)), groups, open_value)
            else:
                yield Family(Move(weight, profit, tuple(options)), NO_MOVE, groups, -open_value)

    def moves(self, group: int, gap: float) -> list[Move]:
        """Return the group's moves that cost at most the gap."""
        profit, base = self._knapsack.profit, int(self._best[group])
        return [
            Move(
                int(self._added_weight[option]), int(profit[option] - profit[base]), (base, option)
            )
            for option in range(self._start[group], self._start[group + 1])
            if self._cost[option] <= gap
        ]

    def core_order(
        self, gap: float, groups: Ints | None = None
    ) -> Iterator[tuple[int, Efficiencies]]:
        """Yield each group that has a move within the gap, with the later groups' efficiencies.

        Groups whose profit per weight is nearest to the multiplier come first. By default the
        groups are those that belong to no family.
        """
        groups = self._plain if groups is None else groups
        # A move's profit per weight differs from the multiplier by its cost per weight.
        with np.errstate(divide="ignore", invalid="ignore"):
            distance = np.where(self._cost <= gap, self._cost / np.abs(self._added_weight), np.inf)

        def least_distance(is_counted: Mask) -> Floats:
            counted = np.where(is_counted, distance, np.inf)
            return np.minimum.reduceat(counted, self._start[:-1])[groups]

        up = least_distance(self._added_weight > 0)
        down = least_distance(self._added_weight < 0)
        has_move = np.minimum.reduceat(self._cost, self._start[:-1])[groups] <= gap
        order = np.flatnonzero(has_move)[np.argsort(np.minimum(up, down)[has_move], kind="stable")]
        later_up, later_down = _least_after(up[order]), _least_after(down[order])
        for group, below, above in zip(groups[order].tolist(), later_up, later_down):
            yield group, Efficiencies(max(0.0, self.multiplier - below), self.multiplier + above)


def _least_after(values: Floats) -> Floats:
    """Return, for each position, the least of the later values, or infinity after the last."""
    return np.minimum.accumulate(np.append(values, np.inf)[::-1])[::-1][1:]
