"""Passes of the programme at falling floors, and one more for the ties."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask
from pyomo_ssal.lp.counting import CountingLP
from pyomo_ssal.search.cutoffs import widening
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.knapsack_dp.moves import Priced
from pyomo_ssal.search.knapsack_dp.programme import Programme
from pyomo_ssal.search.knapsack_dp.structure import OneRow, find_one_row
from pyomo_ssal.search.optima import NOTHING, ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import JobRunner

#: The first floor lies this share of a typical profit below the bound, and each next one so many
#: times as far.
_FIRST_GAP, _GAP_GROWTH = 1 / 16, 3
#: It cannot tell its time beforehand, but seldom needs much more than this.
_USUAL_SECONDS = 0.3


@dataclass(frozen=True)
class KnapsackDP(Search):
    row: OneRow
    name = "knapsack dynamic programme"

    @classmethod
    def plan(cls, part: Part) -> KnapsackDP | None:
        # Dominated points are dropped, and under a cap they would count.
        row = None if part.is_capped else find_one_row(part.knapsacks, part.profit)
        return None if row is None else cls(part, row)

    def run(self, runner: JobRunner) -> Optima:
        part, control, best_known = self.part, runner.control, self.part.best_known
        control.report_estimate(_USUAL_SECONDS)
        priced = self._priced()
        self._find_optimum(priced, runner)
        if (point := part.optimum_awaiting_ties) is None:
            return part.start
        varies = np.ones(len(part.profit), dtype=bool)
        with control.for_ties():
            cutoff = best_known.profit - part.margin
            ties = Programme(self.row, priced, cutoff, part.margin, control.clock)
            ties.run(math.inf)
            varies = self._with_kin(ties.varying(), point)
        return Optima.of_point(part.margin, best_known.profit, point, varies)

    def _priced(self) -> Priced:
        """Also bounds the profit for whole numbers of items, which ends correlated ones early."""
        part, profit = self.part, self.part.profit.astype(float)
        lp = CountingLP(part.knapsacks, [np.arange(len(profit))], part.new_lp, part.digit_value)
        root = lp.maximise(profit)
        price = float(np.clip(root.duals[self.row.row], 0, np.abs(profit).sum()))
        priced = Priced(self.row, price)
        part.best_known.tighten_bound(min(priced.bound, lp.integer_count_bound(profit, root.point)))
        return priced

    def _find_optimum(self, priced: Priced, runner: JobRunner) -> None:
        part, best_known = self.part, self.part.best_known
        gap = max(1.0, _FIRST_GAP * float(np.median(np.abs(part.profit))))
        for cutoff in part.cutoffs(widening(best_known.bound, gap, _GAP_GROWTH)):
            programme = Programme(self.row, priced, cutoff, ONE_OPTIMUM, runner.control.clock)
            try:
                programme.run(best_known.bound)
            finally:
                if programme.best > NOTHING:
                    best_known.offer(programme.best, programme.best_point())

    def _with_kin(self, varies: Mask, point: Ints) -> Mask:
        """Equal items can change places, unless all of them are taken or none."""
        kin = self.row.kin
        taken, members = np.bincount(kin, point), np.bincount(kin)
        return ((np.bincount(kin, varies) > 0) | ((taken > 0) & (taken < members)))[kin]
