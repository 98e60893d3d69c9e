"""The arrays that a search's Python side hands to its kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

#: The index tells this many levels of weight apart in each row.
LEVELS = 32


class Moves(NamedTuple):
    """What each move adds to a point. Weights are integers held exactly in floats."""

    weight: Floats
    profit: Ints
    #: The table is divided by the sum of this: the number of items, or of items in each set.
    size: Ints
    #: Reduced cost, never negative.
    cost: Floats
    #: A point makes at most one move of a group.
    group: Ints
    #: The variables that the move flips, as bits.
    flips: Ints

    def take(self, moves: Ints | slice) -> Moves:
        return Moves._make(np.ascontiguousarray(field[moves]) for field in self)


class Origin(NamedTuple):
    """The point before any move. `room` is what it leaves of each row's capacity."""

    room: Floats
    profit: int
    size: int
    point: Ints


class Subtree(NamedTuple):
    """The rest of a depth-first walk.

    `path` holds the moves made and then the next to try. The walk ends when it would undo one
    of the first `kept` moves.
    """

    path: tuple[int, ...] = (0,)
    kept: int = 0

    def halves(self) -> list[Subtree]:
        """What lies under the first move that may be undone, and what comes after that move."""
        if len(self.path) - 1 == self.kept:
            return [self]
        after = (*self.path[: self.kept], self.path[self.kept] + 1)
        return [Subtree(self.path, self.kept + 1), Subtree(after, self.kept)]


class Stack(NamedTuple):
    """The origin's point, and the state of a walk at each depth."""

    origin: Ints
    path: Ints
    room: Floats
    profit: Ints
    size: Ints
    cost: Floats

    @classmethod
    def at(cls, subtree: Subtree, origin: Origin, head: Moves) -> Stack:
        made = np.array(subtree.path[:-1], dtype=np.int64)
        depths = len(head.profit) + 1

        def running(start: Floats | float, steps: Floats | Ints) -> np.ndarray:
            totals = np.empty((depths, *steps.shape[1:]), steps.dtype)
            totals[0] = start
            totals[1 : len(made) + 1] = start + np.cumsum(steps, axis=0)
            return totals

        path = np.zeros(depths, np.int64)
        path[: len(subtree.path)] = subtree.path
        return cls(
            origin.point,
            path,
            running(origin.room, -head.weight[made]),
            running(origin.profit, head.profit[made]),
            running(origin.size, head.size[made]),
            running(0.0, head.cost[made]),
        )

    def rest(self, depth: int, kept: int) -> Subtree | None:
        return Subtree(tuple(self.path[: depth + 1].tolist()), kept) if depth >= kept else None
