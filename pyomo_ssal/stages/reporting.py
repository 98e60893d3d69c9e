"""Turning a run's result on arrays into a report and premises on the user's model."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.model.describing import advice_on, contents_of, counts_of
from pyomo_ssal.model.evaluating import solution_at
from pyomo_ssal.model.premises import Premises, record_premises
from pyomo_ssal.model.structure import whole_model_of
from pyomo_ssal.optimum.claims import Claim
from pyomo_ssal.options import Options
from pyomo_ssal.report import Cut, Report
from pyomo_ssal.stages.preparing import Prepared
from pyomo_ssal.stages.records import RunResult


def premises_of(
    model: BlockData, options: Options, prepared: Prepared | None, cuts: list[Inequality]
) -> Premises:
    """Return the model's constraints, bounds and parameters from which the cuts were proved."""
    if prepared is None or not cuts:
        return Premises()
    fixed_is_permanent = options.assume_fixed_vars_permanent
    rows = [prepared.projection.source, prepared.presolved.rests_on, *(cut.rows for cut in cuts)]
    columns = np.concatenate([cut.columns for cut in cuts])
    with PauseGC():
        return record_premises(
            model, prepared.reading, np.concatenate(rows), columns, fixed_is_permanent
        )


def report_of(
    model: BlockData, options: Options, prepared: Prepared | None, claim: Claim, result: RunResult
) -> Report:
    """Return the report, with its advice. `prepared` is None if reading ran out of time."""
    report = Report(result.stop_reason, seconds=0)
    reading = None
    if prepared is not None:
        report = _report_without_advice(prepared, claim, result)
        reading = prepared.reading
    is_permanent, is_easy = options.assume_fixed_vars_permanent, result.is_easy
    advice = advice_on(report, reading, options.settings, is_permanent, is_easy)
    return replace(
        report,
        _advice=tuple(advice),
        _model=None if report.solution is None else whole_model_of(model),
    )


def _report_without_advice(prepared: Prepared, claim: Claim, result: RunResult) -> Report:
    """Return the report's facts, with objective values and names as the user has them."""
    reading, problem = prepared.reading, prepared.reading.problem
    point = None if claim.incumbent is None else claim.incumbent.point
    searched = [] if claim.proof is None else [claim.proof.rows]

    def objective(profit: float) -> float | None:
        is_known = reading.has_linear_objective and math.isfinite(profit)
        return problem.objective_value(profit) if is_known else None

    def constraints(*rows: Ints) -> set[int]:
        return {id(reading.constraints[row]) for row in np.concatenate(rows).tolist()}

    knapsacks = constraints(prepared.projection.source)
    rows_of_cuts = (cut.rows for cut in result.cuts)
    used = knapsacks | constraints(prepared.presolved.defining_rows, *searched, *rows_of_cuts)
    incumbent = None if point is None else problem.objective_at(point)
    return Report(
        result.stop_reason,
        seconds=0,
        cuts=[as_cut(inequality, reading.variables) for inequality in result.cuts],
        skipped=[part for key, part in prepared.skipped.items() if key not in used],
        bounds=list(map(objective, result.bounds)),
        search=claim.description + result.remark if claim.is_final else result.description,
        optimum=incumbent if claim.status == "optimal" else None,
        seconds_needed=None if claim.is_final else result.seconds_needed,
        solution=None if point is None else solution_at(reading, point),
        incumbent_objective=incumbent,
        _bound=objective(claim.bound),
        _counts=counts_of(reading),
        _contents=contents_of(reading, len(knapsacks)),
    )


def as_cut(inequality: Inequality, variables: list[VarData]) -> Cut:
    """Return an inequality over columns as a cut over Pyomo variables."""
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
