"""Writes the report's description of the model, and its advice on what to do next."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from pyomo_ssal.core.settings import Settings
from pyomo_ssal.model.expressions import NONLINEAR_IF_UNFIXED
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.report import Report, StopReason

#: We do not advise raising the time limit for a search that needs longer than this.
_SECONDS_IN_A_DAY = 24 * 3600
_OUT_OF_SCOPE = (
    "expect a gain only where budgets or capacities over integer variables make a model hard; "
    "big-M scheduling, routing and flow models are out of scope"
)


def contents_of(reading: Reading, knapsack_constraints: int) -> str:
    """Return the report's line on the numbers of variables and constraints."""
    problem = reading.problem
    kinds = {
        "binary": problem.binary,
        "integer": problem.integer & ~problem.binary,
        "continuous": ~problem.integer,
    }
    by_kind = ", ".join(f"{mask.sum():,} {kind}" for kind, mask in kinds.items() if mask.any())
    variables = _with_noun(problem.width, "variable")
    if by_kind:
        variables += f" ({by_kind})"
    constraints = _with_noun(_constraint_count(reading), "linear constraint")
    if knapsack_constraints:
        constraints += f" ({knapsack_constraints:,} limiting the binaries)"
    return f"{variables} and {constraints}"


def counts_of(reading: Reading) -> dict[str, int]:
    """Return the size of the model without its fixed variables, as Pyomo's results name it."""
    problem = reading.problem
    is_free = np.isnan(problem.fixed_value)
    return {
        "objectives": int(reading.has_linear_objective),
        "constraints": _constraint_count(reading),
        "variables": int(is_free.sum()),
        "binary_variables": int(np.sum(is_free & problem.binary)),
        "integer_variables": int(np.sum(is_free & problem.integer)),
        "continuous_variables": int(np.sum(is_free & ~problem.integer)),
        "nonzeros": len(problem.system.matrix.value),
    }


def advice_on(
    report: Report,
    reading: Reading | None,
    settings: Settings,
    fixed_is_permanent: bool,
    is_easy: bool,
) -> Iterator[str]:
    """Yield the report's lines of advice.

    `reading` is None if the run ended before the model was read. `is_easy` says that a solver will
    be quick on this model, so that the user need change nothing.
    """
    # The `ssal:` solver itself runs the solver and loads the solution.
    user_solves_next = not settings.one_optimum_suffices
    if report.stop_reason in (StopReason.INTERRUPTED, StopReason.OVERTAKEN):
        return
    if reading is None:
        yield "raise time_limit: reading a model of this size would use too much of it"
    elif report.stop_reason is StopReason.INFEASIBLE:
        yield "look for constraints, bounds or fixed values that contradict each other"
        yield "compute_infeasibility_explanation in pyomo.contrib.iis.mis can name them"
    elif report.stop_reason is StopReason.UNBOUNDED:
        yield "look for a missing constraint or bound, or an objective with the wrong sense"
    elif report.stop_reason is StopReason.LP_FAILED:
        yield "rescale the largest coefficients, or try another lp_solver"
    elif report.optimum is not None:
        if user_solves_next:
            yield "no solver is needed: report.load_solution() loads the optimal solution"
    else:
        if user_solves_next:
            yield "solve the model as usual"
        if user_solves_next and report.solution is not None:
            yield "or load the best solution so far with report.load_solution()"
        if not is_easy:
            yield from _what_would_help(report, reading, settings, fixed_is_permanent)


def _what_would_help(
    report: Report, reading: Reading, settings: Settings, fixed_is_permanent: bool
) -> Iterator[str]:
    """Yield the one change, if any, that is likeliest to bring a proof or a better solution."""
    needed = report.seconds_needed
    needs_more_time = needed is not None and needed < _SECONDS_IN_A_DAY
    unread_kinds = {part.ctype for part, _ in reading.unread}
    if not fixed_is_permanent and _fixed_variables_hide_knapsacks(reading):
        yield "if the fixed variables will stay fixed, pass assume_fixed_vars_permanent=True"
    elif not unread_kinds.isdisjoint((Disjunct, Disjunction, pyo.LogicalConstraint)):
        yield "for the search to run, turn the logic into linear constraints, as gdp.bigm does"
    elif report.stop_reason is StopReason.TIME_LIMIT or needs_more_time:
        yield "raise time_limit to let the run finish"
    elif report.stop_reason is StopReason.NO_KNAPSACK:
        yield _OUT_OF_SCOPE
    elif settings.objective_cut and not reading.has_linear_objective:
        yield "for the search to run, give the model a linear objective"
    elif report.solution is not None and not settings.one_optimum_suffices:
        yield "for a better solution within a time limit, put ssal: before your solver's name"


def _fixed_variables_hide_knapsacks(reading: Reading) -> bool:
    """Whether some constraint might be a knapsack if its fixed variables counted as constants.

    They are read as free, so they can weaken a constraint on binaries, or make it nonlinear.
    """
    problem = reading.problem
    matrix = problem.system.matrix
    is_fixed = ~problem.binary & ~np.isnan(problem.fixed_value)
    has_fixed = matrix.row_sums(is_fixed[matrix.column]) > 0
    has_binary = matrix.row_sums(problem.items[matrix.column]) > 0
    reasons = (reason for _, reason in reading.unread)
    return bool(np.any(has_fixed & has_binary)) or NONLINEAR_IF_UNFIXED in reasons


def _constraint_count(reading: Reading) -> int:
    """Count the constraints as the user wrote them, so that an equation or a range is one."""
    return len(set(map(id, reading.constraints)))


def _with_noun(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
