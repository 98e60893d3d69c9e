"""Cliques: of literals that exclude each other in pairs, at most one is true.

    sum of the literals  <=  1

A literal is x or 1 - x. Two conflict if some knapsack cannot hold both, even with its other
variables at their kindest. So `x + z <= 1`, two heavy items, and `x <= y` from `d.x <= capacity y`
are all conflicts. The knapsacks are in exact integers, and have the solvers' tolerance in them.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.core.problem import is_fractional
from pyomo_ssal.cuts.inequality import Inequality

_MOST_SEEDS, _MOST_MEMBERS = 500, 200
_LEAST_EXCESS = 0.01
_REMEMBERED_LITERALS = 2000


class CliqueSeparator:
    """Literal j is x[j], and literal width + j is 1 - x[j]."""

    def __init__(self, knapsacks: Knapsacks, clock: Clock) -> None:
        weights, self._width, self._clock = knapsacks.weights, knapsacks.width, clock
        room = knapsacks.capacity - weights.row_sums(np.minimum(weights.value, 0))
        # With each row's heaviest first, an entry conflicts with the first so many of its row.
        order = np.lexsort((-np.abs(weights.value), weights.row))
        size = np.abs(weights.value[order])
        self._literal = (weights.column + self._width * (weights.value < 0))[order]
        self._first = weights.start[weights.row]
        self._count = _heavier_in_row(weights.with_values(size), room[weights.row] - size)
        entries = np.flatnonzero(self._count > (self._first == np.arange(len(size))))
        ones = np.ones(len(entries), np.int64)
        literals = Matrix.from_lengths(ones, self._literal[entries], entries, 2 * self._width)
        #: For each literal, as values, the entries in which it has a conflict.
        self._entries_of = literals.transposed()
        self._rivals = lru_cache(_REMEMBERED_LITERALS)(self._find_rivals)

    def violated_by(self, point: Floats, reduced_costs: Floats) -> Iterator[Inequality]:
        value = np.concatenate((point, 1 - point))
        promise = np.concatenate((reduced_costs, -reduced_costs))
        order = np.lexsort((-promise, -np.round(value, 6)))
        rank = np.argsort(order)
        seeds = order[(is_fractional(value) & (self._entries_of.lengths > 0))[order]]
        seen = set()
        for seed in seeds[:_MOST_SEEDS].tolist():
            self._clock.check()
            rivals = self._rivals(seed)
            rivals = rivals[np.argsort(rank[rivals])]
            members = [seed, *self.among(rivals, value, value[seed])]
            if len(members) > 1 and (key := frozenset(members)) not in seen:
                seen.add(key)
                yield self._inequality(np.array(members))

    def among(self, candidates: Ints, value: Floats, total: float) -> list[int]:
        """Each that conflicts with all before it. Empty unless they bring the total above 1."""
        members: list[int] = []
        while len(candidates) and len(members) < _MOST_MEMBERS:
            if total + value[candidates].sum() <= 1 + _LEAST_EXCESS:
                return []
            members.append(int(candidates[0]))
            total += value[candidates[0]]
            is_rival = np.zeros(len(value), dtype=bool)
            is_rival[self._rivals(members[-1])] = True
            candidates = candidates[is_rival[candidates]]
        return members if total > 1 + _LEAST_EXCESS else []

    def _find_rivals(self, literal: int) -> Ints:
        entries = self._entries_of.entries(literal)[1].astype(np.int64)
        first, count = self._first[entries], self._count[entries]
        shift = first - (np.cumsum(count) - count)
        rivals = np.unique(self._literal[np.repeat(shift, count) + np.arange(count.sum())])
        return rivals[rivals % self._width != literal % self._width]

    def _inequality(self, members: Ints) -> Inequality:
        is_negated = members >= self._width
        values = np.where(is_negated, -1.0, 1.0)
        return Inequality(members % self._width, values, 1 - int(is_negated.sum()), "clique")


def _heavier_in_row(sizes: Matrix, limit: Floats) -> Ints:
    """For each entry, how many of its row exceed its limit. Rows descend; this is a bisection."""
    first = sizes.start[sizes.row]
    low, high = first, sizes.start[sizes.row + 1]
    while np.any(is_open := low < high):
        middle = (low + high) // 2
        is_heavier = is_open & (sizes.value[middle * is_open] > limit)
        low, high = np.where(is_heavier, middle + 1, low), np.where(is_heavier, high, middle)
    return low - first
