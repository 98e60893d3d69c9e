"""Proving the optimum of a model whose integers decide it, one independent part at a time."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, inner
from pyomo_ssal.core.clock import OutOfTime
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.knapsacks import Projection
from pyomo_ssal.lp.proof import proved_bound
from pyomo_ssal.optimum.integer_objective import IntegerObjective, integer_objective
from pyomo_ssal.optimum.view import MEETS_BOUND, ProofView, solved_by
from pyomo_ssal.search.integers import Maximum, maximise_integers
from pyomo_ssal.search.interface import BestKnown, Part
from pyomo_ssal.search.optima import ONE_OPTIMUM
from pyomo_ssal.search.runner import JobRunner


@dataclass
class SearchedPart:
    """Its knapsacks and variables, and what is known of its maximum."""

    rows: Ints
    columns: Ints
    goal: IntegerObjective
    best_known: BestKnown = field(default_factory=BestKnown)
    maximum: Maximum | None = None

    def gap(self, point: Floats) -> float:
        """The most by which any feasible point of the part can beat this one."""
        goal, maximum, best_known = self.goal, self.maximum, self.best_known
        if maximum is not None:
            is_clear = maximum.is_unique and maximum.gap_to_second > goal.error
            return 0.0 if is_clear else goal.error * goal.unit
        if goal.levels or (best_known.solution is None and not goal.is_proportional):
            return math.inf
        bound = max(np.floor(best_known.bound), best_known.profit)
        return float(bound - inner(goal.profit, point) + goal.error) * goal.unit


class PartsProof:
    """Other variables stand at their kindest bounds in the search, and get their values after."""

    def __init__(self, view: ProofView, projection: Projection, wants_ties: bool) -> None:
        self.view, self._context, self._wants_ties = view, view.context, wants_ties
        self._problem = problem = view.presolved.problem
        self.projection = projection
        self._is_free = problem.relaxation.lower < problem.relaxation.upper
        #: The searches count each integer from here.
        self.origin = np.where(projection.items, problem.system.lower, 0.0)
        held = np.where(projection.items, problem.fixed_value - self.origin, np.nan)
        self._knapsacks = projection.knapsacks.given(held)
        self._profit = np.where(projection.items & self._is_free, problem.profit, 0.0)
        self.parts: list[SearchedPart] = []
        self.has_others = bool(np.any(~projection.items & self._is_free))
        #: Whether the best point of the knapsacks broke one of the problem's rows.
        self.broke_a_row = False
        #: The part whose search is under way, or was given up.
        self._unfinished: Part | None = None

    @property
    def is_unfinished(self) -> bool:
        return self._unfinished is not None

    @property
    def is_long_shot(self) -> bool:
        """Whether the LP would choose other integers without the model's other variables."""
        if not self.has_others or not self._profit.any() or not len(self._knapsacks):
            return self.has_others
        alone = self._context.new_lp(self._knapsacks.as_system()).maximise(self._profit).value
        beside = inner(self._profit, self._context.root.point - self.origin)
        return not alone <= beside + 1e-8 * abs(alone)

    def run(self, runner: JobRunner) -> str:
        """Search the parts. Returns the account to give if that does not decide the model.

        The parts that the LP seems to have solved are searched only if that is not proved.
        """
        fractional = self._problem.fractional(self._context.root.point)
        parts = sorted(self._knapsacks.independent_parts(), key=lambda part: len(part[1]))
        account = "not run: no knapsack row holds a variable that the LP leaves fractional"
        for is_open in (True,) if self.has_others else (True, False):
            batch = [part for part in parts if fractional[part[1]].any() == is_open]
            if batch and not (self.parts and self.view.is_decided):
                if not all(self._search(rows, columns, runner) for rows, columns in batch):
                    account = "our search proved that no point is feasible"
                    self.view.submit_bound(-math.inf, account, self.projection.source)
                    break
                account = self._submit_finished()
        return account

    def take_incumbent(self) -> None:
        if self._unfinished is not None and (best := self.view.incumbent) is not None:
            own = np.round(best - self.origin)[self.parts[-1].columns]
            self._unfinished.take_if_feasible(own.astype(np.int64))

    def submit_progress(self) -> None:
        """Hand over the best solution and the bound of a search that has not finished."""
        with suppress(OutOfTime):
            self._submit(self._whole_point(), "search", MEETS_BOUND)

    def _search(self, rows: Ints, columns: Ints, runner: JobRunner) -> bool:
        knapsacks = self._knapsacks.take_rows(rows).take_columns(columns)
        goal = integer_objective(self._profit[columns], knapsacks)
        self.parts.append(searched := SearchedPart(rows, columns, goal))
        # A tie must be seen to be ruled out, where rounding the profits could have hidden one.
        margin = goal.margin if self._wants_ties or goal.error * goal.unit > 1e-10 else ONE_OPTIMUM
        part = Part(knapsacks, goal.profit, margin, self._context.new_lp, searched.best_known)
        policy, self._unfinished = runner.control.policy, part
        self.take_incumbent()
        began = policy.work()
        searched.maximum = maximum = maximise_integers(part, runner)
        self._unfinished = None
        policy.credit += policy.work() - began
        if maximum is None:
            return False
        searched.best_known.solution = maximum.point
        return True

    def _submit_finished(self) -> str:
        guess, searches = self._whole_point(), [p.maximum.search for p in self.parts if p.maximum]
        self.broke_a_row = not self._problem.relaxation.holds_at(guess)
        if self._submit(guess, searches[-1], solved_by(searches)):
            return "found a point, but the rest of the model may allow a better"
        return "not used: the best point of the knapsack rows breaks another row"

    def _submit(self, guess: Floats, finder: str, account: str) -> bool:
        """Hand over the point and its bound. Returns whether the point is feasible."""
        if np.isnan(guess).any():
            return False
        is_feasible = self.view.submit(guess, finder) is not None
        self.view.submit_gap(guess, self._gap(guess), account, self.projection.source)
        return is_feasible

    def _whole_point(self) -> Floats:
        """The parts' best points, with the best values that an LP finds for everything else."""
        problem, weights, items = self._problem, self._knapsacks.weights, self.projection.items
        system = problem.relaxation
        point = np.where(items, np.round(self._context.root.point), problem.fixed_value)
        if not self.has_others:
            in_no_row = weights.column_sums(self._knapsacks.can_bind[weights.row]) == 0
            best_bound = np.where(self._profit > 0, system.upper, system.lower)
            point = np.where(in_no_row & (self._profit != 0), best_bound, point)
        for part in self.parts:
            if part.best_known.solution is not None:
                point[part.columns] = self.origin[part.columns] + part.best_known.solution
        if not self.has_others:
            return np.where(np.isnan(point), system.lower, point)
        completion = self._context.new_lp(problem.with_fixed(point)).maximise(problem.profit)
        if not completion.optimal:
            return np.full(problem.width, np.nan)
        return np.where(problem.integer, np.round(completion.point), completion.point)

    def _gap(self, point: Floats) -> float:
        """Each part has its own, so it remains to bound the profit of everything else."""
        system, rest = self._problem.relaxation, self._problem.profit * self._is_free
        for part in self.parts:
            rest[part.columns] = 0
        gap = sum(part.gap((point - self.origin)[part.columns]) for part in self.parts)
        is_at_best = point == np.where(rest > 0, system.upper, system.lower)
        if gap == math.inf or np.all((rest == 0) | is_at_best):
            return gap
        bound = proved_bound(system, rest, self._context.new_lp(system).maximise(rest))
        terms = rest * point
        return gap + bound - math.fsum(terms) + rounding_margin(0, np.abs(terms).sum())
