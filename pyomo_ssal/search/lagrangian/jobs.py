"""One search of the tree, as a job that any thread or machine can advance from its open nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.search.lagrangian.records import FREE, Model, Scratch, Settings, Stack
from pyomo_ssal.search.optima import ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import Advance
from pyomo_ssal.search.stacks import halves_of

#: A task ends when its stack has grown by this many nodes.
_MOST_NEW_NODES = 32


class Nodes(Stack):
    """Holds a region of the tree as open nodes, the deepest last."""

    def halves(self) -> list[Nodes]:
        return halves_of(self)

    def joined(self) -> Nodes:
        """Return one node that contains all these, by keeping only the fixings that they share."""
        values = np.where(np.all(self.values == self.values[0], axis=0), self.values[0], FREE)
        return Nodes(values[None].astype(np.int8), self.multipliers[:1], self.bounds.max()[None])


@dataclass(frozen=True)
class TreeJob:
    """Searches for a better solution if the margin is `ONE_OPTIMUM`, and otherwise for ties."""

    model: Model
    #: The region that the job has to search.
    region: Nodes
    settings: Settings
    #: An estimate of the time that the job needs.
    seconds: float = 0.0

    def advance(self, nodes: Nodes, known: Optima, work: int) -> Advance:
        """Search the nodes for about `work` nanoseconds. At least one node is processed."""
        from pyomo_ssal.search.lagrangian.tree import walk
        from pyomo_ssal.search.tally import Tally

        words = len(self.model.column) // 64 + 1
        if known.margin == ONE_OPTIMUM:
            tally = Tally.empty(known, words)
        else:
            tally = Tally.continuing(known, words)
        stack, scratch = _stack_from(nodes), Scratch.for_model(self.model)
        depth = walk(self.model, stack, len(nodes.bounds), scratch, tally, self.settings, work)
        rest = Nodes._make(field[:depth].copy() for field in stack) if depth else None
        return Advance(tally.optima(), 1e-9 * int(scratch.work[0]), rest)

    def release(self) -> None:
        pass


def _stack_from(nodes: Nodes) -> Stack:
    """Return a copy of the nodes, with space for more on top."""
    depth = len(nodes.bounds)
    height = depth + _MOST_NEW_NODES
    stack = Stack._make(np.empty((height, *field.shape[1:]), field.dtype) for field in nodes)
    for target, source in zip(stack, nodes):
        target[:depth] = source
    return stack
