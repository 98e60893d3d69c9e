"""Sets up every cut generator of separation, and decides when each is called."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.lp_with_cuts import LPWithCuts
from pyomo_ssal.cuts.selection import select
from pyomo_ssal.cuts.separation.bound_cuts import BoundSeparator
from pyomo_ssal.cuts.separation.clique_bound_cuts import CliqueBoundSeparator
from pyomo_ssal.cuts.separation.clique_cuts import CliqueSeparator
from pyomo_ssal.cuts.separation.knapsack_cuts import KnapsackSeparator
from pyomo_ssal.cuts.separation.total_capacity import implied_knapsacks
from pyomo_ssal.cuts.separation.variable_upper_bounds import find_variable_upper_bounds
from pyomo_ssal.cuts.ssal.hull_cuts import violated_hull_cuts
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.presolve.projection import Projection


class Separators:
    """Holds the generators for one problem, and returns a round's selection of their cuts."""

    def __init__(self, context: RootContext, settings: Settings) -> None:
        vubs = find_variable_upper_bounds(context.presolved.problem)
        context.clock.check()
        implied, rows = implied_knapsacks(vubs)
        #: The rows behind the implied knapsacks that are not knapsacks themselves.
        self._premises = np.setdiff1d(rows, context.projection.source)
        context = replace(context, projection=_with_implied(context.projection, implied))
        self._context = context
        self._settings = settings
        context.clock.check()
        self._bounds = BoundSeparator(context, vubs)
        context.clock.check()
        self._cliques = CliqueSeparator(context.knapsacks, context.clock)
        self._clique_bounds = CliqueBoundSeparator(context, vubs, self._cliques)
        self._knapsack_cuts = KnapsackSeparator(context)

    def bound_cuts(self, lp: LPWithCuts) -> list[Inequality]:
        """Return a round of only variable upper bound cuts, which are the cheapest to find."""
        return select(self._bounds.violated_by(lp.solution.point), lp.solution.point)

    def next_cuts(self, lp: LPWithCuts, is_first: bool) -> list[Inequality]:
        """Return a round of cuts from all generators.

        Only the first round tries the thesis's hull cuts. Sums of rows are tried only if nothing
        else gives a cut.
        """
        point, reduced_costs = lp.solution.point, lp.reduced_costs
        of_knapsacks = [
            *self._cliques.violated_by(point, reduced_costs),
            *self._clique_bounds.violated_by(point),
            *self._knapsack_cuts.from_single_rows(point, reduced_costs),
        ]
        if is_first:
            of_knapsacks += violated_hull_cuts(self._context, self._settings, point, reduced_costs)
        candidates = [*self._bounds.violated_by(point), *self._with_premises(of_knapsacks)]
        if selected := select(candidates, point):
            return selected
        of_sums = self._knapsack_cuts.from_sums_of_rows(lp.solution, reduced_costs)
        return select(self._with_premises(of_sums), point)

    def _with_premises(self, cuts: Iterable[Inequality]) -> list[Inequality]:
        """Add the rows behind the implied knapsacks to each cut, since it may have used one."""
        return [replace(cut, rows=np.append(cut.rows, self._premises)) for cut in cuts]


def _with_implied(projection: Projection, implied: Knapsacks) -> Projection:
    """Return the projection with the implied knapsacks appended.

    An implied knapsack is no row of the LP. Its unit is zero, so that it gets no dual value.
    """

    def stacked(own: Knapsacks) -> Knapsacks:
        capacity = np.append(own.capacity, implied.capacity)
        return Knapsacks(own.weights.stack(implied.weights), capacity)

    return replace(
        projection,
        knapsacks=stacked(projection.knapsacks),
        unrounded=stacked(projection.unrounded),
        source=np.pad(projection.source, (0, len(implied))),
        unit=np.pad(projection.unit, (0, len(implied))),
    )
