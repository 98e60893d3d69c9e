"""Proves the optimum of a model that its integers decide, one independent part at a time.

A part is a connected component of the knapsacks. The bound is valid because the knapsacks relax the
problem and the parts share no variable. So no solution is worth more than the sum of the parts'
maxima, plus a bound on the profit of all other variables.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, inner
from pyomo_ssal.core.clock import OutOfTime
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.lp.proof import proved_bound
from pyomo_ssal.optimum.integer_objective import IntegerObjective, integer_objective
from pyomo_ssal.optimum.view import MEETS_BOUND, ProofView, solved_by
from pyomo_ssal.presolve.projection import Projection
from pyomo_ssal.search.integers import Maximum, maximise_integers
from pyomo_ssal.search.interface import BestKnown, Part
from pyomo_ssal.search.optima import ONE_OPTIMUM
from pyomo_ssal.search.runner import JobRunner


@dataclass
class SearchedPart:
    """Holds a part's knapsacks and variables, and what is known of its maximum."""

    rows: Ints
    columns: Ints
    objective: IntegerObjective
    best_known: BestKnown = field(default_factory=BestKnown)
    #: The result of the search, once it has finished.
    maximum: Maximum | None = None

    def gap(self, point: Floats) -> float:
        """Return the most by which any feasible point of the part can beat this one.

        `point` must be the part's best known solution, if it has one. The gap is in the user's
        units, and includes the error of rounding the profits.
        """
        objective, maximum, best_known = self.objective, self.maximum, self.best_known
        if maximum is not None:
            # A unique maximiser that is ahead by more than the rounding error is the user's too.
            is_clear = maximum.is_unique and maximum.gap_to_second > objective.error
            return 0.0 if is_clear else objective.error * objective.unit
        if objective.levels or (best_known.solution is None and not objective.is_proportional):
            return math.inf
        bound = max(np.floor(best_known.bound), best_known.profit)
        return float(bound - inner(objective.profit, point) + objective.error) * objective.unit


class PartsProof:
    """Searches each part exactly, and joins the results into a solution and a bound.

    Variables that are not items of the knapsacks stand at their most favourable bounds in the
    search. An LP gives them their values afterwards.
    """

    def __init__(self, view: ProofView, projection: Projection, wants_ties: bool) -> None:
        self.view = view
        self._context = view.context
        self._wants_ties = wants_ties
        self._problem = problem = view.presolved.problem
        self.projection = projection
        self._is_free = problem.relaxation.lower < problem.relaxation.upper
        #: The searches count each integer from here.
        self.origin = np.where(projection.items, problem.system.lower, 0.0)
        fixed = np.where(projection.items, problem.fixed_value - self.origin, np.nan)
        self._knapsacks = projection.knapsacks.given(fixed)
        self._profit = np.where(projection.items & self._is_free, problem.profit, 0.0)
        self.parts: list[SearchedPart] = []
        #: Whether some free variable is not an item of the knapsacks.
        self.has_other_variables = bool(np.any(~projection.items & self._is_free))
        #: Whether the best solution of the knapsacks violated one of the problem's rows.
        self.violated_a_row = False
        #: The part whose search is under way, or was given up.
        self._unfinished: Part | None = None

    @property
    def is_unfinished(self) -> bool:
        return self._unfinished is not None

    @property
    def is_unlikely_to_decide(self) -> bool:
        """Whether the LP would choose other integers without the model's other variables.

        The knapsacks alone then seldom give the model's optimum.
        """
        if not self.has_other_variables or not self._profit.any() or not len(self._knapsacks):
            return self.has_other_variables
        alone = self._context.new_lp(self._knapsacks.as_system()).maximise(self._profit).value
        beside = inner(self._profit, self._context.root.point - self.origin)
        return not alone <= beside + 1e-8 * abs(alone)

    def run(self, runner: JobRunner) -> str:
        """Search the parts, and return the text to report if that does not decide the model.

        Parts in which the LP's point is integral are searched last, and only if the model is still
        undecided.
        """
        fractional = self._problem.fractional(self._context.root.point)
        parts = sorted(self._knapsacks.independent_parts(), key=lambda part: len(part[1]))
        batches = [[part for part in parts if fractional[part[1]].any()]]
        if not self.has_other_variables:
            batches.append([part for part in parts if not fractional[part[1]].any()])
        description = (
            "not run: no knapsack constraint holds a variable that the LP leaves fractional"
        )
        for batch in batches:
            if not batch or (self.parts and self.view.is_decided):
                continue
            if not all(self._search(rows, columns, runner) for rows, columns in batch):
                description = "our search proved that there is no solution"
                self.view.submit_bound(-math.inf, description, self.projection.source)
                break
            description = self._submit_finished()
        return description

    def take_incumbent(self) -> None:
        """Give the shared incumbent to the search that is under way."""
        if self._unfinished is not None and (best := self.view.incumbent) is not None:
            own = np.round(best - self.origin)[self.parts[-1].columns]
            self._unfinished.offer_if_feasible(own.astype(np.int64))

    def submit_progress(self) -> None:
        """Hand over the best solution and the bound of a search that has not finished."""
        with suppress(OutOfTime):
            self._submit(self._assemble(), "search", MEETS_BOUND)

    def _search(self, rows: Ints, columns: Ints, runner: JobRunner) -> bool:
        """Find the maximum of one part. Returns False if the part is infeasible."""
        knapsacks = self._knapsacks.take_rows(rows).take_columns(columns)
        objective = integer_objective(self._profit[columns], knapsacks)
        self.parts.append(searched := SearchedPart(rows, columns, objective))
        # A tie must be seen to be ruled out, where rounding the profits could have hidden one.
        needs_ties = self._wants_ties or objective.error * objective.unit > 1e-10
        margin = objective.margin if needs_ties else ONE_OPTIMUM
        part = Part(knapsacks, objective.profit, margin, self._context.new_lp, searched.best_known)
        self._unfinished = part
        self.take_incumbent()
        policy = runner.control.policy
        began = policy.work()
        searched.maximum = maximum = maximise_integers(part, runner)
        self._unfinished = None
        policy.credit += policy.work() - began
        if maximum is None:
            return False
        searched.best_known.solution = maximum.solution
        return True

    def _submit_finished(self) -> str:
        """Hand over the result of the finished searches, and describe it."""
        candidate = self._assemble()
        searches = [part.maximum.search for part in self.parts if part.maximum]
        self.violated_a_row = not self._problem.relaxation.holds_at(candidate)
        if self._submit(candidate, searches[-1], solved_by(searches)):
            return "found a solution, but the rest of the model may allow a better one"
        return "not used: the best solution of the knapsack constraints violates another constraint"

    def _submit(self, candidate: Floats, finder: str, description: str) -> bool:
        """Hand over the candidate solution and its bound. Returns whether it is feasible."""
        if np.isnan(candidate).any():
            return False
        is_feasible = self.view.submit(candidate, finder) is not None
        self.view.submit_gap(candidate, self._gap(candidate), description, self.projection.source)
        return is_feasible

    def _assemble(self) -> Floats:
        """Join the parts' best solutions, with the best values that an LP finds for all else.

        The result is NaN if the LP finds none.
        """
        problem, weights, items = self._problem, self._knapsacks.weights, self.projection.items
        system = problem.relaxation
        point = np.where(items, np.round(self._context.root.point), problem.fixed_value)
        if not self.has_other_variables:
            in_no_row = weights.column_sums(self._knapsacks.can_bind[weights.row]) == 0
            best_bound = np.where(self._profit > 0, system.upper, system.lower)
            point = np.where(in_no_row & (self._profit != 0), best_bound, point)
        for part in self.parts:
            if part.best_known.solution is not None:
                point[part.columns] = self.origin[part.columns] + part.best_known.solution
        if not self.has_other_variables:
            return np.where(np.isnan(point), system.lower, point)
        completion = self._context.new_lp(problem.with_fixed(point)).maximise(problem.profit)
        if not completion.optimal:
            return np.full(problem.width, np.nan)
        return np.where(problem.integer, np.round(completion.point), completion.point)

    def _gap(self, point: Floats) -> float:
        """Return the most by which any solution can beat the point.

        Each part has its own gap, so it remains to bound the profit of all other variables.
        """
        system = self._problem.relaxation
        rest = np.where(self._is_free, self._problem.profit, 0.0)
        for part in self.parts:
            rest[part.columns] = 0
        gap = sum(part.gap((point - self.origin)[part.columns]) for part in self.parts)
        is_at_best = point == np.where(rest > 0, system.upper, system.lower)
        if gap == math.inf or np.all((rest == 0) | is_at_best):
            return gap
        bound = proved_bound(system, rest, self._context.new_lp(system).maximise(rest))
        terms = rest * point
        return gap + bound - math.fsum(terms) + rounding_margin(0, np.abs(terms).sum())
