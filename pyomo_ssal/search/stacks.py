"""Regions that are stacks of open nodes: named tuples of arrays, with the deepest node last."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

Nodes = TypeVar("Nodes", bound=tuple[Any, ...])


def halves_of(nodes: Nodes) -> list[Nodes]:
    """The shallowest node, which has about half the work, goes apart from the others."""
    if len(nodes[0]) == 1:
        return [nodes]
    return [type(nodes)(*(field[part] for field in nodes)) for part in (slice(1, None), slice(1))]


def stacked(regions: Sequence[Nodes]) -> Nodes:
    return type(regions[0])(*map(np.concatenate, zip(*regions)))
