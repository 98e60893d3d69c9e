"""For the report, in a modeller's words: what was found in the model, and what to do next."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from pyomo_ssal.core.settings import Settings
from pyomo_ssal.model.expressions import NONLINEAR_IF_FREED
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.report import Report, StopReason

#: Nobody would wait for a longer search.
_A_DAY = 24 * 3600
_SCOPE = (
    "expect a gain only where budgets or capacities over whole numbers make a model hard; "
    "big-M scheduling, routing and flow models are out of scope"
)


def contents_of(reading: Reading, knapsack_rows: int) -> str:
    """Rows are counted as the user wrote them, so an equation or a range is one."""
    problem, rows = reading.problem, len(set(map(id, reading.constraints)))
    kinds = {
        "binary": problem.binary,
        "integer": problem.integer & ~problem.binary,
        "continuous": ~problem.integer,
    }
    counts = ", ".join(f"{mask.sum():,} {kind}" for kind, mask in kinds.items() if mask.any())
    limiting = f" ({knapsack_rows:,} limiting the binaries)" if knapsack_rows else ""
    variables = _count(problem.width, "variable") + (counts and f" ({counts})")
    return f"{variables} and {_count(rows, 'linear row')}{limiting}"


def counts_of(reading: Reading) -> dict[str, int]:
    problem = reading.problem
    is_free = np.isnan(problem.fixed_value)
    return {
        "objectives": int(reading.has_linear_objective),
        "constraints": len(set(map(id, reading.constraints))),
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
    """`reading` is None if the run ended before the model was read."""
    # The `ssal:` solver does the next step itself.
    is_users_turn = not settings.one_optimum_suffices
    if report.stop_reason in (StopReason.INTERRUPTED, StopReason.OVERTAKEN):
        return
    if reading is None:
        yield "raise time_limit: the model is too large to read in the share that reading gets"
    elif report.stop_reason is StopReason.INFEASIBLE:
        yield "look for rows, bounds or fixed values that contradict each other"
    elif report.stop_reason is StopReason.UNBOUNDED:
        yield "look for a missing row or bound, or a wrong sense of the objective"
    elif report.stop_reason is StopReason.LP_FAILED:
        yield "rescale the largest coefficients, or try another lp_solver"
    elif report.optimum is not None:
        if is_users_turn:
            yield "no solver is needed: report.load_solution() sets the optimal point"
    else:
        if is_users_turn:
            yield "solve the model as usual"
        if is_users_turn and report.solution is not None:
            yield "or take the best point so far with report.load_solution()"
        if not is_easy:
            yield from _what_would_help(report, reading, settings, fixed_is_permanent)


def _what_would_help(
    report: Report, reading: Reading, settings: Settings, fixed_is_permanent: bool
) -> Iterator[str]:
    needed, unread_kinds = report.seconds_needed, {part.ctype for part, _ in reading.passed_over}
    if not fixed_is_permanent and _fixed_variables_hide_knapsacks(reading):
        yield "if the fixed variables will stay fixed, pass assume_fixed_vars_permanent=True"
    elif not unread_kinds.isdisjoint((Disjunct, Disjunction, pyo.LogicalConstraint)):
        yield "for the search to run, first turn the logic into rows, as gdp.bigm does"
    elif report.stop_reason is StopReason.TIME_LIMIT or (needed is not None and needed < _A_DAY):
        yield "raise time_limit to let it finish"
    elif report.stop_reason is StopReason.NO_KNAPSACK:
        yield _SCOPE
    elif settings.objective_cut and not reading.has_linear_objective:
        yield "for the search to run, give the model a linear objective"
    elif report.solution is not None and not settings.one_optimum_suffices:
        yield "for a better point within a time limit, put ssal: before your solver's name"


def _fixed_variables_hide_knapsacks(reading: Reading) -> bool:
    """They are read as free, so they can spoil a row that binaries are in."""
    problem, matrix = reading.problem, reading.problem.system.matrix
    is_fixed = ~problem.binary & ~np.isnan(problem.fixed_value)
    has_fixed, has_item = (
        matrix.row_sums(kind[matrix.column]) > 0 for kind in (is_fixed, problem.items)
    )
    reasons = (reason for _, reason in reading.passed_over)
    return bool(np.any(has_fixed & has_item)) or NONLINEAR_IF_FREED in reasons


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
