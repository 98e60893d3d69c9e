"""Every generator of separation, and when each is asked."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pyomo_ssal.core.knapsacks import Knapsacks, Projection
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.lp_with_cuts import LPWithCuts
from pyomo_ssal.cuts.selection import select
from pyomo_ssal.cuts.separation.bound_cuts import BoundSeparator
from pyomo_ssal.cuts.separation.clique_bound_cuts import ExclusiveGateSeparator
from pyomo_ssal.cuts.separation.clique_cuts import CliqueSeparator
from pyomo_ssal.cuts.separation.row_cuts import RowSeparator
from pyomo_ssal.cuts.separation.total_capacity import implied_knapsacks
from pyomo_ssal.cuts.separation.variable_upper_bounds import find_gates
from pyomo_ssal.cuts.ssal.hull_cuts import violated_hull_cuts
from pyomo_ssal.lp.context import RootContext


class Separators:
    def __init__(self, context: RootContext, settings: Settings) -> None:
        gates = find_gates(context.presolved.problem)
        context.clock.check()
        implied, rows = implied_knapsacks(gates)
        self._premises = np.setdiff1d(rows, context.projection.source)
        self._context = context = replace(context, projection=_joined(context.projection, implied))
        self._settings = settings
        context.clock.check()
        self._bounds = BoundSeparator(context, gates)
        context.clock.check()
        self._cliques = CliqueSeparator(context.knapsacks, context.clock)
        self._exclusive = ExclusiveGateSeparator(context, gates, self._cliques)
        self._rows = RowSeparator(context)

    def bound_cuts(self, lp: LPWithCuts) -> list[Inequality]:
        return select(self._bounds.violated_by(lp.solution.point), lp.solution.point)

    def next_cuts(self, lp: LPWithCuts, is_first: bool) -> list[Inequality]:
        point, reduced_costs = lp.solution.point, lp.reduced_costs
        of_knapsacks = [
            *self._cliques.violated_by(point, reduced_costs),
            *self._exclusive.violated_by(point),
            *self._rows.from_single_rows(point, reduced_costs),
        ]
        if is_first:
            of_knapsacks += violated_hull_cuts(self._context, self._settings, point, reduced_costs)
        candidates = [*self._bounds.violated_by(point), *self._with_premises(of_knapsacks)]
        return select(candidates, point) or select(
            self._with_premises(self._rows.from_sums_of_rows(lp.solution, reduced_costs)), point
        )

    def _with_premises(self, cuts: Iterable[Inequality]) -> list[Inequality]:
        """Any cut of the knapsacks may have used an implied one."""
        return [replace(cut, rows=np.append(cut.rows, self._premises)) for cut in cuts]


def _joined(projection: Projection, implied: Knapsacks) -> Projection:
    """An implied knapsack is no row of the LP. Its unit is zero, so that it takes no price."""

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
