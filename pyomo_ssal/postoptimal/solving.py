"""Solving the model and its scenarios, with each solution as a start for the others."""

from __future__ import annotations

import bisect
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pyomo.core.base.block import BlockData

from pyomo_ssal.core.arrays import Floats, inner
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.drop_in.concurrent import SolveRequest
from pyomo_ssal.drop_in.outcome import Outcome
from pyomo_ssal.drop_in.solving import solve_with_pipeline
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.optimum.checking import checked
from pyomo_ssal.optimum.claims import Bound
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.options import Options
from pyomo_ssal.pipeline import Pipeline
from pyomo_ssal.postoptimal.results import Answer
from pyomo_ssal.postoptimal.scenarios import Scenario

#: A scenario is expected to need at most this multiple of the model's own time, or these seconds.
_TIME_FACTOR, _LEAST_SECONDS = 3, 1.0
#: A search that is shorter than this loses more by starting threads than it gains from them.
_SHORT_SECONDS = 0.3
#: Only the latest solutions of a scenario, which are its best, are worth their memory.
_SOLUTIONS_PER_SCENARIO = 3


class _PooledSolution(NamedTuple):
    profit: float
    point: Floats
    #: The id of the budget whose change it needs, or None if it is a solution of the model.
    needs: int | None


class ScenarioSolver:
    """Solves the model once, and then its scenarios. `answers` holds all that is done."""

    def __init__(
        self, model: BlockData, reading: Reading, options: Options, request: SolveRequest
    ) -> None:
        self._model = model
        self._reading = reading
        self._options = options
        self._request = request
        self._clock = request.clock
        self.answers: dict[Scenario, Answer] = {}
        #: Called when a scenario has its final answer.
        self.on_answer: Callable[[], object] = lambda: None
        #: Every checked solution so far, the best first.
        self._pool: list[_PooledSolution] = []
        self._base: Outcome | None = None
        #: Our bound on the model, which holds for each restriction of it too.
        self._base_bound: Bound | None = None
        #: The time that a scenario should need at most. Zero if the model itself was not solved.
        self._expected_seconds = 0.0
        #: Whether our search solved the model, and so tries each scenario without the solver.
        self._search_goes_first = False

    def solve_model(self, seconds: float) -> Outcome:
        """Solve the unchanged model, which also shows how the scenarios are best solved."""
        pipeline = self._pipeline(None, seconds)
        self._base = self._solve_beside_solver(None, pipeline, seconds)
        self._base_bound = pipeline.claim.proof
        self._search_goes_first = pipeline.claim.is_final and not self._reading.unread
        if self._base.status in ("optimal", "infeasible"):
            self._expected_seconds = max(_TIME_FACTOR * pipeline.clock.elapsed, _LEAST_SECONDS)
        # Only the model's own solve is logged.
        settings = replace(self._options.settings, tee=False)
        if self._search_goes_first and pipeline.scheduler.work_seconds < _SHORT_SECONDS:
            settings = replace(settings, threads=1)
        self._options = replace(self._options, settings=settings)
        self._request = replace(self._request, settings=replace(self._request.settings, tee=False))
        return self._base

    def solve_scenarios(self, scenarios: Sequence[Scenario]) -> None:
        """Solve them until the time limit, first by our search alone if that solved the model."""
        for scenario in scenarios:
            if self._search_goes_first and self._clock.remaining:
                self._search(scenario)
        waiting = deque(scenario for scenario in scenarios if scenario not in self.answers)
        while waiting and self._clock.remaining:
            # One hard scenario must not take all the time. It comes again after the others.
            share = 2 * self._clock.remaining / len(waiting)
            seconds = min(max(share, self._expected_seconds), self._clock.remaining)
            scenario = waiting.popleft()
            pipeline = self._pipeline(scenario, seconds)
            outcome = self._solve_beside_solver(scenario, pipeline, seconds)
            answer = self.answers[scenario] = Answer.of(outcome, self._request.solver_name)
            if answer.status == "interrupted":
                raise KeyboardInterrupt
            # A solver's own limit would only end it again.
            if answer.status == "time_limit" and seconds < self._request.settings.time_limit:
                waiting.append(scenario)
            else:
                self.on_answer()

    def answer_without_solving(self, scenario: Scenario, status: str) -> Answer:
        """Return the best known solution of the scenario, and the model's bound if that holds."""
        problem = scenario.applied_to(self._reading.problem)
        solutions = (checked(problem, point) for point in self._candidates(scenario))
        point = next((each for each in solutions if each is not None), None)
        bound = self._base.bound if self._base is not None and scenario.is_restriction else None
        return self._answer(status, f"{status}; it was not solved", problem, point, bound)

    def _search(self, scenario: Scenario) -> None:
        """Run our workers on the scenario without the solver, and keep the answer if proved."""
        pipeline = self._pipeline(scenario, math.inf)
        pipeline.policy.wants_cuts = False
        pipeline.prepare(math.inf)

        def is_enough() -> bool:
            return pipeline.claim.is_final or pipeline.clock.elapsed > self._expected_seconds

        if not is_enough():
            pipeline.run_alone(is_enough)
        pipeline.check()
        self._add_to_pool(scenario, pipeline)
        claim, problem = pipeline.claim, self._reading.problem
        if claim.is_final:
            point = None if claim.incumbent is None else claim.incumbent.point
            bound = None if point is None else problem.objective_at(point)
            message = f"{claim.status}, proved by pyomo-ssal"
            self.answers[scenario] = self._answer(claim.status, message, problem, point, bound)
            self.on_answer()

    def _solve_beside_solver(
        self, scenario: Scenario | None, pipeline: Pipeline, seconds: float
    ) -> Outcome:
        request = replace(self._request, clock=Clock(seconds))
        if scenario is not None:
            request = replace(request, while_solver_runs=scenario.on_the_model)
        outcome = solve_with_pipeline(pipeline, request)
        self._add_to_pool(scenario, pipeline, outcome)
        return outcome

    def _pipeline(self, scenario: Scenario | None, seconds: float) -> Pipeline:
        """Return a pipeline that has the scenario's arrays, and so reads nothing."""
        if self._options.has_own_time_limit:
            seconds = min(seconds, self._options.time_limit)
        pipeline = Pipeline(self._model, self._options, Clock(min(seconds, self._clock.remaining)))
        pipeline.reading = reading = self._reading
        if scenario is not None:
            pipeline.reading = replace(reading, problem=scenario.applied_to(reading.problem))
            pipeline.warm_start = partial(self._warm_start, scenario)
        return pipeline

    def _warm_start(self, scenario: Scenario, state: SharedState) -> None:
        for point in self._candidates(scenario):
            if state.submit(point, "earlier scenario") is not None:
                break
        # A restriction has the same objective and no new solution, so the model's bound holds.
        if scenario.is_restriction and self._base_bound is not None:
            state.submit_bound(self._base_bound)

    def _candidates(self, scenario: Scenario) -> Iterator[Floats]:
        """Yield the known solutions that may suit the scenario, the best first. None is trusted."""
        for solution in self._pool:
            is_for_it = solution.needs in (None, id(scenario.component))
            if is_for_it and scenario.may_allow(solution.point):
                yield solution.point

    def _add_to_pool(
        self, scenario: Scenario | None, pipeline: Pipeline, outcome: Outcome | None = None
    ) -> None:
        """Keep the run's best solutions, and the solver's if it passes our strict check."""
        if pipeline.state is None:
            return
        points = list(pipeline.state.verified)[-_SOLUTIONS_PER_SCENARIO:]
        solvers = outcome and outcome.answer and outcome.answer.solution
        if solvers and solvers.is_strict:
            points.append(solvers.point)
        needs = None if scenario is None or scenario.is_restriction else id(scenario.component)
        for point in points:
            solution = _PooledSolution(inner(self._reading.problem.profit, point), point, needs)
            bisect.insort(self._pool, solution, key=lambda each: -each.profit)

    def _answer(
        self, status: str, message: str, problem: Problem, point: Floats | None, bound: float | None
    ) -> Answer:
        if point is None or not self._reading.has_linear_objective:
            return Answer(status, None, bound, message)
        objective = problem.objective_at(point)
        return Answer(status, objective, bound, message, self._reading.variables, point + 0.0)
