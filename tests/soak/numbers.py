"""The numbers of one case, with the twists that lie in them."""

import numpy as np


class Numbers:
    def __init__(self, random):
        self.random = random
        self.heaviest = self.one_of(6, 30, 100, 100, 1000, 10**7)
        self.dearest = self.one_of(3, 40, 1000, 10**6)
        #: Profit for a unit of weight, where all ratios are tied.
        self.ratio = self.one_of(1, 3, 7) if self.chance(0.3) else None
        self.is_correlated = self.chance(0.3)
        self.has_duplicates = self.chance(0.2)
        self.fills_exactly = self.chance(0.35)
        self.has_zeros = self.chance(0.15)
        self.has_negatives = self.chance(0.12)
        #: A few models are too large to enumerate, so that the searches branch deeply.
        self.growth = self.one_of(2, 3) if self.chance(0.05) else 1

    def chance(self, probability):
        return bool(self.random.random() < probability)

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def between(self, least, most, shape=None):
        drawn = self.random.integers(least, most + 1, shape)
        return int(drawn) if shape is None else drawn

    def size(self, least, most):
        return self.between(least * self.growth, most * self.growth)

    def subset(self, columns, least, most):
        size = min(self.between(least, most), len(columns))
        return self.random.choice(columns, size, replace=False)

    def taken(self, count, share=0.45):
        return self.random.random(count) < share

    def weights(self, *shape):
        return self._twisted(self.between(max(1, self.heaviest // 6), self.heaviest, shape))

    def block_weights(self, blocks, items):
        """Each block has its own, or they are twins, or twins but for one number."""
        if self.chance(0.4):
            return self.weights(blocks, items)
        weights = np.tile(self.weights(items), (blocks, 1))
        weights[-1, -1] += self.chance(0.2)
        return weights

    def profits(self, weights):
        if self.ratio:
            return self.ratio * weights
        return self.is_correlated * weights + self.costs(*weights.shape)

    def costs(self, *shape):
        return self._twisted(self.between(1, self.dearest, shape))

    def room(self):
        """What the planted point leaves of a capacity."""
        return 0 if self.fills_exactly else self.between(0, self.heaviest)

    def _twisted(self, numbers):
        if self.has_zeros:
            numbers *= self.random.random(numbers.shape) > 0.15
        if self.has_negatives:
            numbers *= np.where(self.random.random(numbers.shape) < 0.15, -1, 1)
        if self.has_duplicates:
            numbers = numbers[..., np.arange(numbers.shape[-1]) // 3 * 3]
        return numbers
