"""One solve of a whole model, to a gap of zero, with the answer in the same form for any solver."""

from __future__ import annotations

import logging
import math
import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import identify_variables

from pyomo_ssal.errors import SSALError

#: By a word in the solver's name: its options for a gap of zero, and its time limit's name.
_DIALECTS: dict[str, tuple[dict[str, float], str]] = {
    "glpk": ({}, "tmlim"),
    "highs": ({"mip_rel_gap": 0}, "time_limit"),
    "cbc": ({"ratioGap": 0}, "sec"),
    "scip": ({"limits/gap": 0}, "limits/time"),
    "gurobi": ({"MIPGap": 0}, "TimeLimit"),
}
_STATUSES = {
    "maxTimeLimit": "time_limit",
    "feasible": "time_limit",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
}
#: The words in which Pyomo's interfaces say that a solver caught Ctrl-C itself.
_INTERRUPTED = re.compile("userInterrupt|resourceInterrupt|terminated by the user")


@dataclass(frozen=True)
class Solve:
    #: 'optimal', 'time_limit', 'infeasible', 'unbounded', or Pyomo's word for another ending.
    status: str
    #: Whether a solution was found. If so, it is loaded into the model.
    has_solution: bool
    objective: float | None
    bound: float | None
    seconds: float


def solve(model: Any, solver: Any, time_limit: float = math.inf, tee: bool = False) -> Solve:
    objective = next(model.component_data_objects(pyo.Objective, active=True), None)
    start = time.perf_counter()
    # Pyomo warns about every ending but the optimal one.
    with LoggingIntercept(module="pyomo", level=logging.WARNING), _passing_on_ctrl_c():
        try:
            results = solver.solve(
                model, load_solutions=False, tee=tee, **_settings(solver, time_limit)
            )
        except Exception as error:  # Each interface refuses a model in its own way.
            cause = " ".join(str(error).split())
            raise SSALError(f"The solver failed on this model: {cause}") from error
        ending = str(results.solver.termination_condition)
        if _INTERRUPTED.search(f"{ending} {results.solver.termination_message}"):
            raise KeyboardInterrupt
        status = (
            "optimal" if pyo.check_optimal_termination(results) else _STATUSES.get(ending, ending)
        )
        has_solution = status in ("optimal", "time_limit") and len(results.solution) > 0
        if has_solution:
            model.solutions.load_from(results)
    if objective is None:
        return Solve(status, has_solution, None, None, time.perf_counter() - start)
    if has_solution:
        _settle_unseen_variables(objective)
    bound = (
        results.problem.lower_bound if objective.is_minimizing() else results.problem.upper_bound
    )
    return Solve(
        status,
        has_solution,
        pyo.value(objective, exception=False) if has_solution else None,
        float(bound) if isinstance(bound, int | float) and math.isfinite(bound) else None,
        time.perf_counter() - start,
    )


def _settle_unseen_variables(objective: Any) -> None:
    """Pyomo does not tell the solver of a variable whose coefficients are all zero."""
    for variable in identify_variables(objective.expr):
        if variable.value is None:
            allowed = next((bound for bound in variable.bounds if bound is not None), 0)
            variable.set_value(allowed, skip_validation=True)


@contextmanager
def _passing_on_ctrl_c() -> Iterator[None]:
    """highspy swallows the KeyboardInterrupt, and Pyomo then calls the solve an error."""
    pressed = threading.Event()

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_default or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed.is_set():
        raise KeyboardInterrupt


def _settings(solver: Any, time_limit: float) -> dict[str, Any]:
    name = f"{getattr(solver, 'name', '')} {type(solver).__mro__}".lower()
    seconds = None if time_limit == math.inf else max(1, math.ceil(time_limit))
    for word, (options, limit_name) in _DIALECTS.items():
        if word in name:
            return {"options": options if seconds is None else {**options, limit_name: seconds}}
    return {} if seconds is None else {"timelimit": seconds}
