"""Checks whether edits have made a model's cuts stale, and audits each cut with a solver."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponentData
from pyomo.core.base.constraint import ConstraintData

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE
from pyomo_ssal.model.attaching import all_cut_lists, application_of, unguarded_cuts
from pyomo_ssal.model.evaluating import can_be_evaluated, unread_parts_hold
from pyomo_ssal.model.premises import changes_since
from pyomo_ssal.model.reading import Reading, read_arrays
from pyomo_ssal.model.structure import whole_model_of
from pyomo_ssal.model.values import variables_around
from pyomo_ssal.solvers import SolveOptions, Solver, find_solver, solve, stale_flags_kept
from pyomo_ssal.solvers.process import pyomo_silenced


@dataclass(frozen=True)
class Audit:
    """Holds a solver's verdict on one cut."""

    name: str
    #: 'valid', 'violated' or 'undecided'.
    verdict: str
    #: For a violated cut, a feasible solution that it removes, by variable name.
    point: dict[str, float] | None = None


@dataclass(frozen=True)
class CutCheck:
    """Holds the result of `check_cuts`.

    It is true if nothing that the cuts rest on has changed, and no audit found a violation.
    """

    #: A sentence for each edit that may have made a cut invalid.
    changes: list[str]
    #: One audit for each active cut, if a solver was given.
    audits: list[Audit]

    def __bool__(self) -> bool:
        return not self.changes and all(audit.verdict != "violated" for audit in self.audits)

    def __str__(self) -> str:
        if self.changes:
            lines = ["The model has changed; apply the transformation again.", *self.changes]
        else:
            lines = ["Nothing that the cuts depend on has changed."]
        for audit in self.audits:
            line = f"{audit.name}: {audit.verdict}"
            if audit.point:
                nonzero = {name: value for name, value in audit.point.items() if value}
                line += f" at {nonzero}"
            lines.append(line)
        return "\n  ".join(lines)


def check_cuts(
    model: BlockData, solver: str | Solver | None = None, time_limit: float = 60
) -> CutCheck:
    """Name every edit that may have made a cut invalid, in the model or in one of its blocks.

    With a `solver`, by name or object, also maximise each cut's left-hand side over a copy of the
    model without cuts, within `time_limit` seconds in all. The model is not changed.
    """
    changes = [change for cuts in all_cut_lists(model) for change in _changes(cuts, model)]
    if solver is None:
        return CutCheck(changes, [])
    with stale_flags_kept(variables_around(model)):
        return CutCheck(changes, list(_audit_all(model, find_solver(solver), Clock(time_limit))))


def _changes(cut_list: pyo.ConstraintList, model: BlockData) -> Iterator[str]:
    """Yield a sentence for each edit that bears on the cuts of one application."""
    block = cut_list.parent_block()
    where = "" if block is model else f"for the cuts in '{block.name}', "
    for change in changes_since(application_of(cut_list).premises, block):
        yield where + change
    for cut in unguarded_cuts(cut_list):
        yield f"cut '{cut.name}' was rewritten without its guard, and cannot switch off"


def _audit_all(original: BlockData, solver: Solver, clock: Clock) -> Iterator[Audit]:
    """Audit each active cut on a clone of the model, in which all cuts are deactivated."""
    whole = whole_model_of(original)
    # Cloning fills this with the copy of each component, by the id of the original.
    copies: dict[Any, Any] = {}
    # Pyomo logs each attribute that it cannot copy, and the audit needs none of them.
    with pyomo_silenced():
        whole.clone(copies)
    model = copies[id(original)]
    parts = list(model.component_data_objects((pyo.Constraint, pyo.Objective), active=True))
    in_force = set(map(id, parts))
    cuts = [cut for cuts in all_cut_lists(model) for cut in cuts.values() if id(cut) in in_force]
    if any(whole_model_of(part) is not copies[id(whole)] for part in parts):
        # A Reference leads into another model, which was not copied and must not be touched.
        yield from (Audit(cut.name, "undecided") for cut in cuts)
        return
    for cut in cuts:
        cut.deactivate()
    for objective in model.component_data_objects(pyo.Objective):
        objective.deactivate()
    # No cut rests on what was not read, and a linear solver would refuse it.
    reading = read_arrays(model, Clock(math.inf))
    for part, _ in reading.unread:
        if isinstance(part, ActiveComponentData):
            ActiveComponentData.deactivate(part)
    model._ssal_violation = violation = pyo.Objective(expr=0, sense=pyo.maximize)
    for cut in cuts:
        violation.expr = cut.body - cut.upper if cut.has_ub() else cut.lower - cut.body
        if clock.remaining:
            yield _audit(cut, model, reading, solver, clock)
        else:
            yield Audit(cut.name, "undecided")


def _audit(
    cut: ConstraintData, model: BlockData, reading: Reading, solver: Solver, clock: Clock
) -> Audit:
    """Maximise the cut's violation, which must already be the model's objective, and judge it.

    The cut is valid if the solver bounds the violation by zero, and violated only if a solution
    that passes our own check breaks it.
    """
    outcome = solve(model, solver, SolveOptions(clock.remaining))
    if outcome.has_solution:
        point = _load_rounded_solution(reading)
        if cut.slack() < -1e-9:
            is_feasible = (
                reading.problem.relaxation.holds_at(point, FEASIBILITY_TOLERANCE)
                and can_be_evaluated(reading)
                and unread_parts_hold(reading, point)
            )
            if not is_feasible:
                return Audit(cut.name, "undecided")
            names = (variable.name for variable in reading.variables)
            return Audit(cut.name, "violated", dict(zip(names, point.tolist())))
    bound = outcome.bound
    tolerance = 1e-6 * max(1, abs(cut.ub if cut.has_ub() else cut.lb))
    is_valid = outcome.status == "infeasible" or (bound is not None and bound <= tolerance)
    return Audit(cut.name, "valid" if is_valid else "undecided")


def _load_rounded_solution(reading: Reading) -> Floats:
    """Round the solver's integers, clip all values to their bounds, and load and return them.

    Solvers return nearly integral values, which can seem to violate a cut.
    """
    problem = reading.problem
    point = np.array([variable.value or 0 for variable in reading.variables], dtype=float)
    point = np.where(problem.integer, np.round(point), point)
    point = np.clip(point, problem.relaxation.lower, problem.relaxation.upper)
    for variable, value in zip(reading.variables, point.tolist()):
        variable.set_value(value, skip_validation=True)
    return point
