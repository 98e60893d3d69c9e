"""One solve of a whole model, with the answer in the same form for any solver."""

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

from pyomo_ssal.errors import SSALError, is_callers
from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.interfaces import (
    Answer,
    SolveOptions,
    Solver,
    active_objective,
    as_time_limit,
    run,
)
from pyomo_ssal.solvers.process import CtrlC, pyomo_silenced, watching_ctrl_c
from pyomo_ssal.solvers.stopping import StopSignal
from pyomo_ssal.solvers.visitors import variables_in

STATUSES = {
    "maxTimeLimit": "time_limit",
    "intermediateNonInteger": "time_limit",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
}
#: After these endings, a solver's point is a solution. After the next, there
#: is no solution. After any other, such as a limit on nodes, the point must be checked.
_WITH_SOLUTION = {"optimal", "feasible", "maxTimeLimit", "maxIterations", "interrupted"}
_WITHOUT_SOLUTION = {"infeasible", "unbounded", "infeasibleOrUnbounded"}
#: Looser than any solver's, which round what they print, and far tighter than an LP point's faults.
_TOLERANCE = 1e-4
_BY_CTRL_C = {"userInterrupt", "resourceInterrupt"}


@dataclass(frozen=True)
class Solve:
    #: 'optimal', 'time_limit', 'infeasible', 'unbounded', or Pyomo's word for another ending.
    status: str
    #: Whether a solution was found. If so, it is loaded into the model.
    has_solution: bool
    objective: float | None
    bound: float | None
    seconds: float


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve, and the solver still said how far it had got."""

    def __init__(self, solve: Solve) -> None:
        super().__init__()
        self.solve = solve


def solve(
    model: BlockData, solver: Solver, settings: SolveOptions, stop_signal: StopSignal | None = None
) -> Solve:
    """If the reins are pulled, the status is 'stopped', and a point may be lost."""
    start, stop_signal = time.perf_counter(), stop_signal or StopSignal()
    # Pyomo warns about every ending but the optimal one.
    with pyomo_silenced(), watching_ctrl_c() as ctrl_c, _imports_set_aside(model, settings):
        try:
            with dialect_of(solver).leaving_no_trace(), failures_named(solver):
                answer = run(model, solver, settings, ctrl_c, stop_signal)
                answer = answer._replace(ending=_ending(answer, ctrl_c, stop_signal))
                has_solution = _load_if_feasible(model, answer)
        except SSALError:
            if ctrl_c.is_pressed:
                raise KeyboardInterrupt from None
            if stop_signal.is_sent:
                return Solve("stopped", False, None, None, time.perf_counter() - start)
            raise

    stop_signal.results, value, bound = answer.results, None, None
    if (objective := active_objective(model)) is not None:
        value = _value(objective) if has_solution else None
        bound = _bound(answer, value, is_exact=settings.gap == 0)
    seconds = time.perf_counter() - start
    is_late = seconds >= as_time_limit(solver, settings.time_limit)
    result = Solve(_status(answer, settings, is_late), has_solution, value, bound, seconds)
    if ctrl_c.is_pressed or result.status == "interrupted":
        raise Interrupted(result)
    return result


@contextmanager
def failures_named(solver: Solver) -> Iterator[None]:
    """Each interface refuses a model in its own way, and leaves its temporary files behind."""
    contexts = len(TempfileManager._context_stack)
    try:
        yield
    except Exception as error:
        if isinstance(error, MemoryError) or is_callers(error, solver):
            raise
        cause = " ".join(str(error).split()) or type(error).__name__
        raise SSALError(f"The solver failed on this model: {cause}") from error
    finally:
        while len(TempfileManager._context_stack) > contexts:
            TempfileManager.pop()


def _ending(answer: Answer, ctrl_c: CtrlC, stop_signal: StopSignal) -> str:
    if stop_signal.is_sent and not ctrl_c.is_pressed and answer.ending != "optimal":
        return "stopped"
    # Some solvers catch Ctrl-C themselves. Pyomo has no word for a cancelled HiGHS.
    if answer.ending in _BY_CTRL_C or (ctrl_c.is_pressed and answer.ending == "unknown"):
        return "interrupted"
    return answer.ending


def _load_if_feasible(model: BlockData, answer: Answer) -> bool:
    if answer.load is None or answer.ending in _WITHOUT_SOLUTION:
        return False
    if answer.ending in _WITH_SOLUTION:
        answer.load()
        return True
    variables = list(model.component_data_objects(pyo.Var))
    before = [variable.value for variable in variables]
    answer.load()
    if _holds(model):
        return True
    for variable, value in zip(variables, before):
        variable.set_value(value, skip_validation=True)
    return False


def _holds(model: BlockData) -> bool:
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    variables = (variable for part in parts for variable in variables_in(part.expr))
    whole = (x.value for x in variables if x.is_integer() and x.value is not None)
    if any(abs(value - round(value)) > _TOLERANCE for value in whole):
        return False
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if (load := pyo.value(row.body, exception=False)) is None:
            return False
        slack = _TOLERANCE * max(1.0, abs(load))
        if (row.has_lb() and load < row.lb - slack) or (row.has_ub() and load > row.ub + slack):
            return False
    return True


def _status(answer: Answer, settings: SolveOptions, is_late: bool) -> str:
    # GLPK does not say whether the clock or the gap stopped it.
    if answer.ending == "feasible" and (settings.gap == 0 or is_late):
        return "time_limit"
    return STATUSES.get(answer.ending, answer.ending)


def _value(objective: ObjectiveData) -> float | None:
    # Pyomo does not tell the solver of a variable whose coefficients are all zero.
    for variable in variables_in(objective.expr):
        if variable.value is None:
            allowed = next((bound for bound in variable.bounds if bound is not None), 0)
            variable.set_value(allowed, skip_validation=True)
    return pyo.value(objective, exception=False)


def _bound(answer: Answer, value: float | None, is_exact: bool) -> float | None:
    """`is_exact` says that an optimal ending without a bound has left no gap."""
    if answer.ending in _WITHOUT_SOLUTION or answer.ending == "error":
        return None
    # CPLEX's infinity is 1e20, and Gurobi's 1e100.
    if isinstance(answer.bound, int | float) and math.fabs(answer.bound) < 1e20:
        return float(answer.bound)
    return value if answer.ending == "optimal" and is_exact else None


def import_suffixes(model: BlockData) -> list[pyo.Suffix]:
    suffixes = model.component_objects(pyo.Suffix, active=True)
    return [suffix for suffix in suffixes if suffix.import_enabled()]


@contextmanager
def _imports_set_aside(model: BlockData, settings: SolveOptions) -> Iterator[None]:
    """A Suffix such as `dual` makes Pyomo ask for what an integer program does not have."""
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
    """oemof.solph sets `model.dual = None`, which Pyomo's wrappers take for a Suffix."""
    attributes = getattr(model, "__dict__", {})
    hidden = [name for name in ("dual", "rc", "slack") if attributes.get(name, True) is None]
    for name in hidden:
        del attributes[name]
    try:
        yield
    finally:
        attributes.update(dict.fromkeys(hidden))
