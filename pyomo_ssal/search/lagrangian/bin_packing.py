"""A local search that packs given items into given bins, by subset sums over two bins at a time."""

from __future__ import annotations

import random


class BinPacking:
    """Holds a bin for every item. Bins may be overfull, and no move adds to the total excess."""

    def __init__(self, weights: list[int], capacities: list[int]) -> None:
        """Put each item, the heaviest first, into the bin with the most residual capacity."""
        self._weights, self._capacities = weights, capacities
        self._random = random.Random(0)
        #: The items in each bin.
        self.contents: list[list[int]] = [[] for _ in capacities]
        self._residual = list(capacities)
        for item in sorted(range(len(weights)), key=weights.__getitem__, reverse=True):
            emptiest = max(range(len(capacities)), key=self._residual.__getitem__)
            self.contents[emptiest].append(item)
            self._residual[emptiest] -= weights[item]

    def improve(self, moves: int) -> bool:
        """Repack up to this many pairs of bins, and return whether everything was seen to fit."""
        residual, draw, bins = self._residual, self._random, range(len(self._residual))
        for _ in range(moves):
            overfull = [each for each in bins if residual[each] < 0]
            if not overfull:
                return True
            underfull = [each for each in bins if residual[each] > 0] or bins
            one = draw.choice(draw.choice((overfull, underfull)))
            other = draw.choice(draw.choice((bins, underfull)))
            if one != other:
                self._repack(*draw.sample((one, other), 2))
        return False

    def _repack(self, filled: int, other: int) -> None:
        """Fill one bin as full as the items of both allow, and put the rest into the other."""
        weights, residual = self._weights, self._residual
        items = self.contents[filled] + self.contents[other]
        self._random.shuffle(items)
        # Bit s of sums[k] says whether some of the first k items weigh exactly s.
        within_capacity = (2 << self._capacities[filled]) - 1
        sums = [1]
        for item in items:
            sums.append((sums[-1] | sums[-1] << weights[item]) & within_capacity)
        load = sums[-1].bit_length() - 1
        left_in_filled = self._capacities[filled] - load
        left_in_other = residual[filled] + residual[other] - left_in_filled
        excess_before = max(-residual[filled], 0) + max(-residual[other], 0)
        if -left_in_other > excess_before:
            return
        residual[filled], residual[other] = left_in_filled, left_in_other
        self.contents[filled], self.contents[other] = [], []
        for item, sums_without in zip(reversed(items), reversed(sums[:-1])):
            if (sums_without >> load) & 1:
                self.contents[other].append(item)
            else:
                self.contents[filled].append(item)
                load -= weights[item]
