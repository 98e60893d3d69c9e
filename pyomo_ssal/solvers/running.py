"""One solve of a whole model, with the answer in the same form for any solver."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.expr import identify_variables

from pyomo_ssal.errors import SSALError
from pyomo_ssal.solvers.dialects import dialect_of
from pyomo_ssal.solvers.interfaces import Answer, SolveOptions, Solver, active_objective, run
from pyomo_ssal.solvers.process import pyomo_silenced, watching_ctrl_c

_STATUSES = {
    "maxTimeLimit": "time_limit",
    "intermediateNonInteger": "time_limit",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
}
#: After any other ending, whatever point a solver hands over is no solution.
_WITH_SOLUTION = {
    "optimal",
    "feasible",
    "maxTimeLimit",
    "maxIterations",
    "objectiveLimit",
    "interrupted",
}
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


def solve(model: BlockData, solver: Solver, settings: SolveOptions) -> Solve:
    start = time.perf_counter()
    # Pyomo warns about every ending but the optimal one.
    with pyomo_silenced(), watching_ctrl_c() as ctrl_c, _imports_set_aside(model, settings):
        try:
            answer = run(model, solver, settings, ctrl_c)
            # Some solvers catch Ctrl-C themselves. Pyomo has no word for a cancelled HiGHS.
            if answer.ending in _BY_CTRL_C or (ctrl_c.is_pressed and answer.ending == "unknown"):
                answer = answer._replace(ending="interrupted")
            has_solution = answer.ending in _WITH_SOLUTION and answer.load is not None
            if has_solution and answer.load is not None:
                answer.load()
        except MemoryError:
            raise
        except Exception as error:  # Each interface refuses a model in its own way.
            if ctrl_c.is_pressed:
                raise KeyboardInterrupt from None
            cause = " ".join(str(error).split()) or type(error).__name__
            raise SSALError(f"The solver failed on this model: {cause}") from error
        finally:
            dialect_of(solver).tidy_up()

    value = bound = None
    if (objective := active_objective(model)) is not None:
        value = _value(objective) if has_solution else None
        is_exact = settings.gap == 0 or dialect_of(solver).bound_in_log is not None
        bound = _bound(answer, value, is_exact)
    seconds = time.perf_counter() - start
    result = Solve(_status(answer, settings, seconds), has_solution, value, bound, seconds)
    if ctrl_c.is_pressed or result.status == "interrupted":
        raise Interrupted(result)
    return result


def _status(answer: Answer, settings: SolveOptions, seconds: float) -> str:
    # GLPK does not say whether the clock or the gap stopped it.
    if answer.ending == "feasible" and (settings.gap == 0 or seconds >= settings.time_limit):
        return "time_limit"
    return _STATUSES.get(answer.ending, answer.ending)


def _value(objective: ObjectiveData) -> float | None:
    # Pyomo does not tell the solver of a variable whose coefficients are all zero.
    for variable in identify_variables(objective.expr):
        if variable.value is None:
            allowed = next((bound for bound in variable.bounds if bound is not None), 0)
            variable.set_value(allowed, skip_validation=True)
    return pyo.value(objective, exception=False)


def _bound(answer: Answer, value: float | None, is_exact: bool) -> float | None:
    """`is_exact` says that an optimal ending without a bound has left no gap."""
    if answer.ending not in _WITH_SOLUTION | {"intermediateNonInteger"}:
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
