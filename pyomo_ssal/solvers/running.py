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
from pyomo_ssal.solvers.process import passing_on_ctrl_c, pyomo_silenced

_STATUSES = {
    "maxTimeLimit": "time_limit",
    "intermediateNonInteger": "time_limit",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
}
#: After any other ending, whatever point a solver hands over is no solution.
_WITH_SOLUTION = {"optimal", "feasible", "maxTimeLimit", "maxIterations", "objectiveLimit"}


@dataclass(frozen=True)
class Solve:
    #: 'optimal', 'time_limit', 'infeasible', 'unbounded', or Pyomo's word for another ending.
    status: str
    #: Whether a solution was found. If so, it is loaded into the model.
    has_solution: bool
    objective: float | None
    bound: float | None
    seconds: float


def solve(model: BlockData, solver: Solver, settings: SolveOptions) -> Solve:
    start = time.perf_counter()
    # Pyomo warns about every ending but the optimal one.
    with pyomo_silenced(), passing_on_ctrl_c(), _imports_set_aside(model, settings):
        try:
            answer = run(model, solver, settings)
            has_solution = answer.ending in _WITH_SOLUTION and answer.load is not None
            if has_solution and answer.load is not None:
                answer.load()
        except Exception as error:  # Each interface refuses a model in its own way.
            cause = " ".join(str(error).split())
            raise SSALError(f"The solver failed on this model: {cause}") from error
        finally:
            dialect_of(solver).tidy_up()
    if answer.ending in ("userInterrupt", "resourceInterrupt"):  # The solver caught Ctrl-C itself.
        raise KeyboardInterrupt

    value = bound = None
    if (objective := active_objective(model)) is not None:
        value = _value(objective) if has_solution else None
        bound = _bound(answer, value, settings)
    return Solve(_status(answer, settings), has_solution, value, bound, time.perf_counter() - start)


def _status(answer: Answer, settings: SolveOptions) -> str:
    # GLPK does not say whether the clock or the gap stopped it.
    if answer.ending == "feasible" and settings.gap == 0:
        return "time_limit"
    return _STATUSES.get(answer.ending, answer.ending)


def _value(objective: ObjectiveData) -> float | None:
    # Pyomo does not tell the solver of a variable whose coefficients are all zero.
    for variable in identify_variables(objective.expr):
        if variable.value is None:
            allowed = next((bound for bound in variable.bounds if bound is not None), 0)
            variable.set_value(allowed, skip_validation=True)
    return pyo.value(objective, exception=False)


def _bound(answer: Answer, value: float | None, settings: SolveOptions) -> float | None:
    if answer.ending not in _WITH_SOLUTION | {"intermediateNonInteger"}:
        return None
    # CPLEX's infinity is 1e20, and Gurobi's 1e100.
    if isinstance(answer.bound, int | float) and math.fabs(answer.bound) < 1e20:
        return float(answer.bound)
    return value if answer.ending == "optimal" and settings.gap == 0 else None


@contextmanager
def _imports_set_aside(model: BlockData, settings: SolveOptions) -> Iterator[None]:
    """A Suffix such as `dual` makes Pyomo ask for what an integer program does not have."""
    suffixes = model.component_objects(pyo.Suffix, active=True)
    imports = [] if settings.duals else [suffix for suffix in suffixes if suffix.import_enabled()]
    directions = [suffix.direction for suffix in imports]
    try:
        for suffix in imports:
            suffix.direction = pyo.Suffix.EXPORT if suffix.export_enabled() else pyo.Suffix.LOCAL
        yield
    finally:
        for suffix, direction in zip(imports, directions):
            suffix.direction = direction
