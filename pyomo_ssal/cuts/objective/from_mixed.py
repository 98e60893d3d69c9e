"""For a model with continuous variables: the whole objective, lifted on some integers.

No point is worth more than the proof's bound. A point that differs on an integer which all points
within the lead of the optimum share is worth a lead less. So those integers can be lifted in, by
amounts that add up to no more than the lead.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, power_of_two_above
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.rows import Placement, released
from pyomo_ssal.cuts.objective.safeguards import (
    ObjectiveCuts,
    is_clear_of_tolerances,
    solvers_may_reject,
    would_help,
)
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.lp.proof import proved_bound
from pyomo_ssal.lp.scaling import column_scales
from pyomo_ssal.optimum.mixed import MixedProof
from pyomo_ssal.search.runner import JobRunner

#: The lead, as a share of the optimum.
_LEAD = 1e-5


def cuts_from_mixed(proof: MixedProof, optimum: Floats | None, runner: JobRunner) -> ObjectiveCuts:
    if optimum is None or proof.best is None or not proof.is_finished:
        return ObjectiveCuts([])
    context, best = proof.view.context, proof.best
    problem, step = context.presolved.problem, context.presolved.problem.step
    gap_to_second = max(step / 2, _LEAD * abs(proof.profit))
    if not _is_clear(context, best, gap_to_second) or solvers_may_reject(context.problem, optimum):
        return ObjectiveCuts([], is_too_fine=True)
    near = None
    with runner.control.for_ties():
        near = proof.shared_by_all_worth(proof.profit - gap_to_second, runner)
    backbone = np.zeros(len(proof.integers), dtype=bool) if near is None else near.backbone
    # With others that near, the best point may lead by no more than a step.
    if (near is None or not near.is_unique) and step and not _is_clear(context, best, step):
        return ObjectiveCuts([], is_too_fine=True)
    gap = float(problem.profit @ context.root.point) - proof.profit
    if not would_help(backbone, gap / max(step, gap_to_second)):
        return ObjectiveCuts([])
    return ObjectiveCuts(_lifted(proof, best, proof.integers[backbone], gap_to_second))


def _is_clear(context: RootContext, best: Floats, gap_to_second: float) -> bool:
    """A penalty counts by the likely size of its variable, also where an equation hides it."""
    problem = context.presolved.problem
    sizes, hidden = np.abs(problem.profit), np.abs(context.root_reduced_costs)
    largest = (np.maximum(sizes, hidden) * column_scales(problem.system)).max()
    return is_clear_of_tolerances(None, gap_to_second, float(sizes @ np.abs(best)), largest)


def _lifted(
    proof: MixedProof, best: Floats, columns: Ints, gap_to_second: float
) -> list[Inequality]:
    context = proof.view.context
    problem, system = context.presolved.problem, context.presolved.problem.system
    span = (system.upper - system.lower)[columns]
    lift = Fraction(float(power_of_two_above(gap_to_second / max(1.0, span.sum()))) / 2)
    terms = {j: Fraction(problem.profit[j]) for j in np.flatnonzero(problem.profit).tolist()}
    rhs = Fraction(proof.bound)
    for column in columns.tolist():
        own = -lift if best[column] > system.lower[column] else lift
        terms[column] = terms.get(column, 0) + own
        rhs += own * int(best[column])
    held = np.flatnonzero(problem.bounded_integers & ~np.isnan(problem.fixed_value))
    excess = 0.0
    if len(held):
        unfixed = context.new_lp(system).maximise(problem.profit)
        excess = proved_bound(system, problem.profit, unfixed) - proof.bound + 2 * gap_to_second
    if not terms or not math.isfinite(excess):
        return []
    place = Placement(problem, columns, held, proof.rows)
    return [released(place, terms, rhs, math.ceil(max(excess, 0)))]
