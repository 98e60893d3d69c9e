"""Compiled kernels count their solutions in a `Tally`, which is `Optima` in mutable arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.optima import MOST_TIES, NOTHING, Optima

#: The positions in `Tally.score`.
CUTOFF, BEST, SECOND, LISTED = range(4)


class Tally(NamedTuple):
    """Holds the fields of `Optima`. Solutions are 64-bit words, with a bit for each variable."""

    margin: int
    cap: int
    #: The cutoff, the best and second-best profits, and the number of best solutions listed.
    score: Ints
    #: The kernel writes a solution here before it counts that solution.
    solution: Ints
    always: Ints
    ever: Ints
    representative: Ints

    @classmethod
    def empty(cls, known: Optima, words: int) -> Tally:
        """Return a tally with no solutions, which prunes at the cutoff of `known`."""
        score = np.array([known.cutoff, NOTHING, NOTHING, 0])
        return cls(known.margin, known.cap, score, *np.zeros((4, words), np.uint64))

    @classmethod
    def continuing(cls, known: Optima, words: int) -> Tally:
        """Return a tally that also holds the best solutions of `known`, counted as one."""
        tally = cls.empty(known, words)
        tally.score[BEST] = known.best
        tally.score[LISTED] = 1 if known.best > NOTHING else 0
        tally.always[:] = _as_words(known.always, words)
        tally.ever[:] = _as_words(known.ever, words)
        tally.representative[:] = _as_words(known.representative, words)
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


def _as_words(bits: int, words: int) -> Ints:
    return np.frombuffer(bits.to_bytes(8 * words, "little"), "<u8")


def _as_integer(words: Ints) -> int:
    return int.from_bytes(words.astype("<u8").tobytes(), "little")


@inlined
def needs_solution(tally: Tally, profit: int) -> bool:
    """Whether `tally.solution` must be filled in before a solution of this profit is counted."""
    return min(profit, tally.cap) >= max(tally.score[CUTOFF], tally.score[BEST])


@inlined
def count_solution(tally: Tally, profit: int) -> None:
    """Count a feasible solution, and raise the cutoff by the rule of `Optima.cutoff`."""
    score = tally.score
    profit = min(profit, tally.cap)
    if profit < score[CUTOFF]:
        return
    if profit > score[BEST]:
        score[SECOND] = score[BEST]
        score[BEST] = profit
        score[LISTED] = 0
    if profit < score[BEST]:
        score[SECOND] = profit
    else:
        _add_tie(tally)
    score[CUTOFF] = max(score[CUTOFF], score[BEST] - tally.margin, score[SECOND] + 1)
    if score[LISTED] > MOST_TIES:
        score[CUTOFF] = max(score[CUTOFF], score[BEST] + 1)


@inlined
def _add_tie(tally: Tally) -> None:
    """Add `tally.solution` to the best solutions."""
    is_first = tally.score[LISTED] == 0
    is_smaller = False
    for word in range(len(tally.solution)):
        bits = tally.solution[word]
        tally.always[word] = bits if is_first else tally.always[word] & bits
        tally.ever[word] = bits if is_first else tally.ever[word] | bits
        if bits != tally.representative[word]:  # The highest word that differs decides.
            is_smaller = bits < tally.representative[word]
    if is_first or is_smaller:
        for word in range(len(tally.solution)):
            tally.representative[word] = tally.solution[word]
    tally.score[LISTED] += 1
