"""Hull cuts over all rows at once: for given sets, and for sets dealt from an LP point."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.arrays import Floats
from pyomo_ssal.cuts.context import Context
from pyomo_ssal.cuts.hull import hull_inequalities
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.points import Sets, find_points
from pyomo_ssal.cuts.selection import LEAST_EFFICACY
from pyomo_ssal.cuts.thesis import deal_sets, promising
from pyomo_ssal.knapsacks import Knapsacks

#: Budgets for one set of exact points, in rough nanoseconds: when asked for, and when our idea.
_REQUESTED_WORK, _OWN_WORK = 8e9, 5e8
#: Counting items says little about more of them than this, or about this many parts.
_MOST_DEALT_ITEMS, _MOST_PARTS = 100, 20
#: Up to this many items, those outside the pair are lifted in as a third set.
_MOST_ITEMS_IN_THREE_SETS = 24


@dataclass(frozen=True)
class SetRules:
    points: str
    reduced_cost_cutoff: float
    max_block_size: int


def thesis_sets(context: Context, rules: SetRules) -> list[Sets]:
    items = np.flatnonzero(context.problem.items)
    chosen = promising(items, context.root_reduced_costs, rules.reduced_cost_cutoff)
    return list(deal_sets(chosen, rules.max_block_size))


def hull_cuts(context: Context, sets: Sets, points: str) -> list[Inequality]:
    return _hull_cuts(context, context.knapsacks, sets, points, _REQUESTED_WORK)


def violated_hull_cuts(
    context: Context, rules: SetRules, point: Floats, reduced_costs: Floats
) -> Iterator[Inequality]:
    """For each group of linked rows, the thesis's pairs, for as long as they find something."""
    fractional = context.problem.fractional(point)
    parts = [
        (rows, columns)
        for rows, columns in context.knapsacks.independent_parts()
        if len(rows) > 1 and fractional[columns].any()
    ]
    for rows, columns in sorted(parts, key=lambda part: -len(part[1]))[:_MOST_PARTS]:
        chosen = promising(columns, reduced_costs, rules.reduced_cost_cutoff)
        if len(chosen) > _MOST_DEALT_ITEMS:
            continue
        others = np.setdiff1d(columns, chosen)
        third = [others] if len(others) and len(columns) <= _MOST_ITEMS_IN_THREE_SETS else []
        knapsacks = context.knapsacks.take_rows(rows)
        for pair in deal_sets(chosen, rules.max_block_size):
            cuts = _hull_cuts(context, knapsacks, [*third, *pair], rules.points, _OWN_WORK)
            violated = [cut for cut in cuts if cut.efficacy(point) > LEAST_EFFICACY]
            yield from violated
            # LP points are dear, and one pair of them moves the bound as far as six.
            if not violated or violated[0].proof == "lp":
                break


def _hull_cuts(
    context: Context, knapsacks: Knapsacks, sets: Sets, points: str, work: float
) -> list[Inequality]:
    most, proof = find_points(points, knapsacks, sets, context.new_lp, work, context.clock)
    return hull_inequalities(sets, most, proof, context.clock)
