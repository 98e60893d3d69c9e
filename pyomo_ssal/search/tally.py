"""`Optima` as arrays that a kernel can update. A point has a bit for each variable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.optima import MOST_TIES, NOTHING, Optima

CUTOFF, BEST, SECOND, LISTED = range(4)


class Tally(NamedTuple):
    margin: int
    cap: int
    score: Ints
    #: The point that is being counted.
    point: Ints
    always: Ints
    ever: Ints
    representative: Ints

    @classmethod
    def empty(cls, known: Optima, words: int) -> Tally:
        """It takes only the floor from what is known."""
        score = np.array([known.cutoff, NOTHING, NOTHING, 0])
        return cls(known.margin, known.cap, score, *np.zeros((4, words), np.uint64))

    @classmethod
    def continuing(cls, known: Optima, words: int) -> Tally:
        """It also holds the known maximisers, as if they were one."""
        tally = cls.empty(known, words)
        tally.score[BEST], tally.score[LISTED] = known.best, known.best > NOTHING
        tally.always[:], tally.ever[:], tally.representative[:] = (
            np.frombuffer(bits.to_bytes(8 * words, "little"), "<u8")
            for bits in (known.always, known.ever, known.representative)
        )
        return tally

    def optima(self) -> Optima:
        best, second, listed = self.score[BEST:].tolist()
        return Optima(
            self.margin,
            best=best,
            second=second,
            listed=listed,
            always=_as_integer(self.always),
            ever=_as_integer(self.ever),
            representative=_as_integer(self.representative),
        )


def _as_integer(words: Ints) -> int:
    return int.from_bytes(words.astype("<u8").tobytes(), "little")


@inlined
def needs_point(tally: Tally, profit: int) -> bool:
    """Whether `tally.point` must hold a point of this profit before it is counted."""
    return min(profit, tally.cap) >= max(tally.score[CUTOFF], tally.score[BEST])


@inlined
def count_point(tally: Tally, profit: int) -> None:
    score, profit = tally.score, min(profit, tally.cap)
    if profit < score[CUTOFF]:
        return
    if profit > score[BEST]:
        score[SECOND], score[BEST], score[LISTED] = score[BEST], profit, 0
    if profit < score[BEST]:
        score[SECOND] = profit
    else:
        _add_tie(tally)
    saturated = score[BEST] + 1 if score[LISTED] > MOST_TIES else NOTHING
    score[CUTOFF] = max(score[CUTOFF], score[BEST] - tally.margin, score[SECOND] + 1, saturated)


@inlined
def _add_tie(tally: Tally) -> None:
    first, smaller = tally.score[LISTED] == 0, False
    for word in range(len(tally.point)):
        bits = tally.point[word]
        tally.always[word] = bits if first else tally.always[word] & bits
        tally.ever[word] = bits if first else tally.ever[word] | bits
        if bits != tally.representative[word]:
            smaller = bits < tally.representative[word]
    if first or smaller:
        for word in range(len(tally.point)):
            tally.representative[word] = tally.point[word]
    tally.score[LISTED] += 1
