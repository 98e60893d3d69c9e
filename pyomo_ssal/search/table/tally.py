"""`Optima` as arrays that a kernel can update."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.optima import MOST_TIES, NOTHING, Optima
from pyomo_ssal.search.table.building import Table
from pyomo_ssal.search.table.records import Moves, Stack

FLOOR, BEST, SECOND, TIES = range(4)


class Tally(NamedTuple):
    margin: int
    cap: int
    score: Ints
    origin: Ints
    point: Ints
    always: Ints
    ever: Ints
    witness: Ints

    @classmethod
    def empty(cls, known: Optima, origin: Ints) -> Tally:
        score = np.array([known.floor, NOTHING, NOTHING, 0])
        return cls(known.margin, known.cap, score, origin, *np.zeros((4, len(origin)), np.uint64))

    def optima(self) -> Optima:
        best, second, ties = self.score[BEST:].tolist()
        always, ever, witness = map(_as_integer, (self.always, self.ever, self.witness))
        return Optima(self.margin, NOTHING, best, second, ties, always, ever, witness)


def _as_integer(words: Ints) -> int:
    return int.from_bytes(words.astype("<u8").tobytes(), "little")


@inlined
def record(tally: Tally, stack: Stack, depth: int, head: Moves, table: Table, slot: int) -> None:
    """Count the feasible point that a node and a table slot make together."""
    entry = table.entry_in_slot[slot]
    profit = min(stack.profit[depth] + table.profit[entry], tally.cap)
    if profit >= max(tally.score[FLOOR], tally.score[BEST]):
        _spell_out(tally, stack, depth, head, table, entry)
    count_point(tally, profit)


@inlined
def count_point(tally: Tally, profit: int) -> None:
    """If it is as good as the best, `tally.point` must hold it."""
    score = tally.score
    if profit < score[FLOOR]:
        return
    if profit > score[BEST]:
        score[SECOND], score[BEST], score[TIES] = score[BEST], profit, 0
    if profit < score[BEST]:
        score[SECOND] = profit
    else:
        _add_tie(tally)
    saturated = score[BEST] + 1 if score[TIES] > MOST_TIES else NOTHING
    score[FLOOR] = max(score[FLOOR], score[BEST] - tally.margin, score[SECOND] + 1, saturated)


@inlined
def _spell_out(
    tally: Tally, stack: Stack, depth: int, head: Moves, table: Table, entry: int
) -> None:
    for word in range(len(tally.point)):
        bits, ancestor = tally.origin[word], entry
        for level in range(depth):
            bits ^= head.flips[stack.path[level], word]
        while ancestor:
            bits ^= table.moves.flips[table.move[ancestor], word]
            ancestor = table.parent[ancestor]
        tally.point[word] = bits


@inlined
def _add_tie(tally: Tally) -> None:
    first, smaller = tally.score[TIES] == 0, False
    for word in range(len(tally.point)):
        bits = tally.point[word]
        tally.always[word] = bits if first else tally.always[word] & bits
        tally.ever[word] = bits if first else tally.ever[word] | bits
        if bits != tally.witness[word]:
            smaller = bits < tally.witness[word]
    if first or smaller:
        for word in range(len(tally.point)):
            tally.witness[word] = tally.point[word]
    tally.score[TIES] += 1
