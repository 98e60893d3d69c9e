"""Finds the thesis's points, at three strengths: from single rows, from an LP, or exactly.

For sets E1 and E2, the point (k, q) says that with k items from E1 at most q from E2 fit. With more
sets there is a count for each but the last. All points of some sets form an array with an axis for
each of those counts, holding q, or -1 where the counts are proved impossible.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.counting import CountingLP
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.search.meet_in_the_middle.counts import most_by_count

Sets = Sequence[Ints]


def narrow_to(knapsacks: Knapsacks, sets: Sets) -> tuple[Knapsacks, Sets]:
    """Drop the variables that cannot help any set's items to fit, and renumber the rest.

    Those are outside the sets and have no negative weight. Setting them to zero keeps any point
    feasible, and leaves its counts as they were.
    """
    columns = np.union1d(np.concatenate(sets), np.flatnonzero(knapsacks.has_negative_weight))
    return knapsacks.take_columns(columns), [np.searchsorted(columns, items) for items in sets]


def ssl_points(knapsacks: Knapsacks, sets: Sets, clock: Clock) -> Ints:
    """Return Bolton's points (thesis 2.3.6): the least q that any single row gives.

    In one row, given counts fit if and only if the lightest items of each set do, together with
    every outside item of negative weight.
    """
    most = np.full(_shape(sets), len(sets[-1]))
    weight = np.zeros(knapsacks.width)
    for row, capacity in enumerate(knapsacks.capacity):
        clock.check()
        columns, values = knapsacks.weights.entries(row)
        weight[columns] = values
        members = [weight[items] for items in sets]
        weight[columns] = 0
        freed_outside = _capacity_freed(values) - sum(map(_capacity_freed, members))
        # For each set, entry k is the weight of its k lightest items.
        *first, last = (np.concatenate(([0], np.cumsum(np.sort(w)))) for w in members)
        residual = capacity + freed_outside - reduce(np.add.outer, first)
        # Negative weights make the running sum dip, and a larger count may fit again.
        at_least = np.minimum.accumulate(last[::-1])[::-1]
        most = np.minimum(most, np.searchsorted(at_least, residual, side="right") - 1)
    return most


def lp_points(knapsacks: Knapsacks, sets: Sets, new_lp: LPFactory) -> Ints:
    """Return the points of the thesis's *Find Points*: the floor of an LP over all rows.

    Each q, and each range of possible counts, is proved from the LP's duals by weak duality.
    """
    most = np.full(_shape(sets), -1)
    lp = CountingLP(knapsacks, sets[:-1], new_lp)

    def fill(counts: tuple[int, ...]) -> None:
        axis = len(counts)
        if axis == len(sets) - 1:
            most[counts] = max(-1, lp.most(sets[axis]))
            return
        for count in lp.possible_counts(sets[axis]):
            lp.fix_count(axis, count)
            fill((*counts, count))
        lp.free_count(axis)

    fill(())
    return most


def find_points(
    kind: str, knapsacks: Knapsacks, sets: Sets, new_lp: LPFactory, work: float, clock: Clock
) -> tuple[Ints, str]:
    """Return the points, and the kind that they turned out to be.

    Exact points that would cost more than `work` give way to the LP's. For a single row, Bolton's
    points are exact.
    """
    knapsacks, sets = narrow_to(knapsacks, sets)
    if kind == "lp":
        return lp_points(knapsacks, sets, new_lp), kind
    if kind == "ssl" or len(knapsacks) <= 1:
        return ssl_points(knapsacks, sets, clock), kind
    if (most := most_by_count(knapsacks, sets, work, clock)) is not None:
        return most, kind
    return np.minimum(ssl_points(knapsacks, sets, clock), lp_points(knapsacks, sets, new_lp)), "lp"


def _shape(sets: Sets) -> list[int]:
    return [len(items) + 1 for items in sets[:-1]]


def _capacity_freed(weights: Floats) -> float:
    """Return the capacity that taking every item of negative weight frees."""
    return -float(np.minimum(weights, 0).sum())
