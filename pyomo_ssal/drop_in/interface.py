"""`SolverFactory("ssal:glpk")`: Pyomo's solver interface around `solving`."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import OptSolver, SolutionStatus, SolverResults, TerminationCondition

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.drop_in.solving import Outcome, options_for_one_solve, solve_with_search
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.attaching import only_these_cuts
from pyomo_ssal.model.structure import require_concrete
from pyomo_ssal.model.values import variables_around
from pyomo_ssal.report import Report
from pyomo_ssal.solvers import SolveOptions, Solver, find_solver
from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.interfaces import active_objective
from pyomo_ssal.solvers.process import pyomo_silenced
from pyomo_ssal.solvers.running import import_suffixes

logger = logging.getLogger("pyomo_ssal")

#: These concern only a solver's files and log, so the answer is the same without them.
_IGNORED_KEYWORDS = {
    *("keepfiles", "logfile", "solnfile", "report_timing"),
    *("symbolic_solver_labels", "file_determinism"),
}
_CONDITIONS = {
    "time_limit": TerminationCondition.maxTimeLimit,
    "infeasible_or_unbounded": TerminationCondition.infeasibleOrUnbounded,
    "interrupted": TerminationCondition.userInterrupt,
}


@pyo.SolverFactory.register("ssal", doc="pyomo-ssal's search and cuts, before another solver")
class SSALSolver(OptSolver):
    """Stands in for the solver that it names, and leaves nothing on the model but the values."""

    def __init__(
        self, solver: str = "highs", options: Mapping[str, Any] | None = None, **keywords: Any
    ) -> None:
        super().__init__(type="ssal", name=f"ssal:{solver}", options=options)
        self._solver_name = solver
        #: Such as `executable`, for the named solver.
        self._keywords = {name: value for name, value in keywords.items() if value is not None}
        #: What our side did in the latest solve.
        self.report: Report | None = None

    def available(self, exception_flag: bool = False) -> bool:
        try:
            self._named_solver()
        except SSALError:
            if exception_flag:
                raise
            return False
        return True

    def license_is_valid(self) -> bool:
        return self.available() and self._named_solver().license_is_valid()

    def version(self) -> tuple[int, ...]:
        return self._named_solver().version()

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: BlockData,
        *,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        ssal_options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        tee: bool = False,
        load_solutions: bool = True,
        warmstart: bool = False,
        **keywords: Any,
    ) -> SolverResults:
        require_concrete(model)
        _check_keywords(keywords)
        clock, solver, self.report = Clock(_seconds(timelimit)), self._named_solver(), None
        ours = options_for_one_solve(_as_dict("ssal_options", ssal_options))
        theirs = {**self.options, **self._options_string_to_dict(options_string)}
        theirs |= _as_dict("options", options)
        theirs.pop("solver", None)  # SolverFactory notes the name there.
        if _wants_duals(model):
            with only_these_cuts(model, []):
                if hasattr(solver, "set_instance"):
                    solver.set_instance(model)
                return solver.solve(
                    model, options=theirs, timelimit=timelimit, tee=tee,
                    load_solutions=load_solutions,
                )  # fmt: skip

        own_limit = _own_time_limit(solver, theirs)
        ours = replace(
            ours,
            time_limit=min(ours.time_limit, own_limit),
            settings=replace(ours.settings, tee=tee or ours.settings.tee),
        )
        settings = SolveOptions(own_limit, gap=None, options=theirs, warm_start=warmstart, tee=tee)
        outcome = solve_with_search(model, ours, solver, settings, clock.remaining)
        self.report = outcome.report
        results = self._results(model, outcome, clock.wall_seconds)
        if tee:
            print(f"ssal: {results.solver.message}")
        if not hasattr(model, "solutions"):  # A block gets it from Pyomo's solvers too.
            model.solutions = ModelSolutions(model)
        if load_solutions and outcome.solution is not None:
            with pyomo_silenced():  # It warns about every ending but the optimal one.
                model.solutions.load_from(results)
            results.solution.clear()
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        return results

    def _named_solver(self) -> Solver:
        if not self._keywords:
            return find_solver(self._solver_name)
        with pyomo_silenced():
            solver = pyo.SolverFactory(self._solver_name.lower(), **self._keywords)
        with suppress(SSALError):
            return find_solver(solver)
        raise SSALError(f"The solver '{self._solver_name}' is not available with {self._keywords}.")

    def _results(self, model: BlockData, outcome: Outcome, seconds: float) -> SolverResults:
        results = SolverResults()
        condition = _CONDITIONS.get(outcome.status) or TerminationCondition(outcome.status)
        results.solver.name = self.name
        results.solver.termination_condition = condition
        results.solver.status = TerminationCondition.to_solver_status(condition)
        results.solver.message = outcome.ending(self._solver_name)
        results.solver.wallclock_time = seconds
        results.problem.name = model.name
        if (objective := active_objective(model)) is not None:
            sides = outcome.bound, outcome.objective
            lower, upper = sides if objective.is_minimizing() else reversed(sides)
            results.problem.sense = objective.sense
            results.problem.lower_bound = -math.inf if lower is None else lower
            results.problem.upper_bound = math.inf if upper is None else upper
        if outcome.solution is not None:
            _add_solution(results, outcome)
        return results


def _add_solution(results: SolverResults, outcome: Outcome) -> None:
    """In the form that `model.solutions.load_from` takes."""
    if results.solver.status not in (pyo.SolverStatus.ok, pyo.SolverStatus.aborted):
        results.solver.status = pyo.SolverStatus.warning  # Pyomo loads nothing after an error.
    solution, symbols = results.solution.add(), SymbolMap()
    is_optimal = outcome.status == "optimal"
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    if outcome.objective is not None and outcome.bound is not None:
        solution.gap = abs(outcome.bound - outcome.objective)
    for number, (variable, value) in enumerate((outcome.solution or {}).items()):
        symbols.addSymbol(variable, f"x{number}")
        solution.variable[f"x{number}"] = {"Value": value}
    results._smap = symbols


def _wants_duals(model: BlockData) -> bool:
    """Only a model without free integers has any, and we have nothing to add to that."""
    return bool(import_suffixes(model)) and not any(
        variable.is_integer() and not variable.fixed for variable in variables_around(model)
    )


def _check_keywords(keywords: Mapping[str, Any]) -> None:
    given = {name for name, value in keywords.items() if value}
    if unknown := sorted(given - _IGNORED_KEYWORDS):
        raise SSALError(
            f"The ssal solver does not take `{unknown[0]}`. Put the solver's options in `options` "
            "and ours in `ssal_options`, or apply 'mkp.ssal' and call the solver itself."
        )
    if given:
        logger.warning("The ssal solver ignores %s.", ", ".join(sorted(given)))


def _as_dict(keyword: str, options: Any) -> dict[str, Any]:
    if options is not None and not isinstance(options, Mapping):
        raise SSALError(f"`{keyword}` must be a dict, not {options!r}.")
    return dict(options or {})


def _seconds(timelimit: Any) -> float:
    """Pyomo's solvers take both None and 0 for no limit."""
    if timelimit is not None and not (isinstance(timelimit, Real) and float(timelimit) >= 0):
        raise SSALError(f"`timelimit` must be a number of seconds or None, not {timelimit!r}.")
    return float(timelimit or math.inf)


def _own_time_limit(solver: Solver, options: Mapping[str, Any]) -> float:
    """Who gives the solver ten seconds does not expect our search to take sixty."""
    try:
        return float(options[dialect_of(solver).time_limit or ""])
    except (KeyError, TypeError, ValueError):
        return math.inf
