"""These records carry the moves and the state of the tree between Python and the kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

#: The index tells this many levels of weight apart in each row.
LEVELS = 32


class Moves(NamedTuple):
    """Holds what each move adds to a solution."""

    #: By move and row. The weights are integers, held exactly in floats.
    weight: Floats
    profit: Ints
    #: The number of items added, whose sum divides the table into sections. To count the items of
    #: several sets at once, it is a step in the flattened array of those counts.
    cardinality: Ints
    #: The reduced cost, which is never negative.
    cost: Floats
    #: The move's group. A solution makes at most one move of each group.
    group: Ints
    #: A bit set of the variables that the move flips.
    flips: Ints

    def take(self, moves: Ints | slice) -> Moves:
        return Moves._make(np.ascontiguousarray(field[moves]) for field in self)


class Origin(NamedTuple):
    """Holds the solution before any move, which need not be feasible."""

    #: What the solution leaves of each row's capacity.
    slack: Floats
    profit: int
    cardinality: int
    #: A bit set of the variables that are 1.
    solution: Ints


class Subtree(NamedTuple):
    """Describes the rest of a depth-first search, as a region for the runner.

    `path` holds the moves made and then the next to try. The search ends when it would undo one
    of the first `root_depth` moves.
    """

    path: tuple[int, ...] = (0,)
    root_depth: int = 0

    def halves(self) -> list[Subtree]:
        """Split into what lies under the first move that may be undone, and what comes after it."""
        if len(self.path) - 1 == self.root_depth:
            return [self]
        after = (*self.path[: self.root_depth], self.path[self.root_depth] + 1)
        return [Subtree(self.path, self.root_depth + 1), Subtree(after, self.root_depth)]


class Stack(NamedTuple):
    """Holds the state of a depth-first search at each depth."""

    #: The origin's solution, as a bit set.
    origin: Ints
    #: The move made at each depth. At the current depth it is the next move to try.
    path: Ints
    #: The totals of the origin and the moves above each depth.
    slack: Floats
    profit: Ints
    cardinality: Ints
    cost: Floats

    @classmethod
    def at(cls, subtree: Subtree, origin: Origin, head: Moves) -> Stack:
        """Return the stack with which the search of a subtree resumes."""
        made = np.array(subtree.path[:-1], dtype=np.int64)
        depths = len(head.profit) + 1

        def running_totals(start: Floats | float, steps: Floats | Ints) -> np.ndarray:
            totals = np.empty((depths, *steps.shape[1:]), steps.dtype)
            totals[0] = start
            totals[1 : len(made) + 1] = start + np.cumsum(steps, axis=0)
            return totals

        path = np.zeros(depths, np.int64)
        path[: len(subtree.path)] = subtree.path
        return cls(
            origin.solution,
            path,
            running_totals(origin.slack, -head.weight[made]),
            running_totals(origin.profit, head.profit[made]),
            running_totals(origin.cardinality, head.cardinality[made]),
            running_totals(0.0, head.cost[made]),
        )

    def rest(self, depth: int, root_depth: int) -> Subtree | None:
        """Return what is left after a kernel stopped at `depth`, or None if it finished."""
        if depth < root_depth:
            return None
        return Subtree(tuple(self.path[: depth + 1].tolist()), root_depth)
