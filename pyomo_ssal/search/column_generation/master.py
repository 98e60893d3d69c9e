"""The restricted master problem: the patterns so far, their LP, and the bound from its duals.

Give each demand a dual value u >= 0. Any solution that meets the demands costs at least

    u.demand  -  the sum over the blocks of  the most that (u.covers - cost) can be for a pattern.

That holds for any u, so the LP only decides how good the bound is. The duals are rounded to a fine
grid, and the bound is then worked out in integers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.lp.columns import MasterLP, MasterSolution
from pyomo_ssal.search.column_generation.blocks import NO_DEMAND, Packing
from pyomo_ssal.search.column_generation.pricing import Pricer, PricingResult

#: Duals and the values of patterns are multiplied by this, and held as integers.
_GRID = 2**21
#: The cap on a dual after that. With the limits in `blocks`, no pattern's value can overflow.
_HIGHEST_DUAL = 2**40
#: A pattern joins the LP if its reduced cost is negative by more than this.
_LEAST_SAVING = 1e-6
#: Pricing starts with the first number of nodes, and gets more while it finds nothing.
_FIRST_NODES, _MOST_NODES = 20_000, 30_000_000
#: The most patterns of one kind that a round adds.
_PATTERNS_PER_ROUND = 4


class Pattern(NamedTuple):
    """Holds one way to fill a block of some kind."""

    kind: int
    #: The setting of each of the block's variables.
    values: Ints
    #: How much it gives to each demand.
    covers: Ints
    cost: int


class Residual(NamedTuple):
    """Holds the demands that are still to be met, and how many blocks of each kind are left."""

    demand: Ints
    blocks: Ints

    def can_use(self, pattern: Pattern) -> bool:
        """Whether a block is left for the pattern, and it covers something that is still needed."""
        return bool(self.blocks[pattern.kind] and pattern.covers @ self.demand)

    def after(self, pattern: Pattern) -> Residual:
        blocks = self.blocks.copy()
        blocks[pattern.kind] -= 1
        return Residual((self.demand - pattern.covers).clip(0), blocks)


class Master:
    """Generates the patterns of a packing, and keeps the LP over them.

    The LP has a row for each demand, and then a convexity row for each kind, which limits its
    blocks. An unused block costs nothing. A used one costs `fixed_cost`, plus its variables' costs.
    """

    def __init__(self, packing: Packing, fixed_cost: int, clock: Clock) -> None:
        self._kinds, self._fixed_cost, self._clock = packing.kinds, fixed_cost, clock
        self._pricers = [Pricer(kind.rows) for kind in packing.kinds]
        #: The problem before any pattern is fixed.
        self.root = Residual(packing.demand, np.array([kind.count for kind in packing.kinds]))
        #: No solution costs more than this.
        self.most_cost = sum(
            kind.count * (fixed_cost + int(kind.cost @ kind.rows.upper)) for kind in packing.kinds
        )
        self.patterns: list[Pattern] = []
        self._known: set[tuple[int, bytes]] = set()
        # Each row has an artificial column, at a cost that no solution has, so the LP is feasible.
        self._artificials = rows = len(packing.demand) + len(packing.kinds)
        self._lp = MasterLP(rows)
        for row in range(rows):
            self._lp.add_column(self.most_cost + 1.0, np.array([row]), np.ones(1))

    def greedy_patterns(self) -> Iterator[Pattern]:
        """Fill one block after another, large items first. This gives the LP its first patterns."""
        duals, residual = self._duals_by_size(), self.root
        while residual.demand.any():
            self._clock.check()
            patterns = []
            for kind in np.flatnonzero(residual.blocks > 0).tolist():
                pattern, _ = self._price(kind, duals, residual.demand, 0, _FIRST_NODES)
                if pattern is not None and residual.can_use(pattern):
                    patterns.append(pattern)
            if not patterns:
                return
            best = max(patterns, key=lambda each: duals @ each.covers / (each.cost + 1e-9))
            self._add(best)
            residual = residual.after(best)
            yield best

    def _duals_by_size(self) -> Ints:
        """Return made-up duals that favour large items, so high that any item is worth a block."""
        size = np.zeros(len(self.root.demand))
        for kind, pricer in zip(self._kinds, self._pricers):
            is_item = kind.demand_of != NO_DEMAND
            share = pricer.block.size[is_item] / (pricer.block.surrogate_capacity + 1)
            size[kind.demand_of[is_item]] = np.maximum(size[kind.demand_of[is_item]], share)
        block_cost = max(self._fixed_cost + kind.cost.sum() for kind in self._kinds)
        return _on_grid((size + 1e-3) ** 1.2 * min(1e4 * block_cost, _HIGHEST_DUAL / _GRID))

    def rounds(self, residual: Residual) -> Iterator[tuple[MasterSolution, int]]:
        """Generate columns until no pattern improves the LP, or pricing has run out of nodes.

        Yield the LP's solution and a lower bound on the residual's cost, whenever either is new.
        """
        self._lp.set_right_hand_sides(
            np.concatenate((residual.demand, -residual.blocks)).astype(float)
        )
        bound, nodes = 0, _FIRST_NODES
        while nodes <= _MOST_NODES and (mix := self._lp.minimise()) is not None:
            self._clock.check()
            mix = mix._replace(amounts=mix.amounts[self._artificials :])
            yield mix, bound
            patterns_before = len(self.patterns)
            duals, convexity_duals = np.split(_on_grid(mix.duals), [len(residual.demand)])
            priced = [
                self._add_columns(kind, duals, residual.demand, convexity_dual, nodes)
                for kind, convexity_dual in enumerate(convexity_duals.tolist())
            ]
            best_patterns, results = zip(*priced)
            new_bound = max(
                self._farley_bound(duals, residual, best_patterns, bound, nodes),
                self._lagrangian_bound(duals, residual, results),
            )
            if new_bound > bound:
                bound = new_bound
                yield mix, bound
            if len(self.patterns) == patterns_before:
                if all(result.is_finished for result in results):
                    return
                nodes *= 6

    def _add_columns(
        self, kind: int, duals: Ints, demand: Ints, convexity_dual: int, nodes: int
    ) -> tuple[Pattern | None, PricingResult]:
        """Add the best pattern if it improves the LP, then the best for other demands, and so on.

        Return the outcome of the first pricing, which is the only one that gives a bound.
        """
        cutoff = convexity_dual + int(_LEAST_SAVING * _GRID)
        best, result = self._price(kind, duals, demand, cutoff, nodes)
        pattern = best
        for _ in range(_PATTERNS_PER_ROUND):
            if pattern is None or not self._add(pattern):
                break
            demand = np.where(pattern.covers == 0, demand, 0)
            pattern, _ = self._price(kind, duals, demand, cutoff, _FIRST_NODES // 4)
        return best, result

    def _price(
        self, kind: int, duals: Ints, demand: Ints, cutoff: int, nodes: int
    ) -> tuple[Pattern | None, PricingResult]:
        """Return a pattern whose value beats the cutoff, or None, and a bound on all values.

        Values are on the grid, and net of all costs. Items are limited to their demands. That keeps
        a cheapest solution, since a block can do without the excess at no more cost.
        """
        block, fixed_cost = self._kinds[kind], _GRID * self._fixed_cost
        is_item = block.demand_of != NO_DEMAND
        profit = np.where(is_item, duals[block.demand_of], 0) - _GRID * block.cost
        limit = np.where(is_item, demand[block.demand_of], block.rows.upper.astype(np.int64))
        result = self._pricers[kind].best(profit, limit, cutoff + fixed_cost, nodes)
        result = result._replace(bound=result.bound - fixed_cost)
        if (values := result.pattern) is None:
            return None, result
        covers = np.zeros(len(demand), np.int64)
        covers[block.demand_of[is_item]] = values[is_item]
        return Pattern(kind, values, covers, self._fixed_cost + int(block.cost @ values)), result

    def _lagrangian_bound(
        self, duals: Ints, residual: Residual, results: Sequence[PricingResult]
    ) -> int:
        """Return the bound in this module's docstring, rounded up since costs are integers.

        A block may also stay unused, and then has the value 0. Python's integers cannot overflow.
        """
        total = sum(dual * demand for dual, demand in zip(duals.tolist(), residual.demand.tolist()))
        for blocks, result in zip(residual.blocks.tolist(), results):
            total -= blocks * max(result.bound, 0)
        return (total + _GRID - 1) // _GRID

    def _farley_bound(
        self,
        duals: Ints,
        residual: Residual,
        best_patterns: Sequence[Pattern | None],
        known_bound: int,
        nodes: int,
    ) -> int:
        """Return the bound at duals that are scaled down until no pattern has a positive value.

        That is the better bound while there are blocks to spare (Farley). The scale is only a
        guess, so pricing runs again at the new duals. A guess that is no better is not tried.
        """
        scales = [
            _GRID * pattern.cost / (duals.astype(float) @ pattern.covers + 1)
            for pattern in best_patterns
            if pattern is not None
        ]
        demand_value = duals.astype(float) @ residual.demand / _GRID
        target = math.ceil(demand_value * min(scales, default=0.0))
        if target <= known_bound:
            return known_bound
        # The lowest duals whose bound rounds up to the target make pricing quickest.
        scaled = np.ceil(duals * (target - 1 + 1e-4) / demand_value).astype(np.int64)
        kinds = range(len(self._kinds))
        results = [self._price(kind, scaled, residual.demand, 0, nodes)[1] for kind in kinds]
        return self._lagrangian_bound(scaled, residual, results)

    def _add(self, pattern: Pattern) -> bool:
        """Add the pattern to the LP unless it is there already, and return whether it was new."""
        if (key := (pattern.kind, pattern.values.tobytes())) in self._known:
            return False
        self._known.add(key)
        self.patterns.append(pattern)
        rows = np.flatnonzero(pattern.covers)
        convexity_row = len(pattern.covers) + pattern.kind
        self._lp.add_column(
            pattern.cost, np.append(rows, convexity_row), np.append(pattern.covers[rows], -1)
        )
        return True


def _on_grid(duals: Floats) -> Ints:
    """Return the duals as integers from 0 to `_HIGHEST_DUAL`, whatever the LP has answered."""
    return np.minimum(np.nan_to_num(duals).clip(0) * _GRID, _HIGHEST_DUAL).astype(np.int64)
