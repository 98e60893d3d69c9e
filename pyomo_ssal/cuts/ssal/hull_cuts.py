"""Makes hull cuts over all rows at once, for given sets or for sets chosen from an LP point.

The package's docstring states the inequality and why it is valid.
"""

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
from pyomo_ssal.cuts.ssal.sets import create_sets, select_by_reduced_cost
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.search.meet_in_the_middle.counts import most_by_count

#: The work allowed for the exact points of one choice of sets, in rough nanoseconds: when the user
#: asked for hull cuts, and when separation tries them by itself.
_REQUESTED_WORK = 8e9
_SEPARATION_WORK = 5e8
#: Cuts that only count items say little about more items than this, or about more components.
_MOST_ITEMS = 100
_MOST_PARTS = 20


def thesis_sets(context: RootContext, settings: Settings) -> list[Sets]:
    """Return the pairs of sets that the thesis creates from the root LP's reduced costs."""
    items = np.flatnonzero(context.presolved.problem.items)
    chosen = select_by_reduced_cost(items, context.root_reduced_costs, settings.reduced_cost_cutoff)
    return list(create_sets(chosen, settings.max_block_size))


def hull_cuts(context: RootContext, sets: Sets, points: str) -> list[Inequality]:
    """Return every facet for these sets, violated or not. `points` is the kind of points."""
    knapsacks = context.projection.for_points(points)
    return _hull_cuts(context, knapsacks, sets, points, _REQUESTED_WORK)


def violated_hull_cuts(
    context: RootContext, settings: Settings, point: Floats, reduced_costs: Floats
) -> Iterator[Inequality]:
    """Yield the hull cuts that the point violates, for each connected component of the rows.

    The thesis's pairs of sets are tried in turn, for as long as they give a violated cut.
    """
    fractional = context.problem.fractional(point)
    parts = [
        (rows, columns)
        for rows, columns in context.knapsacks.independent_parts()
        if len(rows) > 1 and fractional[columns].any()
    ]
    for rows, columns in sorted(parts, key=lambda part: -len(part[1]))[:_MOST_PARTS]:
        chosen = select_by_reduced_cost(columns, reduced_costs, settings.reduced_cost_cutoff)
        if len(chosen) > _MOST_ITEMS:
            continue
        others = np.setdiff1d(columns, chosen)
        knapsacks = context.knapsacks.take_rows(rows)
        for pair in create_sets(chosen, settings.max_block_size):
            cuts = _lifted_hull_cuts(context, knapsacks, pair, others, settings.points)
            violated = [cut for cut in cuts if cut.efficacy(point) > LEAST_EFFICACY]
            yield from violated
            # LP points are costly, and one pair of sets then moves the bound as far as six.
            if not violated or violated[0].proof == "lp":
                break


def _lifted_hull_cuts(
    context: RootContext, knapsacks: Knapsacks, pair: Sets, others: Ints, points: str
) -> list[Inequality]:
    """Return the pair's cuts, with the `others` lifted in as a third set if exact points allow."""
    if len(others) and points == "exact":
        sets = [others, *pair]
        most = most_by_count(*narrow_to(knapsacks, sets), _SEPARATION_WORK, context.clock)
        if most is not None:
            return hull_inequalities(sets, most, points, context.clock)
    return _hull_cuts(context, knapsacks, pair, points, _SEPARATION_WORK)


def _hull_cuts(
    context: RootContext, knapsacks: Knapsacks, sets: Sets, points: str, work: float
) -> list[Inequality]:
    most, proof = find_points(points, knapsacks, sets, context.new_lp, work, context.clock)
    return hull_inequalities(sets, most, proof, context.clock)
