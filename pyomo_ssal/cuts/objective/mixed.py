"""Proving the optimum of a model with a few continuous variables.

It asks a search for a point of the knapsacks that `benders` gives for a level, at levels that
fall from the LP's bound. An LP values each point found, which either raises the best value or
yields a row that excludes the point. No point just above the best value is the proof.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pyomo_ssal.core.arrays import Floats, Mask, power_of_two_above
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.benders import Benders, dearest_row
from pyomo_ssal.cuts.objective.cut import Placement, is_clear_of_tolerances, released, would_help
from pyomo_ssal.cuts.objective.judging import Closure, Judge, solved
from pyomo_ssal.lp.proof import proved_bound
from pyomo_ssal.lp.scaling import column_scales
from pyomo_ssal.search.effort import GivenUp, TooLong
from pyomo_ssal.search.integers import Maximum, maximise_integers
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.optima import NO_CAP, ONE_OPTIMUM
from pyomo_ssal.search.scheduler import Scheduler

_MOST_CONTINUOUS, _MOST_MIXED_ROWS = 32, 100
#: A model that needs more cuts than this, beyond one for each row, is no budget but a big-M model.
_MOST_NEW_CUTS = 40
#: The cut settles the integers on which all points within this share of the optimum agree.
_LEAD = 1e-5


def mixed_obstacle(problem: Problem) -> str | None:
    """Why the problem is beyond this proof, if it is."""
    system, matrix = problem.system, problem.system.matrix
    is_free, is_used = system.lower < system.upper, matrix.column_sums(matrix.value != 0) > 0
    is_held = is_free & ~np.isnan(problem.held)
    continuous = is_free & ~is_held & ~problem.integer
    rows = np.count_nonzero(matrix.row_sums(continuous[matrix.column]))
    if np.any(is_held & is_used & ~problem.counts):
        return "a fixed variable might be freed; pass assume_fixed_vars_permanent=True if not"
    if np.any(is_free & ~is_held & problem.integer & ~problem.counts):
        return "an integer variable has no bound, or a very large one"
    if continuous.sum() > _MOST_CONTINUOUS or rows > _MOST_MIXED_ROWS:
        return (
            "it has more continuous variables, or rows with them, than a budget model; "
            "flow, routing and big-M scheduling models are out of our scope"
        )
    return None


class MixedProof:
    def __init__(self, judge: Judge, wants_cuts: bool) -> None:
        self._judge, self._context, self._wants_cuts = judge, judge.context, wants_cuts
        self._problem = problem = judge.context.presolved.problem
        self._benders = Benders(problem, self._context.new_lp)
        self._rows = np.arange(problem.system.matrix.height)
        #: The best point, in the presolved problem and in the model, and its profit in the first.
        self._best: Floats | None = None
        self._point: Floats | None = None
        self._profit = -math.inf
        self._bound = math.inf
        self._searches: set[str] = set()

    def run(self, scheduler: Scheduler) -> Closure:
        root = self._context.root.point
        self._benders.seed(root)
        most_cuts = len(self._benders) + _MOST_NEW_CUTS
        for rounded in np.round(root), np.floor(root + 1e-6):
            self._value(rounded)
        for level in self._falling_levels():
            while True:
                is_last = level <= self._just_above_best()
                asked = max(level, self._just_above_best())
                found = self._search(asked, scheduler) if is_last else self._probe(asked, scheduler)
                if found is None:
                    break
                before = len(self._benders), self._profit
                self._value(self._placed(found))
                if before == (len(self._benders), self._profit):
                    raise GivenUp("its best points lie within the tolerances of the model's rows")
                if len(self._benders) > most_cuts:
                    raise GivenUp("the continuous variables, not the budgets, make this model hard")
            self._bound = asked
            if is_last:
                break
        if self._point is None or not is_last:
            return self.so_far("found no point")
        cuts, is_too_fine = self._cuts(scheduler) if self._wants_cuts else (None, False)
        searches = " and ".join(sorted(self._searches)) or "search"
        return solved(searches, self._point, self._rows, cuts, is_too_fine)

    def so_far(self, account: str) -> Closure:
        original, presolved = self._context.problem, self._problem
        offset = original.sense * (presolved.constant - original.constant)
        return Closure(account, point=self._point, bound=self._bound + offset, rows=self._rows)

    def _falling_levels(self) -> Iterator[float]:
        """Each gap is the cost of flipping a few more variables, and so some times more work."""
        root, integers = self._context.root, self._benders.integers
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
        return self._profit + self._judge.allowed_gap(self._point) / 2

    def _probe(self, level: float, scheduler: Scheduler) -> Maximum | None:
        """Above the best point, a search decides nothing, and its estimate is not the proof's."""
        try:
            return self._search(level, replace(scheduler, effort=scheduler.effort.speculating()))
        except TooLong:
            raise TooLong(None) from None

    def _search(
        self, level: float, scheduler: Scheduler, lists_all: bool = False
    ) -> Maximum | None:
        """One of the pool's rows serves as the profit, with its capacity as the floor."""
        pooled, knapsacks = self._benders.knapsacks(level)
        if np.any((knapsacks.weights.lengths == 0) & (knapsacks.capacity < 0)):
            return None
        profit, floor = np.zeros(knapsacks.width, np.int64), 0
        if len(pooled):
            row = dearest_row(knapsacks, len(pooled), self._context.new_lp)
            columns, weights = pooled.weights.entries(row)
            profit[columns], floor = -weights, -int(pooled.capacity[row])
            knapsacks = knapsacks.take_rows(np.delete(np.arange(len(knapsacks)), row))
        margin, cap = (0, floor) if lists_all else (ONE_OPTIMUM, NO_CAP)
        part = Part(knapsacks, profit, margin, self._context.new_lp, floor=floor, cap=cap)
        if found := maximise_integers(part, scheduler):
            self._searches.add(found.search)
        return found

    def _placed(self, found: Maximum) -> Floats:
        point = self._problem.relaxation.lower.copy()
        point[self._benders.integers] += found.point
        return point

    def _value(self, integer_point: Floats) -> None:
        system = self._problem.relaxation
        guess = self._benders.completed(np.clip(integer_point, system.lower, system.upper))
        if guess is None or (profit := math.fsum(self._problem.profit * guess)) <= self._profit:
            return
        if (point := self._judge.checked(guess)) is not None:
            self._best, self._point, self._profit = guess, point, profit

    def _cuts(self, scheduler: Scheduler) -> tuple[list[Inequality], bool]:
        """The whole objective, lifted on the integers that all points near the optimum share."""
        assert self._best is not None and self._point is not None
        problem, integers = self._problem, self._benders.integers
        step = self._judge.step
        lead = max(step / 2, _LEAD * abs(self._profit))
        if not self._is_clear(lead) or self._judge.solvers_may_reject(self._point):
            return [], True
        near = None
        with scheduler.effort.for_ties():
            near = self._search(self._profit - lead, scheduler, lists_all=True)
        settled = np.zeros(len(integers), dtype=bool) if near is None else near.settled
        # With others that near, the best point may lead by no more than a step.
        if (near is None or not near.is_unique) and step and not self._is_clear(step):
            return [], True
        gap = float(problem.profit @ self._context.root.point) - self._profit
        if not would_help(settled, gap / max(step, lead)):
            return [], False
        return self._lifted(settled, lead), False

    def _is_clear(self, lead: float) -> bool:
        """A penalty counts by the likely size of its variable, also where an equation hides it."""
        assert self._best is not None
        sizes, hidden = np.abs(self._problem.profit), np.abs(self._context.root_reduced_costs)
        largest = (np.maximum(sizes, hidden) * column_scales(self._problem.system)).max()
        return is_clear_of_tolerances(None, lead, float(sizes @ np.abs(self._best)), largest)

    def _lifted(self, settled: Mask, lead: float) -> list[Inequality]:
        assert self._best is not None
        problem, system = self._problem, self._problem.system
        columns = self._benders.integers[settled]
        span = (system.upper - system.lower)[columns]
        lift = Fraction(float(power_of_two_above(lead / max(1.0, span.sum()))) / 2)
        terms = {j: Fraction(problem.profit[j]) for j in np.flatnonzero(problem.profit).tolist()}
        rhs = Fraction(self._bound)
        for column in columns.tolist():
            own = -lift if self._best[column] > system.lower[column] else lift
            terms[column] = terms.get(column, 0) + own
            rhs += own * int(self._best[column])
        held = np.flatnonzero(problem.counts & ~np.isnan(problem.held))
        excess = 0.0
        if len(held):
            unfixed = self._context.new_lp(system).maximise(problem.profit)
            excess = proved_bound(system, problem.profit, unfixed) - self._bound + 2 * lead
        if not terms or not math.isfinite(excess):
            return []
        place = Placement(problem, columns, held, self._rows)
        return [released(place, terms, rhs, math.ceil(max(excess, 0)))]
