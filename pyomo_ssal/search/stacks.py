"""Splits and joins the stacks of open nodes that depth-first searches use as their regions.

A stack is a named tuple of arrays, each with an entry for each node and the deepest node last.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

Nodes = TypeVar("Nodes", bound=tuple[Any, ...])


def halves_of(nodes: Nodes) -> list[Nodes]:
    """Split off the shallowest node, which has about half of the work."""
    if len(nodes[0]) == 1:
        return [nodes]
    deeper = type(nodes)(*(field[1:] for field in nodes))
    shallowest = type(nodes)(*(field[:1] for field in nodes))
    return [deeper, shallowest]


def stacked(regions: Sequence[Nodes]) -> Nodes:
    """Return one stack with the nodes of all these, in their order."""
    return type(regions[0])(*map(np.concatenate, zip(*regions)))
