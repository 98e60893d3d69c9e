"""One walk of the tree, from a stack of open nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.search.conflict_graph.graph import Graph
from pyomo_ssal.search.conflict_graph.records import Nodes
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.runner import Advance


@dataclass(frozen=True)
class ConflictJob:
    graph: Graph
    whole: Nodes
    seconds: float = 0.0

    def advance(self, nodes: Nodes, known: Optima, work: int) -> Advance:
        from pyomo_ssal.search.conflict_graph.kernel import Scratch, walk
        from pyomo_ssal.search.tally import Tally

        # Each further level takes one more item.
        stack = nodes.take(np.arange(len(nodes.room) + len(self.graph.column)) % len(nodes.room))
        scratch, tally = Scratch.for_graph(self.graph), Tally.empty(known, len(nodes.taken[0]))
        depth = walk(self.graph, stack, len(nodes.room), scratch, tally, work)
        rest = stack.take(np.arange(depth)) if depth else None
        return Advance(tally.optima(), 1e-9 * int(scratch.work[0]), rest)

    def release(self) -> None:
        pass
