"""Solves a whole model once, and gives the result in the same form for any solver."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.base.block import BlockData
from pyomo.core.base.objective import ObjectiveData

from pyomo_ssal.errors import SSALError, is_from_user_code
from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.interfaces import (
    RawResult,
    SolveOptions,
    Solver,
    active_objective,
    as_time_limit,
    run,
)
from pyomo_ssal.solvers.process import CtrlC, pyomo_silenced, watching_ctrl_c
from pyomo_ssal.solvers.stopping import StopSignal
from pyomo_ssal.solvers.visitors import variables_in

#: `Solve.status` for those of Pyomo's termination conditions that do not keep their name.
STATUSES = {
    "maxTimeLimit": "time_limit",
    "intermediateNonInteger": "time_limit",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
}
#: After these terminations, any values that a solver returns are a feasible solution.
_WITH_SOLUTION = {"optimal", "feasible", "maxTimeLimit", "maxIterations", "interrupted"}
#: After these there is no solution. After any other, such as a node limit, the values are checked.
_WITHOUT_SOLUTION = {"infeasible", "unbounded", "infeasibleOrUnbounded"}
#: The tolerance of that check. It is looser than any solver's, since they round what they print,
#: but far below the violations of an LP point that is passed off as a solution.
_TOLERANCE = 1e-4
#: The terminations of a solver that has caught Ctrl-C itself.
_BY_CTRL_C = {"userInterrupt", "resourceInterrupt"}


@dataclass(frozen=True)
class Solve:
    """Holds the result of one solve."""

    #: 'optimal', 'time_limit', 'infeasible', 'unbounded', or Pyomo's name for another termination.
    status: str
    #: Whether a solution was found. If so, it is loaded into the model.
    has_solution: bool
    objective: float | None
    bound: float | None
    seconds: float


class Interrupted(KeyboardInterrupt):
    """Says that Ctrl-C ended a solve, and carries the result that the solver still reported."""

    def __init__(self, solve: Solve) -> None:
        super().__init__()
        self.solve = solve


def solve(
    model: BlockData, solver: Solver, settings: SolveOptions, stop_signal: StopSignal | None = None
) -> Solve:
    """Solve the model, and load the solution if one is found.

    If the stop signal is sent, the status is 'stopped', and the solver's incumbent may be lost.
    """
    start = time.perf_counter()
    stop_signal = stop_signal or StopSignal()
    # Pyomo warns about every termination but the optimal one.
    with pyomo_silenced(), watching_ctrl_c() as ctrl_c, _imports_suspended(model, settings):
        try:
            with dialect_of(solver).process_state_kept(), failures_as_ssal_errors(solver):
                raw = run(model, solver, settings, ctrl_c, stop_signal)
                raw = raw._replace(termination=_termination(raw, ctrl_c, stop_signal))
                has_solution = _load_if_feasible(model, raw)
        except SSALError:
            if ctrl_c.is_pressed:
                raise KeyboardInterrupt from None
            if stop_signal.is_sent:
                return Solve("stopped", False, None, None, time.perf_counter() - start)
            raise

    stop_signal.results = raw.results
    value = bound = None
    if (objective := active_objective(model)) is not None:
        value = _objective_value(objective) if has_solution else None
        bound = _bound(raw, value, is_exact=settings.gap == 0)
    seconds = time.perf_counter() - start
    is_late = seconds >= as_time_limit(solver, settings.time_limit)
    result = Solve(_status(raw, settings, is_late), has_solution, value, bound, seconds)
    if ctrl_c.is_pressed or result.status == "interrupted":
        raise Interrupted(result)
    return result


@contextmanager
def failures_as_ssal_errors(solver: Solver) -> Iterator[None]:
    """Turn a solver's exception into an SSALError, and delete the solver's temporary files.

    Each interface refuses a model in its own way, and leaves those files behind when it does.
    """
    contexts = len(TempfileManager._context_stack)
    try:
        yield
    except Exception as error:
        if isinstance(error, MemoryError) or is_from_user_code(error, solver):
            raise
        cause = " ".join(str(error).split()) or type(error).__name__
        raise SSALError(f"The solver failed on this model: {cause}") from error
    finally:
        while len(TempfileManager._context_stack) > contexts:
            TempfileManager.pop()


def _termination(raw: RawResult, ctrl_c: CtrlC, stop_signal: StopSignal) -> str:
    """Return the solver's termination, or 'stopped' or 'interrupted' if that was its cause."""
    if stop_signal.is_sent and not ctrl_c.is_pressed and raw.termination != "optimal":
        return "stopped"
    # Some solvers catch Ctrl-C themselves. Pyomo has no word for a cancelled HiGHS.
    if raw.termination in _BY_CTRL_C or (ctrl_c.is_pressed and raw.termination == "unknown"):
        return "interrupted"
    return raw.termination


def _load_if_feasible(model: BlockData, raw: RawResult) -> bool:
    """Load the solver's values if they are a feasible solution, and return whether they are."""
    if raw.load is None or raw.termination in _WITHOUT_SOLUTION:
        return False
    if raw.termination in _WITH_SOLUTION:
        raw.load()
        return True
    variables = list(model.component_data_objects(pyo.Var))
    before = [variable.value for variable in variables]
    raw.load()
    if _is_feasible(model):
        return True
    for variable, value in zip(variables, before):
        variable.set_value(value, skip_validation=True)
    return False


def _is_feasible(model: BlockData) -> bool:
    """Whether the variables' values meet the integrality conditions and the active constraints."""
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    variables = (variable for part in parts for variable in variables_in(part.expr))
    integer_values = (x.value for x in variables if x.is_integer() and x.value is not None)
    if any(abs(value - round(value)) > _TOLERANCE for value in integer_values):
        return False
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        if (activity := pyo.value(constraint.body, exception=False)) is None:
            return False
        tolerance = _TOLERANCE * max(1.0, abs(activity))
        if constraint.has_lb() and activity < constraint.lb - tolerance:
            return False
        if constraint.has_ub() and activity > constraint.ub + tolerance:
            return False
    return True


def _status(raw: RawResult, settings: SolveOptions, is_late: bool) -> str:
    """Return `Solve.status`. `is_late` says that the time limit has passed."""
    # GLPK does not say whether the time limit or the gap stopped it.
    if raw.termination == "feasible" and (settings.gap == 0 or is_late):
        return "time_limit"
    return STATUSES.get(raw.termination, raw.termination)


def _objective_value(objective: ObjectiveData) -> float | None:
    """Return the objective's value, after giving a value to each of its variables that has none."""
    # Pyomo does not tell the solver of a variable whose coefficients are all zero.
    for variable in variables_in(objective.expr):
        if variable.value is None:
            allowed = next((bound for bound in variable.bounds if bound is not None), 0)
            variable.set_value(allowed, skip_validation=True)
    return pyo.value(objective, exception=False)


def _bound(raw: RawResult, value: float | None, is_exact: bool) -> float | None:
    """Return the solver's bound on the objective, or None if it gave no finite one.

    `is_exact` says that the gap was set to 0, so that an optimal `value` is its own bound.
    """
    if raw.termination in _WITHOUT_SOLUTION or raw.termination == "error":
        return None
    # CPLEX's infinity is 1e20, and Gurobi's 1e100.
    if isinstance(raw.bound, int | float) and math.fabs(raw.bound) < 1e20:
        return float(raw.bound)
    return value if raw.termination == "optimal" and is_exact else None


def import_suffixes(model: BlockData) -> list[pyo.Suffix]:
    """Return the model's active Suffixes that a solve would fill, such as `dual`."""
    suffixes = model.component_objects(pyo.Suffix, active=True)
    return [suffix for suffix in suffixes if suffix.import_enabled()]


@contextmanager
def _imports_suspended(model: BlockData, settings: SolveOptions) -> Iterator[None]:
    """Stop the model's Suffixes from importing during the body, unless duals are wanted.

    A Suffix such as `dual` makes Pyomo ask for what an integer program does not have.
    """
    imports = [] if settings.duals else import_suffixes(model)
    directions = [suffix.direction for suffix in imports]
    try:
        for suffix in imports:
            suffix.direction = pyo.Suffix.EXPORT if suffix.export_enabled() else pyo.Suffix.LOCAL
        yield
    finally:
        for suffix, direction in zip(imports, directions):
            suffix.direction = direction


@contextmanager
def placeholders_hidden(model: object) -> Iterator[None]:
    """Hide the model's attributes `dual`, `rc` and `slack` during the body, if they are None.

    oemof.solph sets `model.dual = None`, which Pyomo's wrappers take for a Suffix.
    """
    attributes = getattr(model, "__dict__", {})
    hidden = [name for name in ("dual", "rc", "slack") if attributes.get(name, True) is None]
    for name in hidden:
        del attributes[name]
    try:
        yield
    finally:
        attributes.update(dict.fromkeys(hidden))
