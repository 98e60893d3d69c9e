"""A search sums up its best solutions in a record whose size does not grow with the ties."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask

#: Minus infinity as a profit. It is far enough from the ends of int64 for sums not to overflow.
NOTHING = -(2**60)
#: Plus infinity as a cap.
NO_CAP = 2**60
#: The margin of a search that looks only for better solutions, and so for no ties.
ONE_OPTIMUM = -1
#: Past this many optima a search stops listing them, and claims no backbone.
MOST_TIES = 1_000_000


@dataclass(frozen=True)
class Optima:
    """Holds the best and second-best profits so far, and what the best solutions have in common.

    Solutions and sets of variables are Python integers, with bit j for variable j. Once a search
    is complete, no field that a cut uses depends on the order in which solutions were found.
    """

    #: How far below the best profit the search looks for the second best.
    margin: int
    #: A profit that an earlier search attained.
    attained: int = NOTHING
    best: int = NOTHING
    second: int = NOTHING
    #: How many best solutions were found one by one. It only says when to stop: see `MOST_TIES`.
    listed: int = 0
    #: The variables that are 1 in all best solutions, and those that are 1 in at least one.
    always: int = 0
    ever: int = 0
    #: The best solution that is least as an integer.
    representative: int = 0
    #: A profit above the cap counts as equal to the cap.
    cap: int = NO_CAP

    @classmethod
    def of_solution(cls, margin: int, profit: int, solution: Ints | Mask, varies: Mask) -> Optima:
        """Build the record from one optimum and the variables on which others may differ."""
        bits, varying = _pack(solution), _pack(varies)
        return cls(
            margin, best=profit, always=bits & ~varying, ever=bits | varying, representative=bits
        )

    @property
    def cutoff(self) -> int:
        """Return the least profit of a solution that could change the record.

        Such a solution is within the margin of the best, and beats the second best. After
        `MOST_TIES` ties it must beat the best.
        """
        known = min(max(self.attained, self.best), self.cap)
        cutoff = max(known - self.margin, self.second + 1)
        return max(cutoff, self.best + 1) if self.listed > MOST_TIES else cutoff

    @property
    def found(self) -> bool:
        """Whether any profit has been attained, in this search or before it."""
        return max(self.attained, self.best) > NOTHING

    @property
    def gap_to_second(self) -> int:
        """Return the least profit that a solution loses if it differs on the backbone.

        The search looked no further than the margin, so it proves no more than one beyond that.
        """
        return min(self.best - self.second, self.margin + 1)

    def merged(self, other: Optima) -> Optima:
        """Return the combined outcome of two searches of disjoint regions."""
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

    def solution(self, width: int) -> Mask:
        """Return the representative optimum."""
        return _unpack(self.representative, width)

    def backbone(self, width: int) -> Mask:
        """Return the variables on which all optima are proved to agree."""
        if self.listed > MOST_TIES or self.margin == ONE_OPTIMUM:
            return np.zeros(width, dtype=bool)
        return ~_unpack(self.always ^ self.ever, width)


def _pack(values: Ints | Mask) -> int:
    return int.from_bytes(np.packbits(values.astype(bool), bitorder="little").tobytes(), "little")


def _unpack(bits: int, width: int) -> Mask:
    packed = np.frombuffer(bits.to_bytes(width // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=width, bitorder="little").astype(bool)
