"""Searching each independent part for its objective cut, and checking that they close the model."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask
from pyomo_ssal.core.clock import OutOfTime
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.knapsacks import Knapsacks, project
from pyomo_ssal.cuts.context import Context
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.cut import is_clear_of_tolerances, objective_cuts, would_help
from pyomo_ssal.cuts.objective.goal import whole_goal
from pyomo_ssal.cuts.objective.judging import Closure, Judge
from pyomo_ssal.lp.proof import proved_bound
from pyomo_ssal.search.effort import GivenUp
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.maximise import maximise
from pyomo_ssal.search.scheduler import Scheduler

_TOO_FINE = "but a cut would lie within solvers' tolerances"


class _SolvedPart(NamedTuple):
    columns: Ints
    maximiser: Mask
    #: The most by which another point can beat it, where profits had to be rounded.
    gap: float
    search: str
    cuts: list[Inequality]
    is_too_fine: bool


class _Infeasible(Exception):
    pass


def close(context: Context, scheduler: Scheduler, judge: Judge) -> Closure:
    closing = _Closing(context, scheduler, judge, context.knapsacks)
    closure = closing.run()
    if closing.broke_a_row and not closing.has_others:
        # The best point may be one that only a solver's tolerance admits.
        strict = project(context.presolved.problem, strict=True).knapsacks
        if not np.array_equal(strict.capacity, context.knapsacks.capacity):
            again = _Closing(context, scheduler, judge, strict).run()
            if again.is_optimal:
                return replace(again, account=f"our search solved the model, {_TOO_FINE}", cuts=[])
    return closure


class _Closing:
    def __init__(
        self, context: Context, scheduler: Scheduler, judge: Judge, knapsacks: Knapsacks
    ) -> None:
        self._context, self._scheduler, self._judge = context, scheduler, judge
        self._problem = problem = context.presolved.problem
        self._all_knapsacks = knapsacks
        self._knapsacks = knapsacks.given(np.where(problem.items, problem.held, np.nan))
        self._is_free = problem.relaxation.lower < problem.relaxation.upper
        self._profit = np.where(problem.items & self._is_free, problem.profit, 0.0)
        self._parts: list[_SolvedPart] = []
        self.has_others = bool(np.any(~problem.items & self._is_free))
        self.broke_a_row = False

    def run(self) -> Closure:
        effort, has_unread = self._scheduler.effort, self._judge.unread_parts_hold is not None
        if not self._profit.any():
            return Closure("not run: the objective has no binary variable")
        is_long_shot = self.has_others and self._others_matter()
        if is_long_shot or has_unread:
            effort = effort.for_long_shot() if is_long_shot else effort.with_unread_rows()
            self._scheduler = replace(self._scheduler, effort=effort)
        try:
            return self._search()
        except _Infeasible:
            return Closure("our search proved that no point is feasible", infeasible=True)
        except (GivenUp, OutOfTime) as reason:
            if is_long_shot:
                return Closure("given up: the binary rows alone are unlikely to decide the model")
            # One part's cut helps by itself only if nothing else can bear on that part.
            cuts = [] if self.has_others or has_unread else self._cuts()
            needed = reason.seconds_needed if isinstance(reason, GivenUp) else None
            return Closure(f"given up: {reason}", cuts, seconds_needed=needed)

    def _search(self) -> Closure:
        """The parts that the LP seems to have solved are searched only if that is not proved."""
        fractional = self._problem.fractional(self._context.root.point)
        parts = sorted(self._knapsacks.independent_parts(), key=lambda part: len(part[1]))
        closure = Closure("not run: the LP leaves no knapsack's binary fractional")
        for is_open in (True,) if self.has_others else (True, False):
            batch = [part for part in parts if fractional[part[1]].any() == is_open]
            if batch and not closure.is_final:
                for rows, columns in batch:
                    self._parts.append(self._solve(rows, columns))
                closure = self._verdict()
        return closure

    def _solve(self, rows: Ints, columns: Ints) -> _SolvedPart:
        context, held = self._context, self._problem.held
        part = self._knapsacks.take_rows(rows).take_columns(columns)
        goal = whole_goal(self._profit[columns], part)
        optima, search = maximise(
            Part(part, goal.profit, goal.margin, context.new_lp), self._scheduler
        )
        if not optima.found:
            raise _Infeasible
        gap = 0.0 if optima.ties == 1 and optima.lead > goal.error else goal.error * goal.unit
        mentioned = np.unique(self._all_knapsacks.weights.take_rows(rows).column)
        fixed = mentioned[~np.isnan(held[mentioned])]
        cuts = objective_cuts(columns, goal, optima, fixed, held[fixed])
        sizes = np.abs(self._problem.profit)
        worth = float(sizes[columns] @ optima.point(len(columns)))
        is_too_fine = not is_clear_of_tolerances(goal, optima, worth, sizes.max())
        helps = would_help(optima, len(columns), float(goal.profit @ context.root.point[columns]))
        cuts = cuts if helps and not is_too_fine else []
        return _SolvedPart(columns, optima.point(len(columns)), gap, search, cuts, is_too_fine)

    def _verdict(self) -> Closure:
        presolved_point = self._whole_point()
        point = self._judge.checked(presolved_point)
        self.broke_a_row = not self._problem.relaxation.holds_at(presolved_point)
        if point is None:
            return Closure(
                "not used: the best point of the binary rows breaks another part of the model"
            )
        if not self._is_optimal(presolved_point, point):
            return Closure("not used: its cut leaves a gap in the rest of the model", point=point)
        if any(part.is_too_fine for part in self._parts):
            cuts, ending = [], f", {_TOO_FINE}"
        elif cuts := self._cuts():
            ending = "; the solver only confirms it"
        else:
            ending = ", but no cut would help a solver"
        searches = " and ".join(sorted({part.search for part in self._parts}))
        return Closure(f"our {searches} solved the model{ending}", cuts, point, is_optimal=True)

    def _whole_point(self) -> Floats:
        """The parts' maximisers, with the best values that an LP finds for everything else."""
        problem, weights = self._problem, self._knapsacks.weights
        point = np.where(problem.items, np.round(self._context.root.point), problem.held)
        if not self.has_others:
            in_no_row = weights.column_sums(self._knapsacks.can_bind[weights.row]) == 0
            point = np.where(in_no_row & (self._profit != 0), self._profit > 0, point)
        for part in self._parts:
            point[part.columns] = part.maximiser
        if not self.has_others:
            return np.where(np.isnan(point), problem.relaxation.lower, point)
        completion = self._context.new_lp(problem.pinned(point)).maximise(problem.profit)
        if not completion.optimal:
            return np.full(problem.width, np.nan)
        return np.where(problem.integer, np.round(completion.point), completion.point)

    def _is_optimal(self, presolved_point: Floats, point: Floats) -> bool:
        """Each part is at its maximum, so it remains to bound the profit of everything else."""
        system, rest = self._problem.relaxation, self._problem.profit * self._is_free
        for part in self._parts:
            rest[part.columns] = 0
        gap = sum(part.gap for part in self._parts)
        if np.all(
            (rest == 0) | (presolved_point == np.where(rest > 0, system.upper, system.lower))
        ):
            return self._judge.is_optimal(point, gap)
        terms = rest * presolved_point
        bound = proved_bound(system, rest, self._context.new_lp(system).maximise(rest))
        margin = rounding_margin(0, np.abs(terms).sum())
        return self._judge.is_optimal(point, gap + bound - math.fsum(terms) + margin)

    def _cuts(self) -> list[Inequality]:
        return [cut for part in self._parts for cut in part.cuts]

    def _others_matter(self) -> bool:
        """Whether the LP would choose other binaries without the model's other variables."""
        alone = self._context.new_lp(self._knapsacks.as_system()).maximise(self._profit).value
        return not alone <= self._profit @ self._context.root.point + 1e-8 * abs(alone)
