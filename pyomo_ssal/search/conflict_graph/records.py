"""The open nodes of the branch and bound are kept as a stack of arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, pack_bits
from pyomo_ssal.search.conflict_graph.graph import Graph
from pyomo_ssal.search.stacks import halves_of


class Nodes(NamedTuple):
    """Holds a region of the tree: its open nodes, with the deepest last."""

    #: A bit set of the graph's items that may still be added.
    candidates: Ints
    #: A bit set of the part's variables that are 1.
    taken: Ints
    #: The capacity of the budget that those variables leave, and their profit.
    slack: Floats
    profit: Ints
    #: The budget's multiplier, from which the next subgradient step starts.
    multiplier: Floats

    @classmethod
    def root(cls, graph: Graph, width: int) -> Nodes:
        items = np.arange(len(graph.column))
        return cls(
            candidates=pack_bits(np.zeros_like(items), items, 1, len(items)),
            taken=pack_bits(items[:0], items[:0], 1, width),
            slack=np.array([graph.capacity]),
            profit=np.zeros(1, np.int64),
            multiplier=np.array([graph.multiplier]),
        )

    def take(self, nodes: Ints) -> Nodes:
        return Nodes._make(field[nodes] for field in self)

    def halves(self) -> list[Nodes]:
        return halves_of(self)
