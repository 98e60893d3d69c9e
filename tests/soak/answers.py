"""What a user finally gets from a real solver: an ending, values on the model, and two bounds."""

import math
from typing import NamedTuple

import pyomo.environ as pyo

from pyomo_ssal import SSALError, find_solver
from pyomo_ssal.solvers.dialects import dialect_of

_GAP_OPTIONS = {"glpk": "mipgap", "cbc": "ratioGap", "highs": "mip_rel_gap"}
SOLVERS = list(_GAP_OPTIONS)
_SECONDS = 1


class Request(NamedTuple):
    solver: str
    #: The relative gap at which the solver may stop.
    gap: float = 0
    #: CBC then prints no bound.
    is_quiet: bool = False

    @property
    def keywords(self):
        options = {_GAP_OPTIONS[self.solver]: self.gap}
        if self.is_quiet:
            options["log"] = 0
        return {"timelimit": _SECONDS, "options": options}


class Answer(NamedTuple):
    #: The termination condition, or the name of the exception that the solver raised.
    ending: str
    #: Of the variables x, if the solve left a solution on the model.
    values: list | None = None
    #: The objective that the results state for that solution, and their bound on any other.
    objective: float | None = None
    bound: float | None = None
    has_crashed: bool = False


def by_the_solver(model, request):
    """Solve the model as it is, with cuts or without."""
    keywords = request.keywords
    if request.solver == "glpk":  # Pyomo would kill it at the limit, and lose its answer.
        keywords["options"]["tmlim"] = keywords.pop("timelimit")
    solver = find_solver(request.solver)
    try:
        results = solver.solve(model, load_solutions=False, **keywords)
        if results.solver.status != pyo.SolverStatus.error and len(results.solution):
            model.solutions.load_from(results)
    except Exception as error:
        return Answer(type(error).__name__, has_crashed=True)
    answer = _answer(model, results)
    if bound_in_log := dialect_of(solver).bound_in_log:
        # If CBC stops a maximisation early, Pyomo gives its bound the wrong sign.
        answer = answer._replace(bound=bound_in_log(solver._log))
    return answer


def by_the_drop_in(model, request, ssal_options):
    """Return the answer of `ssal:`, and our report if there is one."""
    solver = pyo.SolverFactory(f"ssal:{request.solver}")
    try:
        results = solver.solve(model, ssal_options=ssal_options, **request.keywords)
    except SSALError as error:
        # Only the solver's own exception, which is then the cause, can match one without us.
        return Answer(type(error.__cause__ or error).__name__, has_crashed=True), None
    return _answer(model, results), solver.report


def _answer(model, results):
    ending = str(results.solver.termination_condition)
    has_values = any(x.value is not None and not x.fixed for x in model.x.values())
    # At its limit, CBC leaves the LP's values and says so by this ending.
    has_solution = has_values and ending not in ("intermediateNonInteger", "infeasible")
    values = [x.value for x in model.x.values()] if has_solution else None
    sides = [_finite(results.problem.lower_bound), _finite(results.problem.upper_bound)]
    bound, objective = sides if model.goal.is_minimizing() else reversed(sides)
    return Answer(ending, values, objective, bound)


def _finite(number):
    return float(number) if number is not None and math.isfinite(float(number)) else None
