"""Wraps the branch and bound as a job, which any thread or machine can advance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.search.conflict_graph.graph import Graph
from pyomo_ssal.search.conflict_graph.records import Nodes
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.runner import Advance


@dataclass(frozen=True)
class ConflictJob:
    """Searches the tree below a stack of open nodes."""

    graph: Graph
    region: Nodes
    seconds: float = 0.0

    def advance(self, nodes: Nodes, known: Optima, work: int) -> Advance:
        from pyomo_ssal.search.conflict_graph.kernel import Scratch, branch_and_bound
        from pyomo_ssal.search.tally import Tally

        # Each level takes one more item, which limits the growth. Copies fill the spare places.
        depth = len(nodes.slack)
        stack = nodes.take(np.arange(depth + len(self.graph.column)) % depth)
        scratch = Scratch.for_graph(self.graph)
        tally = Tally.empty(known, len(nodes.taken[0]))
        depth = branch_and_bound(self.graph, stack, depth, scratch, tally, work)
        rest = stack.take(np.arange(depth)) if depth else None
        return Advance(tally.optima(), 1e-9 * int(scratch.work[0]), rest)

    def release(self) -> None:
        pass
