"""Runs the dynamic programme at falling cutoffs for the optimum, and once more for its ties."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask
from pyomo_ssal.lp.counting import CountingLP
from pyomo_ssal.search.cutoffs import geometric_levels
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.knapsack_dp.programme import Programme
from pyomo_ssal.search.knapsack_dp.relaxation import Relaxation
from pyomo_ssal.search.knapsack_dp.structure import MultipleChoiceKnapsack, find_knapsack
from pyomo_ssal.search.optima import NOTHING, ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import JobRunner

#: The first cutoff lies this share of the median profit below the bound.
_FIRST_GAP = 1 / 16
#: Each further cutoff lies this many times as far below the bound.
_GAP_GROWTH = 3
#: The programme cannot tell its time beforehand, but seldom needs much more than this.
_USUAL_SECONDS = 0.3


@dataclass(frozen=True)
class KnapsackDP(Search):
    knapsack: MultipleChoiceKnapsack
    name = "knapsack dynamic programme"

    @classmethod
    def plan(cls, part: Part) -> KnapsackDP | None:
        # Dominated solutions are dropped, and under a cap they would count as ties.
        knapsack = None if part.is_capped else find_knapsack(part.knapsacks, part.profit)
        return None if knapsack is None else cls(part, knapsack)

    def run(self, runner: JobRunner) -> Optima:
        part, control, best_known = self.part, runner.control, self.part.best_known
        control.report_estimate(_USUAL_SECONDS)
        relaxation = self._relax()
        self._find_optimum(relaxation, runner)
        if (optimum := part.optimum_awaiting_ties) is None:
            return part.start
        varies = np.ones(len(part.profit), dtype=bool)  # This stands if the ties take too long.
        with control.for_ties():
            cutoff = best_known.profit - part.margin
            ties = Programme(self.knapsack, relaxation, cutoff, part.margin, control.clock)
            ties.run(math.inf)
            varies = self._with_identical_items(ties.varying(), optimum)
        return Optima.of_solution(part.margin, best_known.profit, optimum, varies)

    def _relax(self) -> Relaxation:
        """Return the relaxation at the LP's dual value, and tighten the part's bound.

        The bound also uses that the number of items is an integer. That ends the search early on
        strongly correlated instances.
        """
        part, profit = self.part, self.part.profit.astype(float)
        lp = CountingLP(part.knapsacks, [np.arange(len(profit))], part.new_lp, part.digit_value)
        root = lp.maximise(profit)
        multiplier = float(np.clip(root.duals[self.knapsack.row], 0, np.abs(profit).sum()))
        relaxation = Relaxation(self.knapsack, multiplier)
        cardinality_bound = lp.integer_count_bound(profit, root.point)
        part.best_known.tighten_bound(min(relaxation.bound, cardinality_bound))
        return relaxation

    def _find_optimum(self, relaxation: Relaxation, runner: JobRunner) -> None:
        part, best_known = self.part, self.part.best_known
        gap = max(1.0, _FIRST_GAP * float(np.median(np.abs(part.profit))))
        for cutoff in part.cutoffs(geometric_levels(best_known.bound, gap, _GAP_GROWTH)):
            programme = Programme(
                self.knapsack, relaxation, cutoff, ONE_OPTIMUM, runner.control.clock
            )
            try:
                programme.run(best_known.bound)
            finally:  # A pass that is stopped may still have found a solution.
                if programme.best > NOTHING:
                    best_known.offer(programme.best, programme.best_solution())

    def _with_identical_items(self, varies: Mask, optimum: Ints) -> Mask:
        """Extend the varying variables by those that can change places with an identical item.

        The programme takes identical items in bundles, so it does not see those ties. An item type
        is in the backbone only if every optimum takes all its items, or every optimum takes none.
        """
        item_type = self.knapsack.item_type
        taken = np.bincount(item_type, optimum)
        is_partly_taken = (taken > 0) & (taken < np.bincount(item_type))
        has_varying_item = np.bincount(item_type, varies) > 0
        return (has_varying_item | is_partly_taken)[item_type]
