"""One walk of the tree, from a stack of open nodes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.search.conflicts.graph import Graph
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.scheduler import Advance
from pyomo_ssal.search.stacks import halves_of
from pyomo_ssal.search.table.records import pack_bits


class Nodes(NamedTuple):
    """A region of the tree, with the deepest node last."""

    #: As bits: the graph's items that may still be added, and the part's variables that are 1.
    candidates: Ints
    taken: Ints
    room: Floats
    profit: Ints
    #: Where the search for the best price of weight goes on from.
    price: Floats

    @classmethod
    def root(cls, graph: Graph, width: int) -> Nodes:
        items = np.arange(len(graph.column))
        return cls(
            pack_bits(np.zeros_like(items), items, 1, len(items)),
            pack_bits(items[:0], items[:0], 1, width),
            np.array([graph.capacity]),
            np.zeros(1, np.int64),
            np.array([graph.price]),
        )

    def take(self, nodes: Ints) -> Nodes:
        return Nodes._make(field[nodes] for field in self)

    def halves(self) -> list[Nodes]:
        return halves_of(self)


@dataclass(frozen=True)
class ConflictJob:
    graph: Graph
    whole: Nodes
    seconds: float = 0.0

    def advance(self, nodes: Nodes, known: Optima, work: int) -> Advance:
        from pyomo_ssal.search.conflicts.kernel import Scratch, walk
        from pyomo_ssal.search.table.tally import Tally

        # Each further level takes one more item.
        stack = nodes.take(np.arange(len(nodes.room) + len(self.graph.column)) % len(nodes.room))
        scratch, tally = Scratch.for_graph(self.graph), Tally.empty(known, nodes.taken[0])
        depth = walk(self.graph, stack, len(nodes.room), scratch, tally, work)
        rest = stack.take(np.arange(depth)) if depth else None
        return Advance(tally.optima(), 1e-9 * int(scratch.work[0]), rest)

    def release(self) -> None:
        pass
