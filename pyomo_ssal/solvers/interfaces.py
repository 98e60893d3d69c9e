"""Pyomo's three kinds of solver interface behind one function.

Each runs a private twin of the user's solver, which so keeps its options and its model.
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
from pyomo.solvers.plugins.solvers.direct_or_persistent_solver import DirectOrPersistentSolver

from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.process import CtrlC
from pyomo_ssal.solvers.stopping import StopSignal

#: Pyomo's solvers have no common base class.
Solver: TypeAlias = Any
#: By so much, a limit in whole seconds may outlast the one that was asked for.
_MOST_ROUNDING_UP = 0.15
_FOR_AN_INSTANCE = (
    "symbolic_solver_labels",
    "skip_trivial_constraints",
    "output_fixed_variable_bounds",
)


@dataclass(frozen=True)
class SolveOptions:
    time_limit: float = math.inf
    #: The relative gap. With None, the solver's own stands.
    gap: float | None = 0
    #: In the solver's own words. They add to those on the solver, and yield to the two above.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Further keywords of the legacy `solve`, such as `logfile`.
    keywords: Mapping[str, Any] = field(default_factory=dict)
    #: Start from the variables' values, if the interface can.
    warm_start: bool = False
    #: Fill the model's `dual` Suffix, if the interface can.
    duals: bool = False
    tee: Any = False


class Answer(NamedTuple):
    #: A legacy TerminationCondition, by name.
    ending: str
    bound: float | None
    #: Loads the solution into the model. None if there is no solution.
    load: Callable[[], None] | None
    #: In Pyomo's legacy form.
    results: SolverResults


def run(
    model: BlockData, solver: Solver, settings: SolveOptions, ctrl_c: CtrlC, stop_signal: StopSignal
) -> Answer:
    run_twin: Callable[[BlockData, Solver, SolveOptions], Answer]
    if isinstance(solver, new_style.SolverBase):
        twin, run_twin = _twin(solver, without=new_style.LegacySolverWrapper), _run_new_style
    elif isinstance(solver, appsi.Solver):
        twin, run_twin = _twin(solver, without=appsi.LegacySolverInterface), _run_appsi
    else:
        twin, run_twin = _legacy_twin(solver), _run_legacy
    if dialect_of(solver).is_stopped_by_ctrl_c:
        ctrl_c.cancel = partial(_cancel_highs, twin)
    with stop_signal.on(twin):
        return run_twin(model, twin, settings)


def _cancel_highs(solver: Solver) -> None:
    if solver._solver_model is None:
        raise KeyboardInterrupt
    solver._solver_model.cancelSolve()


def active_objective(model: BlockData) -> ObjectiveData | None:
    return next(model.component_data_objects(pyo.Objective, active=True), None)


def takes_a_start(model: BlockData, solver: Solver) -> bool:
    """Whether a start that the user did not ask for can do no harm."""
    objective = active_objective(model)
    is_maximum = objective is not None and not objective.is_minimizing()
    return not (is_maximum and dialect_of(solver).misreads_start_of_a_maximum)


def _legacy_twin(solver: Solver) -> Solver:
    if not isinstance(solver, DirectOrPersistentSolver):  # The others hold nothing between solves.
        return solver
    twin = copy.copy(solver)
    twin._solver_model = twin._callback = None
    return twin


def _run_legacy(model: BlockData, solver: Solver, settings: SolveOptions) -> Answer:
    dialect = dialect_of(solver)
    keywords = {**settings.keywords, "options": _options(solver, settings), "tee": settings.tee}
    if dialect.time_limit.name is None and (seconds := _seconds(solver, settings)):
        keywords["timelimit"] = seconds
    if settings.warm_start and solver.warm_start_capable():
        keywords["warmstart"] = True
    if hasattr(solver, "set_instance"):
        for_instance = {name: keywords.pop(name) for name in _FOR_AN_INSTANCE if name in keywords}
        solver.set_instance(model, **for_instance)
    keywords.pop("save_results", None)  # The point is taken from the results.
    results = solver.solve(model, load_solutions=False, **keywords)

    ending = str(results.solver.termination_condition)
    if pyo.check_optimal_termination(results):
        ending = "optimal"
    elif "terminated by the user" in str(results.solver.termination_message):
        ending = "userInterrupt"
    objective = active_objective(model)
    if dialect.bound_in_log is not None:
        bound = dialect.bound_in_log(getattr(solver, "_log", None) or "")
    elif objective is None or objective.is_minimizing():
        bound = results.problem.lower_bound
    else:
        bound = results.problem.upper_bound

    def load() -> None:
        # Pyomo refuses to load a point from some solves that were cut short.
        status, results.solver.status = results.solver.status, pyo.SolverStatus.ok
        omitted = getattr(solver, "_default_variable_value", None)
        model.solutions.load_from(results, default_variable_value=omitted)
        results.solver.status = status

    return Answer(ending, bound, load if len(results.solution) else None, results)


def _run_appsi(model: BlockData, twin: Solver, settings: SolveOptions) -> Answer:
    for name in _option_dicts(twin):
        getattr(twin, name).update(_options(twin, settings))
    twin.config.load_solution, twin.config.stream_solver = False, bool(settings.tee)
    twin.config.warmstart = settings.warm_start
    twin.config.time_limit = _seconds(twin, settings) or twin.config.time_limit
    if settings.gap is not None and "mip_gap" in twin.config:
        twin.config.mip_gap = settings.gap
    _configure(twin, settings.keywords)
    results = twin.solve(model)
    load = _loader(model, results, results.best_feasible_objective, settings)
    return _answer(appsi, results, results.best_objective_bound, load)


def _run_new_style(model: BlockData, twin: Solver, settings: SolveOptions) -> Answer:
    for name, value in _options(twin, settings).items():
        twin.config.solver_options[name] = value
    twin.config.time_limit = _seconds(twin, settings) or twin.config.time_limit
    if "warmstart_discrete_vars" in twin.config:
        # SCIP's interface fails on an integer without a value.
        twin.config.warmstart_discrete_vars = settings.warm_start and all(
            x.value is not None for x in model.component_data_objects(pyo.Var) if x.is_integer()
        )
    twin.config.raise_exception_on_nonoptimal_result = False
    _configure(twin, settings.keywords)
    results = twin.solve(model, load_solutions=False, tee=settings.tee)
    if settings.keywords.get("report_timing"):
        print(results.timing_info.timer)
    load = _loader(model, results, results.incumbent_objective, settings)
    answer = _answer(new_style, results, results.objective_bound, load)
    answer.results.timing_info = results.timing_info.value()
    return answer


def _configure(twin: Solver, keywords: Mapping[str, Any]) -> None:
    """Pyomo's wrappers put the keywords of `solve` into the configuration."""
    keywords = dict(keywords)
    if keywords.get("keepfiles"):
        keywords["working_dir"] = os.getcwd()
    if "solnfile" in keywords:
        keywords["filename"] = os.path.splitext(keywords["solnfile"])[0]
    for name in keywords.keys() & set(twin.config) - {"raise_exception_on_nonoptimal_result"}:
        twin.config[name] = keywords[name]


def _answer(
    kind: Any, results: Any, bound: float | None, load: Callable[[], None] | None
) -> Answer:
    """`kind` is the module with Pyomo's tables for this kind of interface."""
    legacy = legacy_results(kind, results.termination_condition)
    return Answer(str(legacy.solver.termination_condition), bound, load, legacy)


def legacy_results(kind: Any, condition: Any) -> SolverResults:
    legacy = SolverResults()
    legacy.solver.status = kind.legacy_solver_status_map[condition]
    legacy.solver.termination_condition = kind.legacy_termination_condition_map[condition]
    legacy.solver.termination_message = str(condition)
    return legacy


def _twin(solver: Solver, without: type) -> Solver:
    """A new solver with the same configuration, less the wrapper that SolverFactory puts on."""
    twin: Solver = next(kind for kind in type(solver).__mro__ if not issubclass(kind, without))()
    for name, value in solver.config.value().items():
        if name in twin.config:
            twin.config[name] = value
    for name in _option_dicts(twin):
        setattr(twin, name, dict(getattr(solver, name)))
    return twin


def _option_dicts(solver: Solver) -> list[str]:
    """APPSI keeps options under the solver's name, such as `highs_options`."""
    names = (name for name in dir(type(solver)) if name.endswith("_options"))
    return [name for name in names if isinstance(getattr(solver, name), dict)]


def _loader(
    model: BlockData, results: Any, objective: float | None, settings: SolveOptions
) -> Callable[[], None] | None:
    def load() -> None:
        results.solution_loader.load_vars()
        if settings.duals:
            with suppress(NotImplementedError):
                model.dual.update(results.solution_loader.get_duals())

    # A model without an objective has a solution, but no value for it.
    is_solved = results.termination_condition.name in ("optimal", "convergenceCriteriaSatisfied")
    return load if is_solved or objective is not None else None


def _options(solver: Solver, settings: SolveOptions) -> dict[str, Any]:
    dialect = dialect_of(solver)
    seconds = _seconds(solver, settings)
    ours = (dialect.time_limit.name, seconds), (dialect.relative_gap.name, settings.gap)
    defaults = dialect.wall_clock if settings.time_limit < math.inf else {}
    return {
        **defaults,
        **settings.options,
        **{name: x for name, x in ours if name and x is not None},
    }


def _seconds(solver: Solver, settings: SolveOptions) -> float | None:
    return None if settings.time_limit == math.inf else as_time_limit(solver, settings.time_limit)


def as_time_limit(solver: Solver, seconds: float) -> float:
    """Whole where the solver needs that, and never 0, which some take for no limit."""
    dialect = dialect_of(solver)
    is_whole = seconds < math.inf and (dialect.takes_whole_seconds or not dialect.time_limit.name)
    return max(1, math.floor(seconds + _MOST_ROUNDING_UP)) if is_whole else max(0.1, seconds)
