"""From a plan of patterns to values of the variables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.search.column_generation.blocks import NO_DEMAND, Packing
from pyomo_ssal.search.column_generation.master import Pattern


def placements(packing: Packing, plan: list[Pattern], width: int) -> Iterator[Ints]:
    """The fullest blocks first, and then last, since the model may have rows that order them."""
    contents: list[list[Ints]] = [[] for _ in packing.kinds]
    need = packing.need.copy()
    for pattern in plan:
        demand_of = packing.kinds[pattern.kind].demand_of
        is_item, values = demand_of != NO_DEMAND, pattern.values.copy()
        # A demand may be an equation, so what is too much stays out.
        values[is_item] = np.minimum(values[is_item], need[demand_of[is_item]])
        need[demand_of[is_item]] -= values[is_item]
        contents[pattern.kind].append(values)
    for direction in 1, -1:
        point = np.zeros(width, np.int64)
        for kind, own in zip(packing.kinds, contents):
            loads = kind.rows.weights.column_sums(kind.rows.weights.value.clip(0))
            for columns, values in zip(
                kind.columns[::direction], sorted(own, key=lambda v: -loads @ v)
            ):
                point[columns] = values
        yield point
