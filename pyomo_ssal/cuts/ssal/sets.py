"""The two rules of the thesis's section 4.2: which sets to take, and which inequalities to keep."""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.cuts.inequality import Inequality


def promising(items: Ints, reduced_costs: Floats, cutoff: float) -> Ints:
    """The thesis's E. The tolerance keeps basic variables in it when the cutoff is zero."""
    tolerance = 1e-9 * np.abs(reduced_costs).max(initial=1.0)
    return items[reduced_costs[items] >= cutoff - tolerance]


def deal_sets(items: Ints, max_block_size: int) -> list[tuple[Ints, Ints]]:
    """*Create Sets*: for each block size, deal blocks of the items in turn to E1 and E2."""
    pairs = []
    for block_size in range(1, min(max_block_size, len(items)) + 1):
        to_first = np.arange(len(items)) // block_size % 2 == 0
        pairs.append((items[to_first], items[~to_first]))
    return pairs


def is_accepted(cut: Inequality, point: Floats, acceptance: float) -> bool:
    """Whether the inequality cuts off the LP point, or comes within a factor of doing so."""
    return acceptance == math.inf or acceptance * cut.left_side(point) > cut.rhs + 1e-9
