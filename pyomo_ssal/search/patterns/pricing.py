"""The best pattern of one kind of block, at given prices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.patterns.kernel import search, tabulate
from pyomo_ssal.search.patterns.records import Block, Question, Scratch

_MOST_CELLS = 2048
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
        self.block = block = _as_block(rows)
        self._span = rows.upper.astype(np.int64)
        table = np.empty((rows.width + 1, block.space // block.cell + 1), np.int64)
        places = np.zeros((3, rows.width + 1), np.int64)
        self._scratch = Scratch(table, block.room.copy(), *places)

    def best(self, price: Ints, wanted: Ints, to_beat: int, nodes: int) -> Priced:
        """Among the patterns that have no more than is wanted of any variable that only takes room.

        Such a variable is best left at zero unless its price is positive.
        """
        block, scratch = self.block, self._scratch
        most = np.where(block.gives_room, self._span, np.minimum(self._span, wanted) * (price > 0))
        variable = np.flatnonzero(most)
        appeal = np.where(block.gives_room, np.inf, price / (block.size + 1e-9))[variable]
        variable = variable[np.argsort(-appeal, kind="stable")]
        question = Question(variable, price[variable], most[variable])
        bound = tabulate(block, question, scratch)
        if bound <= to_beat:
            return Priced(None, bound, is_finished=True)
        # Where the programme is exact, its table leads straight to the best.
        worth, is_finished = search(block, question, scratch, bound - 1, 4 * len(variable) + 8)
        if worth < bound:
            worth, is_finished = search(block, question, scratch, to_beat, nodes)
        is_finished |= worth == bound
        pattern = np.zeros(len(price), np.int64)
        pattern[variable] = scratch.best[: len(variable)]
        return Priced(
            pattern if worth > to_beat else None, worth if is_finished else bound, is_finished
        )


def _as_block(rows: Knapsacks) -> Block:
    weights, span = rows.weights, rows.upper[rows.weights.column]
    room = rows.capacity - weights.row_sums(np.minimum(weights.value, 0) * span)
    by_variable = weights.transposed()
    size, relief, space = _implied_row(rows, room.astype(np.int64))
    return Block(
        start=by_variable.start.astype(np.uint32),
        row=by_variable.column.astype(np.uint32),
        weight=by_variable.value.astype(np.int64),
        gives_room=rows.gives_room,
        room=room.astype(np.int64),
        size=size,
        relief=relief,
        space=space,
        cell=1 + space // _MOST_CELLS,
    )


def _implied_row(rows: Knapsacks, room: Ints) -> tuple[Ints, Ints, int]:
    """A sum of the rows that weigh many variables, and do more than switch them off.

    Each is multiplied by a whole number, or divided by one and rounded down. A sum of integers
    that fits a room also fits its floor, so every pattern fits the result.
    """
    weights, row = rows.weights, rows.weights.row
    load = weights.row_sums(np.maximum(weights.value, 0) * rows.upper[weights.column])
    weighs = (weights.lengths > 2) & (load > room) & (room > 0)
    times, over = weighs * np.maximum(_COMMON_ROOM // (room + 1), 1), 1 + room // _COMMON_ROOM
    # What does not fit by itself need be no heavier than that.
    sizes = np.minimum(np.abs(weights.value).astype(np.int64), room[row] + 1)
    sizes = sizes * times[row] // over[row]
    size, relief = (
        weights.column_sums(sizes * has_sign).astype(np.int64)
        for has_sign in (weights.value > 0, weights.value < 0)
    )
    divisor = max(1, int(np.gcd.reduce(np.append(size, relief))))
    return size // divisor, relief // divisor, int(np.sum(room * times // over)) // divisor
