"""Drives weighted-violation search: its initial weights, its target profit, and its restarts."""

from __future__ import annotations

import math

import numpy as np

from pyomo_ssal.core.arrays import Floats, inner
from pyomo_ssal.heuristics.interface import Attempt
from pyomo_ssal.heuristics.search_space import SearchSpace
from pyomo_ssal.heuristics.weighted_violation.kernel import search
from pyomo_ssal.heuristics.weighted_violation.records import (
    COUNTERS,
    WORK,
    Parameters,
    SearchState,
    SparseProblem,
    SparseSets,
    TrialMove,
)

#: A row of this weight is in effect a hard constraint: no move is worth violating it.
_HARD_WEIGHT = 1e6
#: The search restarts after this many failed attempts, and each restart multiplies that number.
_FIRST_PATIENCE, _PATIENCE_GROWTH = 10, 1.1
#: The range of `Parameters.samples` after a restart.
_SAMPLES = 20, 200
#: Work is counted in matrix entries. An attempt does at least this much, and this much per entry.
_LEAST_WORK, _WORK_PER_ENTRY = 4_000_000, 60
_SECONDS_PER_WORK = 2.5e-9


class WeightedViolationSearch:
    name = "weighted-violation search"

    def __init__(
        self, space: SearchSpace, problem: SparseProblem, parameters: Parameters, seed: int
    ) -> None:
        self._space, self._problem, self._parameters = space, problem, parameters
        weight = _initial_weights(space)
        rows, width = len(problem.implied_by_row), space.problem.width
        self._state = SearchState(
            point=problem.start.copy(),
            best=problem.start.copy(),
            limit=np.append(space.limit, math.inf),
            excess=np.zeros(rows),
            weight=weight.copy(),
            initial_weight=weight,
            tabu_until=np.zeros(width, np.int64),
            violated=SparseSets.empty([0, rows]),
            repairing=SparseSets.empty(problem.row_start),
            moved=SparseSets.empty([0, width]),
            counters=np.zeros(COUNTERS, np.int64),
            random=np.array([seed], np.uint64),
        )
        self._trial = TrialMove.empty(width)
        self._random = np.random.default_rng(seed)
        #: The best solution that this search has found or been given.
        self._incumbent: Floats | None = None
        #: The best solution since the last restart.
        self._best_of_run: Floats | None = None
        #: The highest profit that a finished run has reached, and that run's parameters.
        self._best_run = -math.inf, parameters
        self._failed_attempts = 0
        self._patience = float(_FIRST_PATIENCE)

    def attempt(self, incumbent: Floats | None) -> Attempt:
        space, problem, state = self._space, self._problem, self._state
        if incumbent is not None and space.is_better(incumbent, self._incumbent):
            state.point[:] = self._incumbent = self._best_of_run = incumbent
            self._failed_attempts = 0
        elif self._failed_attempts >= self._patience:
            self._restart()
        best = self._best_of_run
        # A little less, so that rounding cannot hide a solution that just reaches it.
        improvement = 0.999 * space.least_improvement(state.point if best is None else best)
        target = -math.inf if best is None else inner(space.profit, best) + improvement
        state.limit[-1] = -target / problem.objective_unit
        improvement /= problem.objective_unit
        work_limit = max(_LEAST_WORK, _WORK_PER_ENTRY * len(problem.value))
        solution = None
        if search(problem, state, self._trial, self._parameters, improvement, work_limit):
            self._best_of_run = state.best.copy()
            self._failed_attempts = 0
            if space.is_better(self._best_of_run, self._incumbent):
                self._incumbent = solution = self._best_of_run
        else:
            self._failed_attempts += 1
        return Attempt(solution, _SECONDS_PER_WORK * int(state.counters[WORK]))

    def _restart(self) -> None:
        """Start a new run with no target profit, so that it can reach another local optimum.

        Its parameters are drawn near those of the best run so far.
        """
        state = self._state
        state.point[:] = self._problem.start
        state.weight[:] = state.initial_weight
        if self._best_of_run is not None:
            reached = inner(self._space.profit, self._best_of_run)
            self._best_run = max(self._best_run, (reached, self._parameters))
        _, parameters = self._best_run
        samples = round(np.clip(parameters.samples * self._random.lognormal(0, 0.6), *_SAMPLES))
        tenure = round(parameters.tenure * (samples / parameters.samples) ** 0.4)
        self._parameters = parameters._replace(samples=samples, tenure=tenure)
        self._best_of_run = None
        self._failed_attempts = 0
        self._patience *= _PATIENCE_GROWTH


def _initial_weights(space: SearchSpace) -> Floats:
    """Return a weight for each row, and last for the objective's.

    All are 1, unless the objective is flat. Then its row is hard, and so are the rows over its
    variables alone, such as an order of bins.
    """
    rows = space.rows
    if not _has_flat_objective(space):
        return np.ones(rows.height + 1)
    has_only_objective_variables = rows.row_sums(~space.problem.in_objective[rows.column]) == 0
    return np.where(np.append(has_only_objective_variables, True), _HARD_WEIGHT, 1.0)


def _has_flat_objective(space: SearchSpace) -> bool:
    """Whether the objective is one variable, or only counts a few decisions, such as bins used.

    Trading it against the rows then tells the search nothing. It is better met once and for all.
    """
    in_objective, is_decision = space.problem.in_objective, space.is_decision
    is_uniform = len(np.unique(np.abs(space.profit[in_objective]))) == 1
    are_few = 2 * in_objective.sum() < is_decision.sum()
    return bool(is_uniform and are_few and is_decision[in_objective].all())
