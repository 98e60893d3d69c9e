"""One walk of the tree, which any thread or machine can advance from a stack of open nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.search.lagrangian.records import FREE, Model, Pace, Scratch, Stack
from pyomo_ssal.search.optima import ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import Advance
from pyomo_ssal.search.stacks import halves_of

#: A task ends when its stack has grown by this many nodes.
_GROWTH = 32


class Nodes(Stack):
    """A region of the tree: open nodes, the deepest last."""

    def halves(self) -> list[Nodes]:
        return halves_of(self)

    def joined(self) -> Nodes:
        """One node that holds them all."""
        values = np.where(np.all(self.values == self.values[0], axis=0), self.values[0], FREE)
        return Nodes(values[None].astype(np.int8), self.multipliers[:1], self.bounds.max()[None])


@dataclass(frozen=True)
class TreeJob:
    """With `ONE_OPTIMUM` it looks for a better point. Otherwise it looks for ties of the best."""

    model: Model
    whole: Nodes
    pace: Pace
    seconds: float = 0.0

    def advance(self, nodes: Nodes, known: Optima, work: int) -> Advance:
        from pyomo_ssal.search.lagrangian.tree import walk
        from pyomo_ssal.search.tally import Tally

        depth, words = len(nodes.bounds), len(self.model.column) // 64 + 1
        stack = Stack._make(np.empty((depth + _GROWTH, *own.shape[1:]), own.dtype) for own in nodes)
        for field, own in zip(stack, nodes):
            field[:depth] = own
        start = Tally.empty if known.margin == ONE_OPTIMUM else Tally.continuing
        scratch, tally = Scratch.for_model(self.model), start(known, words)
        depth = walk(self.model, stack, depth, scratch, tally, self.pace, work)
        rest = Nodes._make(field[:depth].copy() for field in stack) if depth else None
        return Advance(tally.optima(), 1e-9 * int(scratch.work[0]), rest)

    def release(self) -> None:
        pass
