"""Turning an outcome into Pyomo's legacy results, as the named solver would give them."""

from __future__ import annotations

import logging
import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.label import NumericLabeler, TextLabeler
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import OptSolver, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from pyomo_ssal.drop_in.outcome import WITHIN_GAP, Outcome
from pyomo_ssal.model.values import load_values
from pyomo_ssal.solvers import Solver
from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.interfaces import active_objective
from pyomo_ssal.solvers.process import pyomo_silenced
from pyomo_ssal.solvers.running import import_suffixes

logger = logging.getLogger("pyomo_ssal")


def results_of(
    model: BlockData, outcome: Outcome, solver: Solver, has_names: bool, has_solution: bool = True
) -> SolverResults:
    """Return the solver's own results if it has any, with the outcome's solution and bound."""
    results = (outcome.answer and outcome.answer.results) or SolverResults()
    results.solution.clear()
    if (condition := _new_condition(outcome, solver)) is not None:
        results.solver.termination_condition = condition
        results.solver.termination_message = str(condition)
        results.solver.status = _status(condition, solver)
    results.problem.name = model.name
    for name, count in (outcome.report._counts or {}).items():
        setattr(results.problem, f"number_of_{name}", count)
    if (objective := active_objective(model)) is not None:
        sides = outcome.bound, outcome.objective
        lower, upper = sides if objective.is_minimizing() else reversed(sides)
        results.problem.sense = objective.sense
        results.problem.lower_bound = -math.inf if lower is None else lower
        results.problem.upper_bound = math.inf if upper is None else upper
    if outcome.solution is not None and has_solution:
        _add_solution(results, outcome, objective, has_names)
    if not hasattr(model, "solutions"):  # A block gets it from Pyomo's solvers too.
        model.solutions = ModelSolutions(model)
    return results


def load_directly(model: BlockData, values: ComponentMap) -> None:
    """Load as the newer interfaces do, which keep nothing in `model.solutions`."""
    for suffix in import_suffixes(model):
        suffix.clear_all_values()
    load_values(values)


def load(model: BlockData, results: SolverResults) -> None:
    """Load the results' solution into the model, or warn that there is none."""
    if not len(results.solution):
        StaleFlagManager.mark_all_as_stale()
        warn_of_no_solution(results)
        return
    if not hasattr(model, "solutions"):
        model.solutions = ModelSolutions(model)
    with pyomo_silenced():  # It warns about every ending but the optimal one.
        model.solutions.load_from(results)
    results.solution.clear()


def warn_of_no_solution(results: SolverResults) -> None:
    logger.warning(
        "There is no solution to load (%s). The variables keep their old values, marked stale.",
        results.solver.termination_condition,
    )


def _new_condition(outcome: Outcome, solver: Solver) -> TerminationCondition | None:
    """Return the termination condition, or None where the solver's own stands."""
    if outcome.status == "interrupted":
        return TerminationCondition.userInterrupt
    if outcome.status == WITHIN_GAP:
        return TerminationCondition(dialect_of(solver).termination_within_gap)
    answer = outcome.answer
    if answer is not None and answer.results is not None and answer.solve.status == outcome.status:
        return None
    return TerminationCondition({"time_limit": "maxTimeLimit"}.get(outcome.status, outcome.status))


def _status(condition: TerminationCondition, solver: Solver) -> SolverStatus:
    """Return the solver status. For an infeasible model, each kind of interface has its own."""
    if condition is TerminationCondition.infeasible:
        is_legacy = isinstance(solver, OptSolver)
        return SolverStatus(dialect_of(solver).status_if_infeasible if is_legacy else "error")
    return TerminationCondition.to_solver_status(condition)


def _add_solution(
    results: SolverResults, outcome: Outcome, objective: Any, has_names: bool
) -> None:
    """Add the solution to the results, in the form that `model.solutions.load_from` takes."""
    if results.solver.status not in (pyo.SolverStatus.ok, pyo.SolverStatus.aborted):
        results.solver.status = pyo.SolverStatus.warning  # Pyomo loads nothing after an error.
    solution = results.solution.add()
    symbols = SymbolMap(TextLabeler() if has_names else NumericLabeler("x"))
    is_optimal = results.solver.termination_condition == TerminationCondition.optimal
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    if outcome.objective is not None:
        solution.objective[symbols.getSymbol(objective)] = {"Value": outcome.objective}
        if outcome.bound is not None:
            solution.gap = abs(outcome.bound - outcome.objective)
    entries = solution.variable  # Looking it up takes longer than an entry.
    for variable, value in (outcome.solution or {}).items():
        entries[symbols.getSymbol(variable)] = {"Value": value}
    results._smap = symbols
    results._smap_id = None
