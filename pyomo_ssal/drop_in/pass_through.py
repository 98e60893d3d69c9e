"""Passing a call to which we have nothing to add straight to the named solver."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import OptSolver, SolverResults
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pyomo_ssal.drop_in.calls import Call
from pyomo_ssal.drop_in.results import load, warn_of_no_solution
from pyomo_ssal.model.attaching import only_these_cuts
from pyomo_ssal.model.structure import require_concrete
from pyomo_ssal.model.values import variables_around
from pyomo_ssal.solvers import Solver
from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.interfaces import as_time_limit
from pyomo_ssal.solvers.running import failures_as_ssal_errors, import_suffixes, placeholders_hidden
from pyomo_ssal.solvers.visitors import variables_in


def reason_to_pass_through(model: Any, solver: Solver, call: Call, was_set_up: bool) -> str | None:
    """Return why the solver should get this call alone, or None.

    `was_set_up` says that the user has given the solver an instance, or a callback.
    """
    if was_set_up and not _follows_the_model(solver):
        return "the solver holds its own copy of the model, or a callback"
    if isinstance(model, IBlock | str):
        return "only models of pyomo.environ are read"
    require_concrete(model)
    if call.changes_the_problem:
        return "an option asks for something other than the model's optimum"
    return None if _has_free_integer(model) else "the model has no free integer variable"


def pass_through(model: Any, solver: Solver, call: Call, gives_instance: bool) -> SolverResults:
    """Call the named solver as the user would have, but without cuts of an earlier run."""
    options, keywords = call.options, {**call.keywords, "tee": call.tee}
    if call.seconds < math.inf and (name := dialect_of(solver).time_limit.name):
        seconds = as_time_limit(solver, call.seconds)
        options = {**call.options_without_time_limit(solver), name: seconds}
    elif call.seconds < math.inf:
        keywords["timelimit"] = call.seconds
    if call.warm_start and getattr(solver, "warm_start_capable", lambda: True)():
        keywords["warmstart"] = True
    is_ours = isinstance(model, BlockData)
    # The newer interfaces raise if there is nothing to load, but only they can fill the Suffixes.
    loads_itself = not is_ours or isinstance(solver, OptSolver) or bool(import_suffixes(model))
    with (
        only_these_cuts(model, []) if is_ours else nullcontext(),
        placeholders_hidden(model),
        _configuration_kept(solver),
        failures_as_ssal_errors(solver),
    ):
        if gives_instance:
            solver.set_instance(model)
        if call.loads:
            StaleFlagManager.mark_all_as_stale()
        stamps = _stamps(model)
        models = [] if model is None else [model]
        keywords |= {"options": options, "load_solutions": call.loads and loads_itself}
        results = solver.solve(*models, **keywords)
        is_optimal = results.solver.termination_condition == "optimal"
        if call.loads and not loads_itself and is_optimal and not len(results.solution):
            # Without an objective they return no solution, though they can load one.
            results = solver.solve(*models, **keywords | {"load_solutions": True})
            loads_itself = True
    if is_ours and call.loads and not loads_itself:
        load(model, results)
    elif is_ours and call.loads and _stamps(model) == stamps:
        warn_of_no_solution(results)
    return results


def _stamps(model: Any) -> list[int]:
    """Return when each variable was last set. Unlike `stale`, no other thread changes that."""
    return [x._stale for x in variables_around(model)] if isinstance(model, BlockData) else []


def needs_an_instance(solver: Solver) -> bool:
    return isinstance(solver, PersistentSolver)


def _follows_the_model(solver: Solver) -> bool:
    """Whether it brings its copy up to date at each solve, and so solves the model that we read."""
    updates = getattr(getattr(solver, "config", None), "auto_updates", None)
    updates = getattr(solver, "update_config", updates)
    if updates is None or getattr(solver, "_callback_func", None) is not None:
        return False
    return all(on for name, on in updates.items() if name.startswith(("check_", "update_")))


def _has_free_integer(model: BlockData) -> bool:
    def is_free(variable: Any) -> bool:
        return bool(variable.is_integer() and not variable.fixed)

    # The objective is often the longest expression, so it goes last.
    kinds = pyo.Constraint, pyo.Objective
    parts = (part for kind in kinds for part in model.component_data_objects(kind, active=True))
    in_use = chain.from_iterable(variables_in(part.expr) for part in parts)
    return any(map(is_free, variables_around(model))) and any(map(is_free, in_use))


@contextmanager
def _configuration_kept(solver: Solver) -> Iterator[None]:
    """Restore the solver's configuration after the body.

    The interfaces of `pyomo.contrib.solver` keep the keywords of one call for the next.
    """
    config: Any = getattr(solver, "config", {})
    if "solver_options" not in config:
        yield
        return
    before = {name: config[name] for name in ("tee", "time_limit", "load_solutions")}
    options = config.solver_options.value()
    try:
        yield
    finally:
        for name, value in before.items():
            config[name] = value
        config.solver_options.reset()
        config.solver_options.set_value(options)
