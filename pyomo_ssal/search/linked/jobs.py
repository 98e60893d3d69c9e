"""One walk of the tree, which any thread or machine can advance from a stack of open nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.search.linked.records import BEST, FREE, SECOND, Pace, Scratch, Stack, Tally
from pyomo_ssal.search.linked.structure import Structure
from pyomo_ssal.search.optima import NOTHING, ONE_OPTIMUM, Optima
from pyomo_ssal.search.scheduler import Advance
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
class LinkedJob:
    """With `ONE_OPTIMUM` it looks for a better point. Otherwise it looks for ties of the best."""

    structure: Structure
    whole: Nodes
    pace: Pace
    seconds: float = 0.0

    def advance(self, nodes: Nodes, known: Optima, work: int) -> Advance:
        from pyomo_ssal.search.linked.tree import walk

        structure, depth = self.structure, len(nodes.bounds)
        stack = Stack._make(np.empty((depth + _GROWTH, *own.shape[1:]), own.dtype) for own in nodes)
        for field, own in zip(stack, nodes):
            field[:depth] = own
        scratch, tally = Scratch.for_model(structure.model), self._tally(known)
        depth = walk(structure.model, stack, depth, scratch, tally, self.pace, work)
        rest = Nodes._make(field[:depth].copy() for field in stack) if depth else None
        return Advance(self._optima(tally, known), 1e-9 * int(scratch.work[0]), rest)

    def release(self) -> None:
        pass

    def _tally(self, known: Optima) -> Tally:
        structure, width = self.structure, len(self.structure.column)
        score = np.array([known.floor, known.best, NOTHING]) - structure.constant
        return Tally(
            known.margin != ONE_OPTIMUM,
            score,
            structure.from_part(known.point(width)),
            structure.from_part(~known.settled(width), flips=False),
        )

    def _optima(self, tally: Tally, known: Optima) -> Optima:
        structure = self.structure
        best, second = (int(tally.score[which]) + structure.constant for which in (BEST, SECOND))
        if best == known.best and not tally.with_ties:
            return Optima(known.margin)
        varies = structure.to_part(tally.varies, flips=False) * tally.with_ties > 0
        found = Optima.of_point(known.margin, best, structure.to_part(tally.point), varies)
        return replace(found, second=second)
