"""Hull cuts over all rows at once: for given sets, and for sets dealt from an LP point."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.selection import LEAST_EFFICACY
from pyomo_ssal.cuts.ssal.hull import hull_inequalities
from pyomo_ssal.cuts.ssal.points import Sets, find_points, narrow_to
from pyomo_ssal.cuts.ssal.sets import deal_sets, promising
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.search.meet_in_the_middle.counts import most_by_count

#: Budgets for one set of exact points, in rough nanoseconds: when asked for, and when our idea.
_REQUESTED_WORK, _OWN_WORK = 8e9, 5e8
#: Counting items says little about more of them than this, or about this many parts.
_MOST_DEALT_ITEMS, _MOST_PARTS = 100, 20


def thesis_sets(context: RootContext, settings: Settings) -> list[Sets]:
    items = np.flatnonzero(context.presolved.problem.items)
    chosen = promising(items, context.root_reduced_costs, settings.reduced_cost_cutoff)
    return list(deal_sets(chosen, settings.max_block_size))


def hull_cuts(context: RootContext, sets: Sets, points: str) -> list[Inequality]:
    knapsacks = context.projection.for_points(points)
    return _hull_cuts(context, knapsacks, sets, points, _REQUESTED_WORK)


def violated_hull_cuts(
    context: RootContext, settings: Settings, point: Floats, reduced_costs: Floats
) -> Iterator[Inequality]:
    """For each group of linked rows, the thesis's pairs, for as long as they find something."""
    fractional = context.problem.fractional(point)
    parts = [
        (rows, columns)
        for rows, columns in context.knapsacks.independent_parts()
        if len(rows) > 1 and fractional[columns].any()
    ]
    for rows, columns in sorted(parts, key=lambda part: -len(part[1]))[:_MOST_PARTS]:
        chosen = promising(columns, reduced_costs, settings.reduced_cost_cutoff)
        if len(chosen) > _MOST_DEALT_ITEMS:
            continue
        others = np.setdiff1d(columns, chosen)
        knapsacks = context.knapsacks.take_rows(rows)
        for pair in deal_sets(chosen, settings.max_block_size):
            cuts = _lifted_hull_cuts(context, knapsacks, pair, others, settings.points)
            violated = [cut for cut in cuts if cut.efficacy(point) > LEAST_EFFICACY]
            yield from violated
            # LP points are dear, and one pair of them moves the bound as far as six.
            if not violated or violated[0].proof == "lp":
                break


def _lifted_hull_cuts(
    context: RootContext, knapsacks: Knapsacks, pair: Sets, others: Ints, points: str
) -> list[Inequality]:
    """The other variables are lifted in together, as a third set, if exact points allow that."""
    if len(others) and points == "exact":
        sets = [others, *pair]
        most = most_by_count(*narrow_to(knapsacks, sets), _OWN_WORK, context.clock)
        if most is not None:
            return hull_inequalities(sets, most, points, context.clock)
    return _hull_cuts(context, knapsacks, pair, points, _OWN_WORK)


def _hull_cuts(
    context: RootContext, knapsacks: Knapsacks, sets: Sets, points: str, work: float
) -> list[Inequality]:
    most, proof = find_points(points, knapsacks, sets, context.new_lp, work, context.clock)
    return hull_inequalities(sets, most, proof, context.clock)
