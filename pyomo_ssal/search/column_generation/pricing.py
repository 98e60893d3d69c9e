"""The best pattern of one kind of block, at given prices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.column_generation.kernel import search, tabulate
from pyomo_ssal.search.column_generation.records import Block, Question, Scratch

_MOST_CELLS, _MOST_SINGLE_ROWS = 2048, 4
#: The rows are brought to about this room before they are added up.
_COMMON_ROOM = 2**24


class Priced(NamedTuple):
    #: The best that was found, if one beats what was asked for.
    pattern: Ints | None
    #: No pattern is worth more.
    at_most: int
    is_finished: bool


class Pricer:
    def __init__(self, rows: Knapsacks) -> None:
        weights, self._span = rows.weights, rows.upper.astype(np.int64)
        extremes = weights.value * rows.upper[weights.column]
        load = weights.row_sums(extremes.clip(0))
        room = (rows.capacity - weights.row_sums(extremes.clip(max=0))).astype(np.int64)
        # The rows that weigh many variables, and do more than switch them off.
        weighty = np.flatnonzero((weights.lengths > 2) & (load > room) & (room > 0))
        tightest = weighty[np.argsort(room[weighty] / load[weighty])[:_MOST_SINGLE_ROWS]]
        #: Each is bounded by another implied row: the sum of those, and then some by themselves.
        self._blocks = [_as_block(rows, room, weighty)]
        if len(weighty) > 1:
            self._blocks += [_as_block(rows, room, [row]) for row in tightest]
        self.block = self._blocks[0]
        places = np.zeros((3, rows.width + 1), np.int64)
        table = np.empty((rows.width + 1) * (_MOST_CELLS + 1), np.int64)
        self._table, self._arrays = table, (room.copy(), *places)

    def best(self, price: Ints, wanted: Ints, to_beat: int, nodes: int) -> Priced:
        """Among the patterns that have no more than is wanted of any variable that only takes room.

        Such a variable is best left at zero unless its price is positive.
        """
        gives_room = self.block.gives_room
        most = np.where(gives_room, self._span, np.minimum(self._span, wanted) * (price > 0))
        answer = self._search(self.block, price, most, to_beat, nodes)
        if answer.is_finished or len(self._blocks) == 1:
            return answer
        # Prices often follow one row, which then gives a far better bound.
        tightest = min(self._blocks, key=lambda block: tabulate(*self._posed(block, price, most)))
        if tightest is self.block:
            return answer
        self.block, again = tightest, self._search(tightest, price, most, to_beat, nodes)
        return again if again.pattern is not None else again._replace(pattern=answer.pattern)

    def _search(self, block: Block, price: Ints, most: Ints, to_beat: int, nodes: int) -> Priced:
        _, question, scratch = posed = self._posed(block, price, most)
        bound = tabulate(*posed)
        if bound <= to_beat:
            return Priced(None, bound, is_finished=True)
        # Where the programme is exact, its table leads straight to the best.
        worth, is_finished = search(*posed, bound - 1, 4 * len(question.variable) + 8)
        if worth < bound:
            worth, is_finished = search(*posed, to_beat, nodes)
        is_finished |= worth == bound
        pattern = np.zeros(len(price), np.int64)
        pattern[question.variable] = scratch.best[: len(question.variable)]
        return Priced(
            pattern if worth > to_beat else None, worth if is_finished else bound, is_finished
        )

    def _posed(self, block: Block, price: Ints, most: Ints) -> tuple[Block, Question, Scratch]:
        """What gives room is decided first, and then the rest by price for its size."""
        variable = np.flatnonzero(most)
        appeal = np.where(block.gives_room, np.inf, price / (block.size + 1e-9))[variable]
        variable = variable[np.argsort(-appeal, kind="stable")]
        shape = len(variable) + 1, block.space // block.cell + 1
        table = self._table[: shape[0] * shape[1]].reshape(shape)
        return (
            block,
            Question(variable, price[variable], most[variable]),
            Scratch(table, *self._arrays),
        )


def _as_block(rows: Knapsacks, room: Ints, summed: Ints | list[int]) -> Block:
    by_variable = rows.weights.transposed()
    size, relief, space = _implied_row(rows.take_rows(np.array(summed, int)), room[summed])
    return Block(
        start=by_variable.start.astype(np.uint32),
        row=by_variable.column.astype(np.uint32),
        weight=by_variable.value.astype(np.int64),
        gives_room=rows.gives_room,
        room=room,
        size=size,
        relief=relief,
        space=space,
        cell=1 + space // _MOST_CELLS,
    )


def _implied_row(rows: Knapsacks, room: Ints) -> tuple[Ints, Ints, int]:
    """Their sum: its positive weights, its negative weights and its room.

    Each is multiplied by a whole number, or divided by one and rounded down. A sum of integers
    that fits a room also fits its floor, so every pattern fits the result.
    """
    weights, row = rows.weights, rows.weights.row
    times, over = np.maximum(_COMMON_ROOM // (room + 1), 1), 1 + room // _COMMON_ROOM
    # What does not fit by itself need be no heavier than that.
    sizes = np.minimum(np.abs(weights.value).astype(np.int64), room[row] + 1)
    sizes = sizes * times[row] // over[row]
    size, relief = (
        weights.column_sums(sizes * has_sign).astype(np.int64)
        for has_sign in (weights.value > 0, weights.value < 0)
    )
    divisor = max(1, int(np.gcd.reduce(np.append(size, relief))))
    return size // divisor, relief // divisor, int(np.sum(room * times // over)) // divisor
