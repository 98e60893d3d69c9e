"""Turns a list of patterns into values of the variables, by giving each pattern a block."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.search.column_generation.blocks import NO_DEMAND, Packing
from pyomo_ssal.search.column_generation.master import Pattern


def disaggregations(packing: Packing, patterns: list[Pattern], width: int) -> Iterator[Ints]:
    """Yield two candidate solutions: with the fullest blocks first, and with the fullest last.

    The model may have symmetry-breaking rows that order the blocks in either way.
    """
    contents = _contents_by_kind(packing, patterns)
    for direction in 1, -1:
        solution = np.zeros(width, np.int64)
        for kind, of_kind in zip(packing.kinds, contents):
            weight = kind.rows.weights.column_sums(kind.rows.weights.value.clip(0))
            fullest_first = sorted(of_kind, key=lambda values: -weight @ values)
            for columns, values in zip(kind.columns[::direction], fullest_first):
                solution[columns] = values
        yield solution


def _contents_by_kind(packing: Packing, patterns: list[Pattern]) -> list[list[Ints]]:
    """Return the patterns' values without what exceeds a demand, since that may be an equation."""
    contents: list[list[Ints]] = [[] for _ in packing.kinds]
    unmet = packing.demand.copy()
    for pattern in patterns:
        demand_of = packing.kinds[pattern.kind].demand_of
        is_item = demand_of != NO_DEMAND
        values = pattern.values.copy()
        values[is_item] = np.minimum(values[is_item], unmet[demand_of[is_item]])
        unmet[demand_of[is_item]] -= values[is_item]
        contents[pattern.kind].append(values)
    return contents
