"""Checking a solver's answer: its solution is verified, and its bound is only what it stated."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap

from pyomo_ssal.core.arrays import Floats, inner
from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.model.evaluating import solution_at
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.optimum.checking import checked, violations
from pyomo_ssal.optimum.claims import Bound, Solution, solvers_slack
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.solvers import Solve

FINDER, HIGHS = "the solver", "HiGHS"
_MOST_REPAIR_SECONDS = 2.0


@dataclass(frozen=True)
class SolverAnswer:
    """Holds a solver's answer. `examine` fills in `solution`, `bound` and `fault`."""

    #: The status, objective and bound, as the solver stated them.
    solve: Solve
    #: The values that it gave, unless they were rejected: by variable, or as the problem's point.
    values: ComponentMap | None = None
    point: Floats | None = None
    #: Pyomo's legacy results, if the solver ended by itself.
    results: Any = None
    #: Its solution and bound, if the model's objective was read.
    solution: Solution | None = None
    bound: Bound | None = None
    #: Why its solution is not worth what it says, if it is not.
    fault: str | None = None
    #: Whether it comes from a second run, on the model with our cuts.
    had_our_cuts: bool = False

    def values_in(self, reading: Reading | None) -> ComponentMap | None:
        """Return its values by variable, with those of `point` where that has been corrected."""
        if reading is None or self.point is None:
            return self.values
        if self.values is None:
            return solution_at(reading, self.point)
        values = ComponentMap(self.values.items())
        for variable, value in zip(reading.variables, (self.point + 0.0).tolist()):
            if value or variable in values:
                values[variable] = value
        return values


def examine(answer: SolverAnswer, reading: Reading, state: SharedState) -> SolverAnswer:
    """Check the solver's values on the model's rows, and put its answer in terms of the profit."""
    solve, problem = answer.solve, reading.problem
    answer = replace(answer, bound=_stated_bound(solve, reading))
    if (given := answer.point) is None:
        return answer
    solution = _as_solution(given, reading, state)
    fault = None
    if solution is None:
        fault = _fault_of(given, reading)
        solution = _repaired(given, state) if reading.has_linear_objective else None
    if solution is None:
        return replace(answer, values=None, point=None, fault=fault)
    stated_profit = inner(problem.profit, given)
    if solution.profit >= stated_profit - solvers_slack(problem, stated_profit):
        fault = None
    answer = replace(answer, point=solution.point, fault=fault)
    return replace(answer, solution=solution) if reading.has_linear_objective else answer


def as_point(values: ComponentMap, reading: Reading) -> Floats:
    """Return the values as a point of the problem.

    A solver gives no value for a variable that is fixed, or that nothing depends on. Those take the
    feasible value nearest to zero.
    """
    system = reading.problem.relaxation
    given = np.array([values.get(variable) for variable in reading.variables], dtype=float)
    return np.where(np.isnan(given), np.clip(0.0, system.lower, system.upper), given)


def _as_solution(given: Floats, reading: Reading, state: SharedState) -> Solution | None:
    """Return the solver's point as a solution, if it is feasible within a solver's tolerances."""
    problem = reading.problem
    # Parts that we pass over may use variables that only the solver has values for.
    if not reading.unread and (point := state.verify(given)) is not None:
        return Solution.of(problem, point, FINDER)
    if (point := checked(problem, given, is_strict=False)) is None:
        return None
    solution = Solution.of(problem, point, FINDER, is_strict=False)
    if solution.profit > state.least_bound + solvers_slack(problem, solution.profit):
        return None  # It exploits the tolerances: no true solution is worth so much.
    return solution


def _repaired(given: Floats, state: SharedState) -> Solution | None:
    """Return the solver's integers, with the best values that an LP finds for the rest."""
    problem = state.problem
    if state.unread_parts_hold is not None or problem.integer.all() or not np.isfinite(given).all():
        return None
    system = problem.with_fixed(np.where(problem.integer, np.round(given), problem.fixed_value))
    with suppress(OutOfTime), lp_backend("highs", Clock(_MOST_REPAIR_SECONDS)) as new_lp:
        best = new_lp(system).maximise(problem.profit)
        if best.optimal and (point := state.verify(best.point)) is not None:
            return Solution.of(problem, point, FINDER)
    return None


def _fault_of(given: Floats, reading: Reading) -> str:
    """Return in words why the point was rejected."""
    problem: Problem = reading.problem
    excess = violations(problem, np.where(problem.integer, np.round(given), given))
    if not excess.any():
        return "the solver's solution is feasible only by its tolerances"
    name = reading.constraints[int(excess.argmax())].name
    return f"the solver's solution breaks the constraint '{name}' by {excess.max():.3g}"


def _stated_bound(solve: Solve, reading: Reading) -> Bound | None:
    if solve.status == "infeasible":
        return Bound(-math.inf, FINDER, is_proved=False)
    if solve.bound is None or not reading.has_linear_objective:
        return None
    return Bound(reading.problem.profit_of(solve.bound), FINDER, is_proved=False)
