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
from pyomo_ssal.cuts.objective.harm import (
    Stated,
    is_clear_of_tolerances,
    solvers_may_reject,
    would_help,
)
from pyomo_ssal.cuts.objective.rows import Placement, released
from pyomo_ssal.lp.context import Context
from pyomo_ssal.lp.proof import proved_bound
from pyomo_ssal.lp.scaling import column_scales
from pyomo_ssal.optimum.mixed import MixedProof
from pyomo_ssal.search.runner import JobRunner

#: The lead, as a share of the optimum.
_LEAD = 1e-5


def cuts_from_mixed(proof: MixedProof, optimum: Floats | None, runner: JobRunner) -> Stated:
    if optimum is None or proof.best is None or not proof.is_finished:
        return Stated([])
    context, best = proof.view.context, proof.best
    problem, step = context.presolved.problem, context.presolved.problem.step
    lead = max(step / 2, _LEAD * abs(proof.profit))
    if not _is_clear(context, best, lead) or solvers_may_reject(context.problem, optimum):
        return Stated([], is_too_fine=True)
    near = None
    with runner.effort.for_ties():
        near = proof.shared_by_all_worth(proof.profit - lead, runner)
    settled = np.zeros(len(proof.integers), dtype=bool) if near is None else near.settled
    # With others that near, the best point may lead by no more than a step.
    if (near is None or not near.is_unique) and step and not _is_clear(context, best, step):
        return Stated([], is_too_fine=True)
    gap = float(problem.profit @ context.root.point) - proof.profit
    if not would_help(settled, gap / max(step, lead)):
        return Stated([])
    return Stated(_lifted(proof, best, proof.integers[settled], lead))


def _is_clear(context: Context, best: Floats, lead: float) -> bool:
    """A penalty counts by the likely size of its variable, also where an equation hides it."""
    problem = context.presolved.problem
    sizes, hidden = np.abs(problem.profit), np.abs(context.root_reduced_costs)
    largest = (np.maximum(sizes, hidden) * column_scales(problem.system)).max()
    return is_clear_of_tolerances(None, lead, float(sizes @ np.abs(best)), largest)


def _lifted(proof: MixedProof, best: Floats, columns: Ints, lead: float) -> list[Inequality]:
    context = proof.view.context
    problem, system = context.presolved.problem, context.presolved.problem.system
    span = (system.upper - system.lower)[columns]
    lift = Fraction(float(power_of_two_above(lead / max(1.0, span.sum()))) / 2)
    terms = {j: Fraction(problem.profit[j]) for j in np.flatnonzero(problem.profit).tolist()}
    rhs = Fraction(proof.bound)
    for column in columns.tolist():
        own = -lift if best[column] > system.lower[column] else lift
        terms[column] = terms.get(column, 0) + own
        rhs += own * int(best[column])
    held = np.flatnonzero(problem.counts & ~np.isnan(problem.held))
    excess = 0.0
    if len(held):
        unfixed = context.new_lp(system).maximise(problem.profit)
        excess = proved_bound(system, problem.profit, unfixed) - proof.bound + 2 * lead
    if not terms or not math.isfinite(excess):
        return []
    place = Placement(problem, columns, held, proof.rows)
    return [released(place, terms, rhs, math.ceil(max(excess, 0)))]
