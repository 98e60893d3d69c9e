"""Separates clique cuts, by a greedy search in the conflict graph of the knapsacks.

    sum of the literals  <=  1

Accepts knapsacks over binaries. A literal is x or 1 - x. Two literals conflict if some knapsack
cannot hold both, even with its other variables at their most favourable values. So `x + z <= 1`,
two heavy items, and `x <= y` from `d.x <= capacity y` are all conflicts.

It is valid because any two of its literals conflict, so at most one is true. The knapsacks are in
exact integers, and have the solvers' tolerance in them.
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

#: The most literals from which cliques are grown in one round, and the most in one clique.
_MOST_SEEDS = 500
_MOST_MEMBERS = 200
#: A clique is violated if its values add up to this much more than 1.
_LEAST_EXCESS = 0.01
_CACHED_LITERALS = 2000


class CliqueSeparator:
    """Holds the conflict graph implicitly, as sorted rows, and grows cliques in it.

    Literal j is x[j], and literal width + j is 1 - x[j].
    """

    def __init__(self, knapsacks: Knapsacks, clock: Clock) -> None:
        self._width = knapsacks.width
        self._clock = clock
        weights = knapsacks.weights
        # Complementing the variables of negative weight leaves this capacity for the literals.
        residual = knapsacks.capacity - weights.row_sums(np.minimum(weights.value, 0))
        # Each row is sorted heaviest first. An entry then conflicts with the `_count` entries from
        # `_first` on, which is the start of its row.
        order = np.lexsort((-np.abs(weights.value), weights.row))
        size = np.abs(weights.value[order])
        self._literal = (weights.column + np.where(weights.value < 0, self._width, 0))[order]
        self._first = weights.start[weights.row]
        self._count = _heavier_in_row(weights.with_values(size), residual[weights.row] - size)
        # A count of 1 for the heaviest entry is only that entry itself.
        is_heaviest = self._first == np.arange(len(size))
        entries = np.flatnonzero(self._count > np.where(is_heaviest, 1, 0))
        ones = np.ones(len(entries), np.int64)
        literals = Matrix.from_lengths(ones, self._literal[entries], entries, 2 * self._width)
        #: A row for each literal, whose values are the entries in which it has a conflict.
        self._entries_of = literals.transposed()
        self._neighbours = lru_cache(_CACHED_LITERALS)(self._find_neighbours)

    def violated_by(self, point: Floats, reduced_costs: Floats) -> Iterator[Inequality]:
        """Yield the violated cliques that grow from fractional literals, largest values first."""
        value = np.concatenate((point, 1 - point))
        reduced_cost = np.concatenate((reduced_costs, -reduced_costs))
        order = np.lexsort((-reduced_cost, -np.round(value, 6)))
        rank = np.argsort(order)
        seeds = order[(is_fractional(value) & (self._entries_of.lengths > 0))[order]]
        seen = set()
        for seed in seeds[:_MOST_SEEDS].tolist():
            self._clock.check()
            neighbours = self._neighbours(seed)
            neighbours = neighbours[np.argsort(rank[neighbours])]
            members = [seed, *self.greedy_clique(neighbours, value, value[seed])]
            if len(members) > 1 and (key := frozenset(members)) not in seen:
                seen.add(key)
                yield self._inequality(np.array(members))

    def greedy_clique(self, candidates: Ints, value: Floats, total: float) -> list[int]:
        """Take each candidate in turn that conflicts with all those taken before it.

        Returns an empty list unless their values bring `total` above 1.
        """
        members: list[int] = []
        while len(candidates) and len(members) < _MOST_MEMBERS:
            if total + value[candidates].sum() <= 1 + _LEAST_EXCESS:
                return []
            members.append(int(candidates[0]))
            total += value[candidates[0]]
            is_neighbour = np.zeros(len(value), dtype=bool)
            is_neighbour[self._neighbours(members[-1])] = True
            candidates = candidates[is_neighbour[candidates]]
        return members if total > 1 + _LEAST_EXCESS else []

    def _find_neighbours(self, literal: int) -> Ints:
        """Return the literals of other variables that conflict with this one."""
        entries = self._entries_of.entries(literal)[1].astype(np.int64)
        first, count = self._first[entries], self._count[entries]
        # This joins the ranges from first to first + count.
        shift = first - (np.cumsum(count) - count)
        neighbours = np.unique(self._literal[np.repeat(shift, count) + np.arange(count.sum())])
        return neighbours[neighbours % self._width != literal % self._width]

    def _inequality(self, members: Ints) -> Inequality:
        is_negated = members >= self._width
        values = np.where(is_negated, -1.0, 1.0)
        return Inequality(members % self._width, values, 1 - int(is_negated.sum()), "clique")


def _heavier_in_row(sizes: Matrix, limit: Floats) -> Ints:
    """Return, for each entry, how many entries of its row exceed that entry's limit.

    Each row must descend. All entries are bisected at once.
    """
    first = sizes.start[sizes.row]
    low, high = first, sizes.start[sizes.row + 1]
    while np.any(is_open := low < high):
        middle = (low + high) // 2
        is_heavier = is_open & (sizes.value[np.where(is_open, middle, 0)] > limit)
        low = np.where(is_heavier, middle + 1, low)
        high = np.where(is_heavier, high, middle)
    return low - first
