"""The stages in order: read, presolve, project, find cuts, report."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.core.knapsacks import Projection, project
from pyomo_ssal.core.presolve import Presolved, presolve
from pyomo_ssal.cuts.finding import Findings, Request, find_cuts
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.model.describing import advice_on, contents_of
from pyomo_ssal.model.evaluating import can_be_evaluated, solution_at, unread_parts_hold
from pyomo_ssal.model.premises import Premises, record_premises
from pyomo_ssal.model.reading import Reading, read_arrays
from pyomo_ssal.model.structure import names_of, whole_model_of
from pyomo_ssal.options import Options
from pyomo_ssal.report import Cut, Report, Skipped, StopReason

#: We seldom help a huge model, so reading gets this share of the time, or else these seconds.
_READING_SHARE, _LEAST_READING_SECONDS = 0.1, 2.0


class _Prepared(NamedTuple):
    reading: Reading
    request: Request
    #: What gives no knapsack, by the id of the part.
    skipped: dict[int, Skipped]


class Derivation:
    """One run on a model, which is not changed. It can report even if it was interrupted."""

    def __init__(self, model: BlockData, options: Options, clock: Clock) -> None:
        self._model, self._options, self._clock = model, options, clock
        self._prepared: _Prepared | None = None
        self._found = Findings()

    def run(self) -> None:
        options, clock = self._options, self._clock
        try:
            with suppress(OutOfTime), lp_backend(options.lp_solver, clock) as new_lp:
                self._prepared = _prepare(self._model, options, _reading_clock(options, clock))
                find_cuts(self._prepared.request, options.settings, new_lp, clock, self._found)
        except KeyboardInterrupt:
            self._found.stop_reason = StopReason.INTERRUPTED
            raise

    def report(self) -> Report:
        found, options = self._found, self._options
        report, reading = Report(found.stop_reason, seconds=0), None
        if self._prepared is not None:
            report, reading = _report(self._prepared, found), self._prepared.reading
        advice = advice_on(report, reading, options.settings, options.assume_fixed_vars_permanent)
        return replace(
            report,
            seconds=self._clock.wall_seconds,
            _advice=tuple(advice),
            _model=None if report.solution is None else whole_model_of(self._model),
        )

    def premises(self) -> Premises:
        """What the cuts rest on."""
        cuts = self._found.cuts
        if self._prepared is None or not cuts:
            return Premises()
        reading, request, _ = self._prepared
        rows = [request.projection.source, request.presolved.rests_on, *(cut.rows for cut in cuts)]
        columns = np.concatenate([cut.columns for cut in cuts])
        permanent = self._options.assume_fixed_vars_permanent
        with PauseGC():
            return record_premises(self._model, reading, np.concatenate(rows), columns, permanent)


def _reading_clock(options: Options, clock: Clock) -> Clock:
    if options.settings.method == "thesis" or options.sets is not None:
        return clock
    return Clock(min(clock.remaining, max(_READING_SHARE * clock.limit, _LEAST_READING_SECONDS)))


def _prepare(model: BlockData, options: Options, clock: Clock) -> _Prepared:
    permanent = options.assume_fixed_vars_permanent
    with PauseGC():  # Each collection would walk the whole model, and free nothing.
        reading = read_arrays(model, clock, options.targets, permanent, options.variables_in_sets)
        presolved = presolve(reading.problem, clock)
        clock.check()
        projection = project(presolved.problem)
        unused = [(reading.constraints[row], reason) for row, reason in projection.unused.items()]
        parts = reading.passed_over + unused
        names = names_of(part for part, _ in clock.watching(parts))
        skipped = {id(part): Skipped(name, reason) for (part, reason), name in zip(parts, names)}
    return _Prepared(reading, _request(reading, presolved, projection, options), skipped)


def _request(
    reading: Reading, presolved: Presolved, projection: Projection, options: Options
) -> Request:
    obstacle, sets = None, options.sets
    if not reading.has_linear_objective:
        obstacle = "the model has no linear objective"
    elif not can_be_evaluated(reading):
        obstacle = "its answer could not be checked against the parts that are not read"
    return Request(
        reading.problem,
        presolved,
        projection,
        None if sets is None else [list(map(reading.binary_columns, group)) for group in sets],
        partial(unread_parts_hold, reading) if reading.passed_over else None,
        obstacle,
    )


def _report(prepared: _Prepared, found: Findings) -> Report:
    reading, request, skipped = prepared
    problem, closure = reading.problem, found.closure

    def objective(profit: float) -> float | None:
        is_known = reading.has_linear_objective and math.isfinite(profit)
        return problem.objective_value(profit) if is_known else None

    def constraints(*rows: Ints) -> set[int]:
        return {id(reading.constraints[row]) for row in np.concatenate(rows).tolist()}

    knapsacks = constraints(request.projection.source)
    rows_of_cuts = (cut.rows for cut in found.cuts)
    used = knapsacks | constraints(request.presolved.defining_rows, closure.rows, *rows_of_cuts)
    incumbent = None if closure.point is None else problem.objective_at(closure.point)
    return Report(
        found.stop_reason,
        seconds=0,
        cuts=[_cut(inequality, reading.variables) for inequality in found.cuts],
        skipped=[part for key, part in skipped.items() if key not in used],
        bounds=list(map(objective, found.bounds)),
        search=closure.account,
        optimum=incumbent if closure.is_optimal else None,
        seconds_needed=closure.seconds_needed,
        solution=None if closure.point is None else solution_at(reading, closure.point),
        incumbent_objective=incumbent,
        _bound=None if closure.infeasible else objective(min([closure.bound, *found.bounds])),
        _contents=contents_of(reading, len(knapsacks)),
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
