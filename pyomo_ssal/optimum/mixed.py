"""Proving the optimum of a model with a few continuous variables.

It asks a search for a point of the knapsacks that `benders` gives for a level, at levels that
fall from the LP's bound. An LP values each point found, which either raises the best value or
yields a row that excludes the point. No point just above the best value is the proof.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.optimum.benders import Benders, dearest_row
from pyomo_ssal.optimum.view import MEETS_BOUND, ProofView, solved_by
from pyomo_ssal.search.control import GivenUp
from pyomo_ssal.search.cutoffs import falling_cutoffs
from pyomo_ssal.search.integers import Maximum, maximise_integers
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.optima import NO_CAP, ONE_OPTIMUM
from pyomo_ssal.search.runner import JobRunner

_MOST_CONTINUOUS, _MOST_MIXED_ROWS = 32, 100
#: A model that needs more cuts than this, beyond one for each row, is no budget but a big-M model.
_MOST_NEW_CUTS = 40


def mixed_obstacle(problem: Problem) -> str | None:
    """Why the problem is beyond this proof, if it is."""
    system, matrix = problem.system, problem.system.matrix
    is_free, is_used = system.lower < system.upper, matrix.column_sums(matrix.value != 0) > 0
    is_held = is_free & ~np.isnan(problem.fixed_value)
    continuous = is_free & ~is_held & ~problem.integer
    rows = np.count_nonzero(matrix.row_sums(continuous[matrix.column]))
    if np.any(is_held & is_used & ~problem.bounded_integers):
        return "a fixed variable might be freed; pass assume_fixed_vars_permanent=True if not"
    if np.any(is_free & ~is_held & problem.integer & ~problem.bounded_integers):
        return "an integer variable has no bound, or a very large one"
    if continuous.sum() > _MOST_CONTINUOUS or rows > _MOST_MIXED_ROWS:
        return "it has too many continuous variables, or rows with them, for an exact search"
    return None


class MixedProof:
    def __init__(self, view: ProofView) -> None:
        self.view, self._context = view, view.context
        self._problem = problem = view.presolved.problem
        self._benders = Benders(problem, self._context.new_lp)
        self.integers = self._benders.integers
        self.rows = np.arange(problem.system.matrix.height)
        #: The best point, in the presolved problem and in the model, and its profit in the first.
        self.best: Floats | None = None
        self._point: Floats | None = None
        self.profit = -math.inf
        #: Of that profit.
        self.bound = math.inf
        self._searches: set[str] = set()
        self._incumbent_seen: object = None

    def run(self, runner: JobRunner) -> str:
        """Search. Returns the account to give if that does not decide the model."""
        root = self._context.root.point
        self._benders.seed(root)
        most_cuts = len(self._benders) + _MOST_NEW_CUTS
        for start in np.round(root), np.floor(root + 1e-6):
            self._value(start)
        for level in falling_cutoffs(self._levels(), self._just_above_best, self._rule_out):
            while found := self._point_worth(level, runner):
                before = len(self._benders), self.profit
                self._value(self._placed(found))
                if before == (len(self._benders), self.profit):
                    raise GivenUp("its best points lie within the tolerances of the model's rows")
                if len(self._benders) > most_cuts:
                    raise GivenUp("the continuous variables, not the budgets, make this model hard")
        self.submit_progress(solved_by(self._searches))
        return "found no point"

    @property
    def is_finished(self) -> bool:
        return self.bound <= self._just_above_best()

    def shared_by_all_worth(self, level: float, runner: JobRunner) -> Maximum | None:
        """Its `backbone` are the `integers` on which all points worth the level agree."""
        return self._search(level, runner, lists_all=True)

    def submit_progress(self, account: str = MEETS_BOUND) -> None:
        if self.best is None:
            self.view.submit_bound(self.bound, account, self.rows)
        else:
            self.view.submit_gap(self.best, self.bound - self.profit, account, self.rows)

    def _take_the_incumbent(self) -> None:
        best = self.view.incumbent
        if best is not None and self.view.state.incumbent is not self._incumbent_seen:
            self._incumbent_seen = self.view.state.incumbent
            self._value(best)

    def _levels(self) -> Iterator[float]:
        """Each gap is the cost of flipping a few more variables, and so some times more work."""
        root, integers = self._context.root, self.integers
        top = float(self._problem.profit @ root.point)
        total_cost = np.cumsum(np.sort(np.abs(self._context.root_reduced_costs[integers])))
        gap = 1e-6 * max(abs(top), 1e-9)
        for flips in range(24, len(total_cost), 3):
            gap = max(1.15 * gap, total_cost[flips] / 2)
            yield top - gap
        for _ in range(40):
            gap = max(2 * gap, total_cost.max(initial=0))
            yield top - gap

    def _just_above_best(self) -> float:
        if self._point is None:
            return -math.inf
        return self.profit + self.view.allowed_gap(self._point) / 2

    def _rule_out(self, level: float) -> None:
        self.bound = max(level, self._just_above_best())

    def _point_worth(self, level: float, runner: JobRunner) -> Maximum | None:
        """One that may be worth the level and beat the best point, or None if none is."""
        self._take_the_incumbent()
        if level <= self._just_above_best():
            return self._search(self._just_above_best(), runner)
        # Above the best point, a search decides nothing, and its estimate is not the proof's.
        return self._search(level, runner.with_control(runner.control.speculating()))

    def _search(self, level: float, runner: JobRunner, lists_all: bool = False) -> Maximum | None:
        """One of the pool's rows serves as the profit, with its capacity as the floor."""
        pooled, knapsacks = self._benders.knapsacks(level)
        if np.any((knapsacks.weights.lengths == 0) & (knapsacks.capacity < 0)):
            return None
        profit, cutoff = np.zeros(knapsacks.width, np.int64), 0
        if len(pooled):
            row = dearest_row(knapsacks, len(pooled), self._context.new_lp)
            columns, weights = pooled.weights.entries(row)
            profit[columns], cutoff = -weights, -int(pooled.capacity[row])
            knapsacks = knapsacks.take_rows(np.delete(np.arange(len(knapsacks)), row))
        margin, cap = (0, cutoff) if lists_all else (ONE_OPTIMUM, NO_CAP)
        part = Part(knapsacks, profit, margin, self._context.new_lp, cutoff=cutoff, cap=cap)
        if found := maximise_integers(part, runner):
            self._searches.add(found.search)
        return found

    def _placed(self, found: Maximum) -> Floats:
        point = self._problem.relaxation.lower.copy()
        point[self.integers] += found.point
        return point

    def _value(self, integer_point: Floats) -> None:
        system = self._problem.relaxation
        guess = self._benders.completed(np.clip(integer_point, system.lower, system.upper))
        if guess is None or (profit := math.fsum(self._problem.profit * guess)) <= self.profit:
            return
        if (point := self.view.submit(guess, "Benders search")) is not None:
            self.best, self._point, self.profit = guess, point, profit
