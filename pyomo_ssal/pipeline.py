"""The stages in order: read, presolve, project, find cuts, report."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.core.knapsacks import Projection, project
from pyomo_ssal.core.presolve import Presolved, presolve
from pyomo_ssal.cuts.finding import Findings, Request, find_cuts
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.model.evaluating import can_be_evaluated, unread_parts_hold
from pyomo_ssal.model.premises import Premises, record_premises
from pyomo_ssal.model.reading import Reading, read_arrays
from pyomo_ssal.options import Options
from pyomo_ssal.report import Cut, Report, Skipped, StopReason


def derive(model: BlockData, options: Options, clock: Clock) -> tuple[Report, Premises]:
    """The report with its cuts, and what they rest on. The model is not changed."""
    permanent = options.assume_fixed_vars_permanent
    try:
        with lp_backend(options.lp_solver, clock) as new_lp:
            reading = read_arrays(
                model, clock, options.targets, permanent, options.variables_in_sets
            )
            presolved = presolve(reading.problem, clock)
            projection = project(presolved.problem)
            request = _request(reading, presolved, projection, options)
            find_cuts(request, options.settings, new_lp, clock, findings := Findings())
    except OutOfTime:
        return Report(StopReason.TIME_LIMIT, clock.elapsed), Premises()
    report = _report(reading, projection, findings, clock)
    if not findings.cuts:
        return report, Premises()
    rows = np.concatenate(
        [projection.source, presolved.rests_on, *(cut.rows for cut in findings.cuts)]
    )
    columns = np.concatenate([cut.columns for cut in findings.cuts])
    return report, record_premises(model, reading, rows, columns, permanent)


def _request(
    reading: Reading, presolved: Presolved, projection: Projection, options: Options
) -> Request:
    obstacle, sets = None, options.sets
    if not reading.has_linear_objective:
        obstacle = "the model has no linear objective"
    elif not can_be_evaluated(reading):
        obstacle = "its answer could not be checked against the parts that were skipped"
    return Request(
        reading.problem,
        presolved,
        projection,
        None if sets is None else [list(map(reading.binary_columns, group)) for group in sets],
        partial(unread_parts_hold, reading) if reading.passed_over else None,
        obstacle,
    )


def _report(reading: Reading, projection: Projection, findings: Findings, clock: Clock) -> Report:
    problem, closure = reading.problem, findings.closure

    def objective(profit: float) -> float | None:
        is_known = reading.has_linear_objective and math.isfinite(profit)
        return problem.objective_value(profit) if is_known else None

    unused = [(reading.constraints[row], reason) for row, reason in projection.unused.items()]
    return Report(
        findings.stop_reason,
        clock.elapsed,
        [_cut(inequality, reading.variables) for inequality in findings.cuts],
        [Skipped(part.name, reason) for part, reason in reading.passed_over + unused],
        list(map(objective, findings.bounds)),
        closure.account,
        problem.objective_at(closure.point)
        if closure.is_optimal and closure.point is not None
        else None,
        closure.seconds_needed,
    )


def _cut(inequality: Inequality, variables: list[VarData]) -> Cut:
    sets, coefficients = inequality.by_sets()
    return Cut(
        tuple(tuple(variables[column] for column in columns.tolist()) for columns in sets),
        tuple(map(_plain, coefficients)),
        _plain(inequality.rhs),
        inequality.proof,
        inequality.points,
        variables[inequality.columns[0]].model(),
    )


def _plain(number: float) -> float:
    return int(number) if number == int(number) else float(number)
