"""What a search remembers about its best points, in space that does not grow with ties."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask

#: Below any profit, and far enough from the ends of int64 for sums not to overflow.
NOTHING = -(2**60)
NO_CAP = 2**60
#: As a margin: look only for better points, and so for no tie.
ONE_OPTIMUM = -1
#: Past this many maximisers the search stops listing them, and claims no variable is settled.
MOST_TIES = 1_000_000


@dataclass(frozen=True)
class Optima:
    """Points are Python integers, with bit j for variable j.

    Once a search is complete, every field that a cut uses is the same in whatever order the
    points were met.
    """

    #: How far below the best profit the search looks for the second best.
    margin: int
    #: A profit that an earlier search attained.
    attained: int = NOTHING
    best: int = NOTHING
    second: int = NOTHING
    #: How many maximisers were met one by one. It only says when to stop: see `MOST_TIES`.
    listed: int = 0
    #: The variables that are 1 in all maximisers, those that are 1 in some, and the least one.
    always: int = 0
    ever: int = 0
    representative: int = 0
    #: A higher profit counts as this.
    cap: int = NO_CAP

    @classmethod
    def of_point(cls, margin: int, profit: int, point: Ints | Mask, varies: Mask) -> Optima:
        """From a maximiser, and the variables on which others may differ from it."""
        bits, varying = _pack(point), _pack(varies)
        return cls(
            margin, best=profit, always=bits & ~varying, ever=bits | varying, representative=bits
        )

    @property
    def cutoff(self) -> int:
        """A point worth less than this would change nothing."""
        saturated = self.best + 1 if self.listed > MOST_TIES else NOTHING
        known = min(max(self.attained, self.best), self.cap)
        return max(known - self.margin, self.second + 1, saturated)

    @property
    def found(self) -> bool:
        return max(self.attained, self.best) > NOTHING

    @property
    def gap_to_second(self) -> int:
        """Every point that differs on a settled variable is worth at least this much less."""
        return min(self.best - self.second, self.margin + 1)

    def merged(self, other: Optima) -> Optima:
        """The outcome of two searches of disjoint regions."""
        better, worse = (other, self) if other.best > self.best else (self, other)
        if worse.best < better.best:
            second = max(better.second, worse.best)
            return replace(better, attained=self.attained, second=second, cap=self.cap)
        return replace(
            self,
            second=max(self.second, other.second),
            listed=self.listed + other.listed,
            always=self.always & other.always,
            ever=self.ever | other.ever,
            representative=min(self.representative, other.representative),
        )

    def point(self, width: int) -> Mask:
        return _unpack(self.representative, width)

    def backbone(self, width: int) -> Mask:
        """The variables on which all maximisers are proved to agree."""
        if self.listed > MOST_TIES or self.margin == ONE_OPTIMUM:
            return np.zeros(width, dtype=bool)
        return ~_unpack(self.always ^ self.ever, width)


def _pack(point: Ints | Mask) -> int:
    return int.from_bytes(np.packbits(point.astype(bool), bitorder="little").tobytes(), "little")


def _unpack(bits: int, width: int) -> Mask:
    packed = np.frombuffer(bits.to_bytes(width // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=width, bitorder="little").astype(bool)
