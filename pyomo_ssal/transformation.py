"""The `mkp.ssal` transformation: read the model, find cuts, attach them, report."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import Transformation, TransformationFactory

from pyomo_ssal.clock import Clock, OutOfTime
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.errors import SSALError
from pyomo_ssal.knapsacks import Projection, project
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.model import attaching
from pyomo_ssal.model.evaluating import can_be_evaluated, unread_parts_hold
from pyomo_ssal.model.premises import Premises, record_premises
from pyomo_ssal.model.reading import Reading, read_arrays
from pyomo_ssal.model.structure import require_concrete
from pyomo_ssal.options import CONFIG, parse_options
from pyomo_ssal.pipeline import Findings, Request, find_cuts
from pyomo_ssal.presolve import Presolved, presolve
from pyomo_ssal.report import Cut, Report, Skipped, StopReason


@TransformationFactory.register("mkp.ssal", doc="Add proved cuts for binary knapsack constraints.")
class SSALTransformation(Transformation):
    """Attaches a ConstraintList of cuts that leaves the model's feasible set as it was."""

    CONFIG = CONFIG

    def apply_to(self, model: Any, **keywords: Any) -> Report | None:
        # The base class writes to whatever it is given, so it must be given a model.
        require_concrete(model)
        return super().apply_to(model, **keywords)

    def create_using(self, model: Any, **keywords: Any) -> Any:
        require_concrete(model)
        if model.parent_component() is not model:
            raise SSALError(
                f"Pyomo cannot copy '{model.name}' apart from its indexed block. "
                "Clone the whole model, and use apply_to on that block of the clone."
            )
        return super().create_using(model, **keywords)

    def _apply_to(self, model: Any, **keywords: Any) -> Report | None:
        return _apply(model, parse_options(keywords))

    def _create_using(self, model: Any, **keywords: Any) -> Any:
        """Unlike the base class, it does not try to copy solvers and executors."""
        options = parse_options(keywords)
        copies: dict[Any, Any] = {}
        clone = model.clone(copies)

        def copied(thing: Any) -> Any:
            return (
                list(map(copied, thing))
                if isinstance(thing, list)
                else copies.get(id(thing), thing)
            )

        for name in "sets", "targets", "reverse":
            if options[name] is not None:
                options[name] = copied(options[name])
        _apply(clone, options)
        return clone


def _apply(model: Any, options: Any) -> Report | None:
    if options.reverse is not None:
        if attaching.get_report(model) is not options.reverse:
            raise SSALError("That report is not this model's latest. Pass get_report(model).")
        attaching.remove_cuts(model)
        return None

    clock = Clock(options.time_limit)
    attaching.require_free_name(model, options["name"])
    with lp_backend(options.lp_solver, clock) as new_lp:
        try:
            report, premises = _derive(model, options, new_lp, clock)
        except OutOfTime:
            report, premises = Report(StopReason.TIME_LIMIT, clock.elapsed), Premises()
    return attaching.attach(model, options["name"], report, premises, clock)


def _derive(model: Any, options: Any, new_lp: LPFactory, clock: Clock) -> tuple[Report, Premises]:
    permanent = options.assume_fixed_vars_permanent
    in_sets = [variable for sets in options.sets or () for items in sets for variable in items]
    reading = read_arrays(model, clock, options.targets, permanent, in_sets)
    presolved = presolve(reading.problem, clock)
    projection = project(presolved.problem)
    request = _request(reading, presolved, projection, options.sets)
    findings = find_cuts(request, options, new_lp, clock)
    report = _report(reading, projection, findings, clock)
    if not findings.cuts:
        return report, Premises()
    in_cuts = np.concatenate([cut.columns for cut in findings.cuts])
    used_rows = np.union1d(projection.source, presolved.rests_on)
    return report, record_premises(model, reading, used_rows, in_cuts, permanent)


def _request(
    reading: Reading, presolved: Presolved, projection: Projection, sets: list[Any] | None
) -> Request:
    obstacle = None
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


def _cut(inequality: Inequality, variables: list[pyo.Var]) -> Cut:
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
