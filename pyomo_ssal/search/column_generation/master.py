"""The patterns so far, the LP that mixes them, and the bound that its prices prove.

Put a price p >= 0 on each demand. Any point that meets the needs costs at least

    p.need  -  the sum over the blocks of  the most that (p.pattern - its cost) can be.

That holds for any p, so the LP only decides how good the bound is. Prices are rounded to a fine
grid, and the bound is then worked out in integers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.lp.columns import GrowingLP, Mix
from pyomo_ssal.search.column_generation.blocks import NO_DEMAND, Packing
from pyomo_ssal.search.column_generation.pricing import Priced, Pricer

#: A price counts in steps of one part in this many, and is at most the second number of them.
#: With the limits in `blocks`, no worth can then overflow.
_GRID, _HIGHEST_PRICE = 2**21, 2**40
#: A pattern joins the LP if it would save this share of its cost.
_LEAST_SAVING = 1e-6
#: Pricing first gets so many nodes, and ever more up to the second while it finds nothing.
_FIRST_NODES, _MOST_NODES = 20_000, 30_000_000
_PATTERNS_PER_ROUND = 4


class Pattern(NamedTuple):
    kind: int
    values: Ints
    #: By demand.
    covers: Ints
    cost: int


class Rest(NamedTuple):
    """What is still to be packed, and how many blocks of each kind are left for it."""

    need: Ints
    blocks: Ints

    def after(self, pattern: Pattern) -> Rest:
        blocks = self.blocks.copy()
        blocks[pattern.kind] -= 1
        return Rest((self.need - pattern.covers).clip(0), blocks)


class Master:
    """An unused block costs nothing. One that is used costs its variables, and `opening`."""

    def __init__(self, packing: Packing, opening: int, clock: Clock) -> None:
        self._kinds, self._opening, self._clock = packing.kinds, opening, clock
        self._pricers = [Pricer(kind.rows) for kind in packing.kinds]
        self.whole = Rest(packing.need, np.array([kind.count for kind in packing.kinds]))
        #: No point costs more.
        self.most_cost = sum(
            kind.count * (opening + int(kind.cost @ kind.rows.upper)) for kind in packing.kinds
        )
        self.patterns: list[Pattern] = []
        self._known: set[tuple[int, bytes]] = set()
        self._lp = GrowingLP(len(packing.need) + len(packing.kinds))
        # The LP may miss any row, at a cost that no point has.
        self._misses = len(packing.need) + len(packing.kinds)
        for row in range(self._misses):
            self._lp.add_column(self.most_cost + 1.0, np.array([row]), np.ones(1))

    def by_size(self) -> Iterator[Pattern]:
        """A greedy plan, which also gives the LP its first patterns. Large items go first."""
        size = np.zeros(len(self.whole.need))
        for kind, pricer in zip(self._kinds, self._pricers):
            is_item = kind.demand_of != NO_DEMAND
            share = pricer.block.size[is_item] / (pricer.block.space + 1)
            size[kind.demand_of[is_item]] = np.maximum(size[kind.demand_of[is_item]], share)
        dearest = max(self._opening + kind.cost.sum() for kind in self._kinds)
        # So high that any item is worth a block.
        prices = _on_grid((size + 1e-3) ** 1.2 * min(1e4 * dearest, _HIGHEST_PRICE / _GRID))
        rest = self.whole
        while rest.need.any():
            self._clock.check()
            kinds = np.flatnonzero(rest.blocks > 0).tolist()
            found = (self._priced(kind, prices, rest.need, 0, _FIRST_NODES)[0] for kind in kinds)
            patterns = [pattern for pattern in found if pattern and pattern.covers @ rest.need]
            if not patterns:
                return
            best = max(patterns, key=lambda each: prices @ each.covers / (each.cost + 1e-9))
            self._add(best)
            rest = rest.after(best)
            yield best

    def rounds(self, rest: Rest) -> Iterator[tuple[Mix, int]]:
        """The LP's best mix, and a bound on the cost of the rest, until no pattern improves it."""
        self._lp.set_sides(np.concatenate((rest.need, -rest.blocks)).astype(float))
        bound, nodes = 0, _FIRST_NODES
        while nodes <= _MOST_NODES and (mix := self._lp.minimise()) is not None:
            self._clock.check()
            mix = mix._replace(amounts=mix.amounts[self._misses :])
            yield mix, bound
            known, duals = len(self.patterns), _on_grid(mix.duals)
            prices, rents = duals[: len(rest.need)], duals[len(rest.need) :].tolist()
            extended = (
                self._extend(k, prices, rest.need, rent, nodes) for k, rent in enumerate(rents)
            )
            best, answers = zip(*extended)
            better = self._bound_at_lower_prices(prices, rest, best, bound, nodes)
            better = max(better, self._bound(prices, rest, answers))
            if better > bound:
                yield mix, (bound := better)
            if len(self.patterns) == known:
                if all(answer.is_finished for answer in answers):
                    return
                nodes *= 6

    def _extend(
        self, kind: int, prices: Ints, need: Ints, rent: int, nodes: int
    ) -> tuple[Pattern | None, Priced]:
        """Adds the best pattern if it pays, and then the best of what that leaves, and so on."""
        to_beat = rent + int(_LEAST_SAVING * _GRID)
        pattern, _ = first = self._priced(kind, prices, need, to_beat, nodes)
        for _ in range(_PATTERNS_PER_ROUND):
            if pattern is None or not self._add(pattern):
                break
            need = need * (pattern.covers == 0)
            pattern, _ = self._priced(kind, prices, need, to_beat, _FIRST_NODES // 4)
        return first

    def _priced(
        self, kind: int, prices: Ints, need: Ints, to_beat: int, nodes: int
    ) -> tuple[Pattern | None, Priced]:
        """Worths are on the grid, and net of all costs.

        No block need hold more of an item than is needed: it can do without, at no more cost.
        """
        own, opening = self._kinds[kind], _GRID * self._opening
        is_item = own.demand_of != NO_DEMAND
        price = prices[own.demand_of] * is_item - _GRID * own.cost
        wanted = np.where(is_item, need[own.demand_of], own.rows.upper.astype(np.int64))
        answer = self._pricers[kind].best(price, wanted, to_beat + opening, nodes)
        answer = answer._replace(at_most=answer.at_most - opening)
        if (values := answer.pattern) is None:
            return None, answer
        covers = np.zeros(len(need), np.int64)
        covers[own.demand_of[is_item]] = values[is_item]
        return Pattern(kind, values, covers, self._opening + int(own.cost @ values)), answer

    def _bound(self, prices: Ints, rest: Rest, answers: Sequence[Priced]) -> int:
        """A block may also stay unused, and is then worth nothing."""
        total = sum(price * need for price, need in zip(prices.tolist(), rest.need.tolist()))
        for blocks, answer in zip(rest.blocks.tolist(), answers):
            total -= blocks * max(answer.at_most, 0)
        return -(-total // _GRID)

    def _bound_at_lower_prices(
        self,
        prices: Ints,
        rest: Rest,
        best: Sequence[Pattern | None],
        known: int,
        nodes: int,
    ) -> int:
        """So low that no pattern pays, which is better while there are blocks to spare (Farley)."""
        shares = [
            _GRID * pattern.cost / (1.0 * prices @ pattern.covers + 1)
            for pattern in best
            if pattern is not None
        ]
        worth = 1.0 * prices @ rest.need / _GRID
        if (hoped := math.ceil(worth * min(shares, default=0.0))) <= known:
            return known
        # The lowest prices that round up to that make the search for a pattern shortest.
        lower = np.ceil(prices * (hoped - 1 + 1e-4) / worth).astype(np.int64)
        kinds = range(len(self._kinds))
        return self._bound(
            lower, rest, [self._priced(k, lower, rest.need, 0, nodes)[1] for k in kinds]
        )

    def _add(self, pattern: Pattern) -> bool:
        """Whether it is new."""
        if (key := (pattern.kind, pattern.values.tobytes())) in self._known:
            return False
        self._known.add(key)
        self.patterns.append(pattern)
        rows = np.flatnonzero(pattern.covers)
        own_kind = len(pattern.covers) + pattern.kind
        self._lp.add_column(
            pattern.cost, np.append(rows, own_kind), np.append(pattern.covers[rows], -1)
        )
        return True


def _on_grid(prices: Floats) -> Ints:
    return np.minimum(np.nan_to_num(prices).clip(0) * _GRID, _HIGHEST_PRICE).astype(np.int64)
