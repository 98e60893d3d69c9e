"""Blocks that all see the same items, as bins and sacks do: the bound is easy, the point hard.

Pooling their capacities leaves one knapsack, whose optimum bounds the part's. If its items can
then be split among the blocks, that point is optimal.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Ints, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.knapsack_dp.search import KnapsackDP
from pyomo_ssal.search.lagrangian.records import Model
from pyomo_ssal.search.optima import ONE_OPTIMUM
from pyomo_ssal.search.runner import JobRunner

#: Subset sums are bits of an integer. Heavier weights are divided and rounded up.
_MOST_BITS = 2**15
_SPLITS_PER_TRY = 300
#: For the pooled knapsack.
_MOST_SECONDS = 0.5


@dataclass(frozen=True)
class Pool:
    """Choose among `optional` items and the top's variables: weight.x <= room, for profit.x."""

    part: Part
    model: Model
    #: The model's variable for each item and block, or -1.
    variable: Ints
    optional: Ints
    weight: Ints
    room: int
    profit: Ints
    constant: int

    @classmethod
    def of(cls, part: Part, model: Model) -> Pool | None:
        profit, blocks, links = model.profit, model.blocks, model.links
        top, items = len(blocks.capacity) - 1, blocks.start[-2]
        owner = np.repeat(np.arange(len(profit)), np.diff(links.start).astype(np.int64))
        is_choice = (links.is_choice[links.row] > 0) & (owner < items)
        if not np.array_equal(owner[is_choice], np.arange(items)):
            return None
        rows, first, item = np.unique(links.row[is_choice], return_index=True, return_inverse=True)
        is_alike = all(np.array_equal(a[:items], a[first][item]) for a in (profit, blocks.weight))
        if not is_alike or np.isin(links.row[owner >= items], rows).any():
            return None
        variable = np.full((len(rows), top), -1)
        variable[item, np.repeat(np.arange(top), np.diff(blocks.start)[:top])] = np.arange(items)

        is_needed, switched = links.lower[rows] == 1, np.flatnonzero(blocks.indicator >= 0)
        closing = np.zeros(len(profit), np.int64)
        closing[blocks.indicator[switched]] = (2 * blocks.closed_at - 1)[
            switched
        ] * blocks.capacity[switched]
        room = blocks.capacity[:top].sum() + np.minimum(closing, 0).sum()
        return cls(
            part,
            model,
            variable,
            np.flatnonzero(~is_needed),
            np.concatenate((blocks.weight[first[~is_needed]], closing[items:])),
            int(room - blocks.weight[first[is_needed]].sum()),
            np.concatenate((profit[first[~is_needed]], profit[items:])),
            int(profit[first[is_needed]].sum()) + model.constant,
        )

    def bound(self, runner: JobRunner) -> float:
        best = self._maximiser(self.profit, self.weight, self.room, runner)
        return math.inf if best is None else self.constant + int(self.profit @ best)

    def packings(self, worth: int, runner: JobRunner) -> Iterator[float]:
        """Try to split the roomiest choice that is worth so much. Yields each try's seconds."""
        chosen = self._maximiser(-self.weight, -self.profit, self.constant - worth, runner)
        if chosen is None or self.weight @ chosen > self.room:
            return
        blocks, values = self.model.blocks, np.zeros(len(self.model.column), np.int64)
        values[blocks.start[-2] :] = chosen[len(self.optional) :]
        is_open = (blocks.indicator < 0) | (values[blocks.indicator] != blocks.closed_at)
        bins = np.flatnonzero(is_open[:-1])
        items = np.delete(
            np.arange(len(self.variable)), self.optional[chosen[: len(self.optional)] == 0]
        )
        if len(bins) < 2:
            return
        unit = 1 + int(blocks.capacity[bins].max()) // _MOST_BITS
        weights = -(-blocks.weight[self.variable.max(axis=1)[items]] // unit)
        packing = _Packing(weights.tolist(), (blocks.capacity[bins] // unit).tolist())
        while not packing.improve(_SPLITS_PER_TRY):
            yield 2e-5 * _SPLITS_PER_TRY
        taken = np.concatenate(
            [self.variable[items[own], b] for b, own in zip(bins, packing.contents)]
        )
        values[taken[taken >= 0]] = 1
        point, knapsacks = self.model.to_part(values), self.part.knapsacks
        if np.all(knapsacks.weights.times(point.astype(float)) <= knapsacks.capacity):
            self.part.best_known.offer(int(self.part.profit @ point), point)

    def _maximiser(self, profit: Ints, weight: Ints, room: int, runner: JobRunner) -> Ints | None:
        # Doubled, so that it is never taken for a row that only counts.
        row = Knapsacks(Matrix.from_dense(2.0 * weight[None]), np.array([2.0 * room + 1]))
        part = Part(row, profit, ONE_OPTIMUM, self.part.new_lp)
        if search := KnapsackDP.plan(part):
            with runner.control.at_most(_MOST_SECONDS):
                search.run(runner)
                return part.best_known.solution
        return None


class _Packing:
    """Local search: take the items of two bins, and fill one of them as full as they allow."""

    def __init__(self, weights: list[int], capacities: list[int]) -> None:
        self._weights, self._capacities, self._random = weights, capacities, random.Random(0)
        self.contents: list[list[int]] = [[] for _ in capacities]
        self._room = list(capacities)
        for item in sorted(range(len(weights)), key=weights.__getitem__, reverse=True):
            emptiest = max(range(len(capacities)), key=self._room.__getitem__)
            self.contents[emptiest].append(item)
            self._room[emptiest] -= weights[item]

    def improve(self, splits: int) -> bool:
        """Whether everything fits."""
        room, draw, bins = self._room, self._random, range(len(self._room))
        for _ in range(splits):
            overfull = [each for each in bins if room[each] < 0]
            if not overfull:
                return True
            spacious = [each for each in bins if room[each] > 0] or bins
            one, other = (
                draw.choice(draw.choice((overfull, spacious))),
                draw.choice(draw.choice((bins, spacious))),
            )
            if one != other:
                self._split(*draw.sample((one, other), 2))
        return False

    def _split(self, filled: int, other: int) -> None:
        weights, room = self._weights, self._room
        items = self.contents[filled] + self.contents[other]
        self._random.shuffle(items)
        fits, sums = (2 << self._capacities[filled]) - 1, [1]
        for item in items:
            sums.append((sums[-1] | sums[-1] << weights[item]) & fits)
        load = sums[-1].bit_length() - 1
        left = self._capacities[filled] - load
        passed_on = room[filled] + room[other] - left
        if min(passed_on, 0) < min(room[filled], 0) + min(room[other], 0):
            return
        room[filled], room[other] = left, passed_on
        self.contents[filled], self.contents[other] = [], []
        for item, without in zip(reversed(items), reversed(sums[:-1])):
            is_needed = not without >> load & 1
            self.contents[filled if is_needed else other].append(item)
            load -= weights[item] * is_needed
