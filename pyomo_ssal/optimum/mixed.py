"""Proves the optimum of a model with a few continuous variables, by Benders decomposition.

An exact search looks for a point of the knapsacks that `benders` gives for a level of profit, at
levels that fall from the LP's bound. An LP evaluates each point found, which either improves the
incumbent or yields a cut that excludes the point.

The bound is valid because every solution that reaches a level satisfies that level's knapsacks. If
they have no point, the level is a bound. At a level just above the incumbent, that proves it
optimal.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.optimum.benders import Benders, row_with_largest_dual
from pyomo_ssal.optimum.view import MEETS_BOUND, ProofView, solved_by
from pyomo_ssal.search.control import GivenUp
from pyomo_ssal.search.cutoffs import falling_cutoffs
from pyomo_ssal.search.integers import Maximum, maximise_integers
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.optima import NO_CAP, ONE_OPTIMUM
from pyomo_ssal.search.runner import JobRunner

#: The most continuous variables that the proof accepts, and the most rows that hold them.
_MOST_CONTINUOUS = 32
_MOST_MIXED_ROWS = 100
#: The most cuts beyond those of `Benders.seed`. A model that needs more is a big-M model, and not
#: one of budgets.
_MOST_NEW_CUTS = 40


def mixed_obstacle(problem: Problem) -> str | None:
    """Return the reason why `MixedProof` does not suit the problem, or None if it does."""
    system, matrix = problem.system, problem.system.matrix
    is_free = system.lower < system.upper
    is_used = matrix.column_sums(matrix.value != 0) > 0
    is_fixed = is_free & ~np.isnan(problem.fixed_value)
    continuous = is_free & ~is_fixed & ~problem.integer
    rows = np.count_nonzero(matrix.row_sums(continuous[matrix.column]))
    if np.any(is_fixed & is_used & ~problem.bounded_integers):
        return "a fixed variable might be freed; pass assume_fixed_vars_permanent=True if not"
    if np.any(is_free & ~is_fixed & problem.integer & ~problem.bounded_integers):
        return "an integer variable has no bound, or a very large one"
    if continuous.sum() > _MOST_CONTINUOUS or rows > _MOST_MIXED_ROWS:
        return "it has too many continuous variables, or constraints with them, for an exact search"
    return None


class MixedProof:
    """Runs the Benders loop, and holds its best solution and its bound."""

    def __init__(self, view: ProofView) -> None:
        self.view = view
        self._context = view.context
        self._problem = problem = view.presolved.problem
        self._benders = Benders(problem, self._context.new_lp)
        self.integers = self._benders.integers
        #: The rows that the bound rests on, which are all of them.
        self.rows = np.arange(problem.system.matrix.height)
        #: The best solution, in the presolved problem and in the model.
        self.best: Floats | None = None
        self._best_in_model: Floats | None = None
        #: The profit of `best`, and the proved bound, both in the presolved problem.
        self.profit = -math.inf
        self.bound = math.inf
        self._searches: set[str] = set()
        self._incumbent_seen: object = None

    def run(self, runner: JobRunner) -> str:
        """Search, and return the text to report if that does not decide the model."""
        root = self._context.root.point
        self._benders.seed(root)
        most_cuts = len(self._benders) + _MOST_NEW_CUTS
        for start in np.round(root), np.floor(root + 1e-6):
            self._evaluate(start)
        for level in falling_cutoffs(self._levels(), self._just_above_best, self._rule_out):
            while found := self._find_candidate(level, runner):
                before = len(self._benders), self.profit
                self._evaluate(self._in_all_columns(found))
                if before == (len(self._benders), self.profit):
                    raise GivenUp("its best solutions lie within the constraints' tolerances")
                if len(self._benders) > most_cuts:
                    raise GivenUp("the continuous variables, not the budgets, make this model hard")
        self.submit_progress(solved_by(self._searches))
        return "found no solution"

    @property
    def is_finished(self) -> bool:
        return self.bound <= self._just_above_best()

    def backbone_above(self, level: float, runner: JobRunner) -> Maximum | None:
        """Search all points that may reach the level, to find the `integers` on which they agree.

        Those are the `backbone` of the result.
        """
        return self._search(level, runner, lists_all=True)

    def submit_progress(self, description: str = MEETS_BOUND) -> None:
        """Hand the bound so far to the shared state."""
        if self.best is None:
            self.view.submit_bound(self.bound, description, self.rows)
        else:
            self.view.submit_gap(self.best, self.bound - self.profit, description, self.rows)

    def _take_the_incumbent(self) -> None:
        """Evaluate the shared incumbent, if it is new."""
        best = self.view.incumbent
        if best is not None and self.view.state.incumbent is not self._incumbent_seen:
            self._incumbent_seen = self.view.state.incumbent
            self._evaluate(best)

    def _levels(self) -> Iterator[float]:
        """Yield levels that fall from the LP's bound.

        Each gap is the reduced cost of flipping a few more variables, and so takes some times more
        work than the last.
        """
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
        """Return the least profit that counts as better than the best solution."""
        if self._best_in_model is None:
            return -math.inf
        return self.profit + self.view.allowed_gap(self._best_in_model) / 2

    def _rule_out(self, level: float) -> None:
        """Record that no unknown solution reaches the level."""
        self.bound = max(level, self._just_above_best())

    def _find_candidate(self, level: float, runner: JobRunner) -> Maximum | None:
        """Return integers that may reach the level and beat the best solution, or None."""
        self._take_the_incumbent()
        if level <= self._just_above_best():
            return self._search(self._just_above_best(), runner)
        # A search at a higher level decides nothing, so its estimate is not that of the proof.
        return self._search(level, runner.with_control(runner.control.speculating()))

    def _search(self, level: float, runner: JobRunner, lists_all: bool = False) -> Maximum | None:
        """Return a point of the level's knapsacks, or None if they have none.

        A search needs an objective, so one of the pool's cuts serves as the profit, with its
        capacity as the cutoff. With `lists_all`, all points count as ties, so the backbone is what
        they share.
        """
        pooled, knapsacks = self._benders.knapsacks(level)
        if np.any((knapsacks.weights.lengths == 0) & (knapsacks.capacity < 0)):
            return None
        profit = np.zeros(knapsacks.width, np.int64)
        cutoff = 0
        if len(pooled):
            row = row_with_largest_dual(knapsacks, len(pooled), self._context.new_lp)
            columns, weights = pooled.weights.entries(row)
            profit[columns] = -weights
            cutoff = -int(pooled.capacity[row])
            knapsacks = knapsacks.take_rows(np.delete(np.arange(len(knapsacks)), row))
        margin = 0 if lists_all else ONE_OPTIMUM
        cap = cutoff if lists_all else NO_CAP
        part = Part(knapsacks, profit, margin, self._context.new_lp, cutoff=cutoff, cap=cap)
        if found := maximise_integers(part, runner):
            self._searches.add(found.search)
        return found

    def _in_all_columns(self, found: Maximum) -> Floats:
        """Convert a search's point to one of the presolved problem."""
        point = self._problem.relaxation.lower.copy()
        point[self.integers] += found.solution
        return point

    def _evaluate(self, integer_point: Floats) -> None:
        """Complete the integers by an LP, and keep the result if it is a better solution."""
        system = self._problem.relaxation
        candidate = self._benders.complete(np.clip(integer_point, system.lower, system.upper))
        if candidate is None:
            return
        profit = math.fsum(self._problem.profit * candidate)
        if profit <= self.profit:
            return
        if (point := self.view.submit(candidate, "Benders search")) is not None:
            self.best = candidate
            self._best_in_model = point
            self.profit = profit
