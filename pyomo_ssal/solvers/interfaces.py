"""Runs a solver through any of Pyomo's three kinds of interface, with one kind of result.

The kinds are the legacy interfaces, APPSI, and the new style of `pyomo.contrib.solver`. We run a
private copy of the user's solver, so that theirs keeps its options and its model.
"""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import pyomo.environ as pyo
from pyomo.contrib.appsi import base as appsi
from pyomo.contrib.solver.common import base as new_style
from pyomo.core.base.block import BlockData
from pyomo.core.base.objective import ObjectiveData
from pyomo.opt import SolverResults
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.direct_or_persistent_solver import DirectOrPersistentSolver

from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.process import CtrlC
from pyomo_ssal.solvers.stopping import StopSignal

#: Pyomo's solvers have no common base class.
Solver: TypeAlias = Any
#: A time limit that must be an integer is rounded up by at most this many seconds, or else down.
_MOST_ROUNDING_UP = 0.15
#: The keywords that a persistent solver takes in `set_instance`, and not in `solve`.
_SET_INSTANCE_KEYWORDS = (
    "symbolic_solver_labels",
    "skip_trivial_constraints",
    "output_fixed_variable_bounds",
)


@dataclass(frozen=True)
class SolveOptions:
    """Holds the settings of one solve, in the same form for every solver."""

    time_limit: float = math.inf
    #: The relative gap at which to stop. With None, the solver's own setting is left alone.
    gap: float | None = 0
    #: Native options, added to those on the solver. `time_limit` and `gap` override them.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Further keywords of the legacy `solve`, such as `logfile`.
    keywords: Mapping[str, Any] = field(default_factory=dict)
    #: Whether to start from the variables' values, if the interface can.
    warm_start: bool = False
    #: Whether to fill the model's `dual` Suffix, if the interface can.
    duals: bool = False
    tee: Any = False


class RawResult(NamedTuple):
    """Holds what an interface returned, before any solution is loaded or checked."""

    #: The name of a legacy TerminationCondition.
    termination: str
    bound: float | None
    #: Loads the solution into the model. None if there is no solution.
    load: Callable[[], None] | None
    #: The results in Pyomo's legacy form.
    results: SolverResults


def run(
    model: BlockData, solver: Solver, settings: SolveOptions, ctrl_c: CtrlC, stop_signal: StopSignal
) -> RawResult:
    """Solve the model with a copy of the solver, which Ctrl-C and the stop signal can reach."""
    run_interface: Callable[[BlockData, Solver, SolveOptions], RawResult]
    if isinstance(solver, new_style.SolverBase):
        private = _private_copy(solver, without=new_style.LegacySolverWrapper)
        run_interface = _run_new_style
    elif isinstance(solver, appsi.Solver):
        private = _private_copy(solver, without=appsi.LegacySolverInterface)
        run_interface = _run_appsi
    else:
        private = _private_legacy_copy(solver)
        run_interface = _run_legacy
    if dialect_of(solver).is_cancelled_on_ctrl_c:
        ctrl_c.cancel = partial(_cancel_highs, private)
    with stop_signal.attached_to(private):
        return run_interface(model, private, settings)


def _cancel_highs(solver: Solver) -> None:
    """Ask HiGHS to stop, or raise KeyboardInterrupt if it has not been given the model yet."""
    if solver._solver_model is None:
        raise KeyboardInterrupt
    solver._solver_model.cancelSolve()


def active_objective(model: BlockData) -> ObjectiveData | None:
    return next(model.component_data_objects(pyo.Objective, active=True), None)


def accepts_warm_start(model: BlockData, solver: Solver) -> bool:
    """Whether it is safe to give the solver a warm start that the user did not ask for."""
    objective = active_objective(model)
    is_maximum = objective is not None and not objective.is_minimizing()
    return not (is_maximum and dialect_of(solver).misreads_start_when_maximising)


def _private_legacy_copy(solver: Solver) -> Solver:
    """Return a legacy solver that can be run without changing the user's."""
    if not isinstance(solver, DirectOrPersistentSolver):  # The others hold nothing between solves.
        return solver
    private = copy.copy(solver)
    private._solver_model = private._callback = None
    return private


def _run_legacy(model: BlockData, solver: Solver, settings: SolveOptions) -> RawResult:
    """Run a solver that has Pyomo's legacy interface, without loading its solution yet."""
    dialect = dialect_of(solver)
    keywords = {
        **settings.keywords,
        "options": _native_options(solver, settings),
        "tee": settings.tee,
    }
    if dialect.time_limit.name is None and (seconds := _seconds(solver, settings)):
        keywords["timelimit"] = seconds
    if settings.warm_start and solver.warm_start_capable():
        keywords["warmstart"] = True
    if hasattr(solver, "set_instance"):
        for_instance = {
            name: keywords.pop(name) for name in _SET_INSTANCE_KEYWORDS if name in keywords
        }
        solver.set_instance(model, **for_instance)
    keywords.pop("save_results", None)  # The solution is taken from the results.
    results = solver.solve(model, load_solutions=False, **keywords)

    termination = str(results.solver.termination_condition)
    if pyo.check_optimal_termination(results):
        termination = "optimal"
    elif "terminated by the user" in str(results.solver.termination_message):
        termination = "userInterrupt"
    has_values = _has_values(results, solver)
    if termination == "optimal" and len(results.solution) and not has_values:
        return RawResult("error", None, None, None)
    objective = active_objective(model)
    if dialect.bound_in_log is not None:
        bound = dialect.bound_in_log(getattr(solver, "_log", None) or "")
    elif objective is None or objective.is_minimizing():
        bound = results.problem.lower_bound
    else:
        bound = results.problem.upper_bound

    def load() -> None:
        # Pyomo refuses to load a solution from some solves that were cut short.
        status = results.solver.status
        results.solver.status = pyo.SolverStatus.ok
        omitted = getattr(solver, "_default_variable_value", None)
        model.solutions.load_from(results, default_variable_value=omitted)
        results.solver.status = status

    return RawResult(termination, bound, load if has_values else None, results)


def _has_values(results: Any, solver: Solver) -> bool:
    """Whether the results hold a solution that gives values to the variables that the solver got.

    Some interfaces return an empty solution where they have found none. Pyomo also reads CBC's
    optimum as empty, if CBC marks its first constraint as slightly violated. The values that the
    model had before must not pass for the solver's.
    """
    if not len(results.solution):
        return False
    omits_zeros = getattr(solver, "_default_variable_value", None) is not None
    if omits_zeros or results.solution(0).variable:
        return True
    if not isinstance(solver, SystemCallSolver):  # It leaves out fixed and unused variables.
        return bool(pyo.check_optimal_termination(results))
    sent = results._smap.bySymbol.values() if getattr(results, "_smap", None) else ()
    # The LP writer adds a variable of its own, which is in no model.
    return not any(each.ctype is pyo.Var and each.model() is not None for each in sent)


def _run_appsi(model: BlockData, solver: Solver, settings: SolveOptions) -> RawResult:
    for name in _option_dicts(solver):
        getattr(solver, name).update(_native_options(solver, settings))
    solver.config.load_solution = False
    solver.config.stream_solver = bool(settings.tee)
    solver.config.warmstart = settings.warm_start
    solver.config.time_limit = _seconds(solver, settings) or solver.config.time_limit
    if settings.gap is not None and "mip_gap" in solver.config:
        solver.config.mip_gap = settings.gap
    _configure(solver, settings.keywords)
    results = solver.solve(model)
    load = _loader(model, results, results.best_feasible_objective, settings)
    return _raw_result(appsi, results, results.best_objective_bound, load)


def _run_new_style(model: BlockData, solver: Solver, settings: SolveOptions) -> RawResult:
    for name, value in _native_options(solver, settings).items():
        solver.config.solver_options[name] = value
    solver.config.time_limit = _seconds(solver, settings) or solver.config.time_limit
    if "warmstart_discrete_vars" in solver.config:
        # SCIP's interface fails on an integer without a value.
        solver.config.warmstart_discrete_vars = settings.warm_start and all(
            x.value is not None for x in model.component_data_objects(pyo.Var) if x.is_integer()
        )
    solver.config.raise_exception_on_nonoptimal_result = False
    _configure(solver, settings.keywords)
    results = solver.solve(model, load_solutions=False, tee=settings.tee)
    if settings.keywords.get("report_timing"):
        print(results.timing_info.timer)
    load = _loader(model, results, results.incumbent_objective, settings)
    raw = _raw_result(new_style, results, results.objective_bound, load)
    raw.results.timing_info = results.timing_info.value()
    return raw


def _configure(solver: Solver, keywords: Mapping[str, Any]) -> None:
    """Put the keywords of `solve` into the solver's configuration, as Pyomo's wrappers do."""
    keywords = dict(keywords)
    if keywords.get("keepfiles"):
        keywords["working_dir"] = os.getcwd()
    if "solnfile" in keywords:
        keywords["filename"] = os.path.splitext(keywords["solnfile"])[0]
    settable = set(solver.config) - {"raise_exception_on_nonoptimal_result"}
    for name in keywords.keys() & settable:
        solver.config[name] = keywords[name]


def _raw_result(
    kind: Any, results: Any, bound: float | None, load: Callable[[], None] | None
) -> RawResult:
    """Return the result of an APPSI or new-style solve. `kind` is as for `legacy_results`."""
    legacy = legacy_results(kind, results.termination_condition)
    return RawResult(str(legacy.solver.termination_condition), bound, load, legacy)


def legacy_results(kind: Any, condition: Any) -> SolverResults:
    """Return legacy results with the status that matches a newer termination condition.

    `kind` is the module with Pyomo's conversion tables for that kind of interface.
    """
    legacy = SolverResults()
    legacy.solver.status = kind.legacy_solver_status_map[condition]
    legacy.solver.termination_condition = kind.legacy_termination_condition_map[condition]
    legacy.solver.termination_message = str(condition)
    return legacy


def _private_copy(solver: Solver, without: type) -> Solver:
    """Return a new solver with the same configuration and options.

    `without` is the legacy wrapper that SolverFactory puts on, and that the new solver lacks.
    """
    unwrapped = next(kind for kind in type(solver).__mro__ if not issubclass(kind, without))
    private: Solver = unwrapped()
    for name, value in solver.config.value().items():
        if name in private.config:
            private.config[name] = value
    for name in _option_dicts(private):
        setattr(private, name, dict(getattr(solver, name)))
    return private


def _option_dicts(solver: Solver) -> list[str]:
    """Return the attributes in which APPSI keeps a solver's options, such as `highs_options`."""
    names = (name for name in dir(type(solver)) if name.endswith("_options"))
    return [name for name in names if isinstance(getattr(solver, name), dict)]


def _loader(
    model: BlockData, results: Any, objective: float | None, settings: SolveOptions
) -> Callable[[], None] | None:
    """Return a function that loads the solution into the model, or None if there is none."""

    def load() -> None:
        results.solution_loader.load_vars()
        if settings.duals:
            with suppress(NotImplementedError):
                model.dual.update(results.solution_loader.get_duals())

    # A model without an objective has a solution, but no value for it.
    is_solved = results.termination_condition.name in ("optimal", "convergenceCriteriaSatisfied")
    return load if is_solved or objective is not None else None


def _native_options(solver: Solver, settings: SolveOptions) -> dict[str, Any]:
    """Return the native options: the user's, overridden by the time limit and the gap."""
    dialect = dialect_of(solver)
    seconds = _seconds(solver, settings)
    defaults = dialect.wall_clock_options if settings.time_limit < math.inf else {}
    options = {**defaults, **settings.options}
    if dialect.time_limit.name and seconds is not None:
        options[dialect.time_limit.name] = seconds
    if dialect.relative_gap.name and settings.gap is not None:
        options[dialect.relative_gap.name] = settings.gap
    return options


def _seconds(solver: Solver, settings: SolveOptions) -> float | None:
    """Return the time limit in the form that the solver takes, or None if there is none."""
    return None if settings.time_limit == math.inf else as_time_limit(solver, settings.time_limit)


def as_time_limit(solver: Solver, seconds: float) -> float:
    """Return the seconds as a limit that the solver accepts.

    That is an integer for some solvers, and never 0, which some take to mean no limit.
    """
    dialect = dialect_of(solver)
    needs_integer = dialect.takes_whole_seconds or not dialect.time_limit.name
    if needs_integer and seconds < math.inf:
        return max(1, math.floor(seconds + _MOST_ROUNDING_UP))
    return max(0.1, seconds)
