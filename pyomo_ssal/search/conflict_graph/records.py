"""The open nodes of the tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, pack_bits
from pyomo_ssal.search.conflict_graph.graph import Graph
from pyomo_ssal.search.stacks import halves_of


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
