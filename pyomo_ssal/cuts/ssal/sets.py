"""Applies the rules of the thesis's section 4.2: which sets to take, and which cuts to keep."""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.cuts.inequality import Inequality


def select_by_reduced_cost(items: Ints, reduced_costs: Floats, cutoff: float) -> Ints:
    """Return the thesis's E: the items whose reduced cost is at least the cutoff.

    The tolerance keeps basic variables in E when the cutoff is zero.
    """
    tolerance = 1e-9 * np.abs(reduced_costs).max(initial=1.0)
    return items[reduced_costs[items] >= cutoff - tolerance]


def create_sets(items: Ints, max_block_size: int) -> list[tuple[Ints, Ints]]:
    """Return the pairs (E1, E2) of the thesis's *Create Sets*.

    For each block size, blocks of the items go to E1 and E2 in turn.
    """
    pairs = []
    for block_size in range(1, min(max_block_size, len(items)) + 1):
        to_first = np.arange(len(items)) // block_size % 2 == 0
        pairs.append((items[to_first], items[~to_first]))
    return pairs


def is_accepted(cut: Inequality, point: Floats, acceptance: float) -> bool:
    """Whether the inequality cuts off the LP point, or comes within a factor of doing so."""
    return acceptance == math.inf or acceptance * cut.left_side(point) > cut.rhs + 1e-9
