"""Makes the objective cut for a model with continuous variables.

    profit.x  +  L H(x)  <=  the proved bound

Accepts a finished `MixedProof`. For a small gap d, the backbone is the integers that are at the
same bound in all solutions within d of the optimum. H(x) is their total distance from those bounds.

It is valid because no feasible point is worth more than the bound, and one with H > 0 is worth at
least d less. L is so small that L H <= d everywhere.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, power_of_two_above
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.objective.rows import Placement, with_fixed_lifted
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

#: The gap d, as a share of the optimum.
_RELATIVE_GAP = 1e-5


def cuts_from_mixed(proof: MixedProof, optimum: Floats | None, runner: JobRunner) -> ObjectiveCuts:
    """Search for the backbone, and return the cut unless a safeguard leaves it out."""
    if optimum is None or proof.best is None or not proof.is_finished:
        return ObjectiveCuts([])
    context, best = proof.view.context, proof.best
    problem = context.presolved.problem
    step = problem.step
    gap_to_second = max(step / 2, _RELATIVE_GAP * abs(proof.profit))
    if not _is_clear(context, best, gap_to_second) or solvers_may_reject(context.problem, optimum):
        return ObjectiveCuts([], is_too_fine=True)
    near = None
    with runner.control.for_ties():
        near = proof.backbone_above(proof.profit - gap_to_second, runner)
    backbone = np.zeros(len(proof.integers), dtype=bool) if near is None else near.backbone
    # If other solutions lie within the gap, the second best may be only one step worse.
    if (near is None or not near.is_unique) and step and not _is_clear(context, best, step):
        return ObjectiveCuts([], is_too_fine=True)
    root_gap = float(problem.profit @ context.root.point) - proof.profit
    if not would_help(backbone, root_gap / max(step, gap_to_second)):
        return ObjectiveCuts([])
    return ObjectiveCuts(_lifted(proof, best, proof.integers[backbone], gap_to_second))


def _is_clear(context: RootContext, best: Floats, gap_to_second: float) -> bool:
    """Whether a solver can tell the best solution from one that is `gap_to_second` worse.

    A penalty counts by the likely size of its variable. The reduced costs show a penalty that an
    equation hides.
    """
    problem = context.presolved.problem
    sizes, hidden = np.abs(problem.profit), np.abs(context.root_reduced_costs)
    largest = (np.maximum(sizes, hidden) * column_scales(problem.system)).max()
    return is_clear_of_tolerances(None, gap_to_second, float(sizes @ np.abs(best)), largest)


def _lifted(
    proof: MixedProof, best: Floats, columns: Ints, gap_to_second: float
) -> list[Inequality]:
    """Return the objective cut with these backbone columns lifted in, if it can be stated."""
    context = proof.view.context
    problem, system = context.presolved.problem, context.presolved.problem.system
    span = (system.upper - system.lower)[columns]
    # L is the largest power of two that keeps L H within the gap.
    lift = Fraction(float(power_of_two_above(gap_to_second / max(1.0, span.sum()))) / 2)
    terms = {j: Fraction(problem.profit[j]) for j in np.flatnonzero(problem.profit).tolist()}
    rhs = Fraction(proof.bound)
    for column in columns.tolist():
        coefficient = -lift if best[column] > system.lower[column] else lift
        terms[column] = terms.get(column, 0) + coefficient
        rhs += coefficient * int(best[column])
    fixed = np.flatnonzero(problem.bounded_integers & ~np.isnan(problem.fixed_value))
    # If a fixed variable is freed, only the LP bounds how far the left side can exceed the right.
    excess = 0.0
    if len(fixed):
        unfixed = context.new_lp(system).maximise(problem.profit)
        excess = proved_bound(system, problem.profit, unfixed) - proof.bound + 2 * gap_to_second
    if not terms or not math.isfinite(excess):
        return []
    placement = Placement(problem, columns, fixed, proof.rows)
    return [with_fixed_lifted(placement, terms, rhs, math.ceil(max(excess, 0)))]
