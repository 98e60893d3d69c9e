"""Decides which cuts are worth attaching, given that a solver carries each through every node."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import inner
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.lp_with_cuts import LPWithCuts
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.lp.scaling import column_scales

#: Cuts must move the bound by this share of the profit at stake.
_LEAST_GAIN = 0.01
#: A cut is dense if it holds over this share of the variables. Each makes every pivot slower and
#: one more variable fractional, so that a branch on any of them does less.
_DENSE = 0.5
#: Dense cuts must gain this share of the profit at stake, times their nonzeros over the model's.
_GAIN_FOR_DENSE = 0.035
#: GLPK and CBC let a scaled row be violated by this much.
_SOLVERS_TOLERANCE = 1e-7


def cuts_worth_attaching(
    context: RootContext, lp: LPWithCuts, most: int | None
) -> list[Inequality]:
    """Return the binding cuts, most effective first, and then the cliques.

    Returns none if together they gain too little, or could change a solver's answer.
    """
    if not is_worthwhile(context, lp) or _has_severe_cancellation(context.problem.system):
        return []
    root = context.root.point
    binding = _binding(lp)
    ranked = sorted(binding, key=lambda cut: binding[cut] * (cut.rhs - cut.left_side(root)))
    return (ranked + [cut for cut in lasting_cuts(context, lp) if cut not in binding])[:most]


def lasting_cuts(context: RootContext, lp: LPWithCuts) -> list[Inequality]:
    """Return the cuts that are kept even while slack: cliques, up to the model's number of rows.

    Cliques are short, and bind again deeper in the tree.
    """
    return [cut for cut in lp.cuts if cut.proof == "clique"][: context.problem.system.matrix.height]


def is_worthwhile(context: RootContext, lp: LPWithCuts) -> bool:
    """Whether the cuts have moved the LP bound far enough to make up for their cost."""
    matrix = context.problem.system.matrix
    gain = context.root.value - lp.solution.value
    lengths = np.array([len(cut.columns) for cut in _binding(lp)])
    dense_share = lengths[lengths > _DENSE * matrix.width].sum() / len(matrix.value)
    share = max(_LEAST_GAIN, _GAIN_FOR_DENSE * dense_share)
    return bool(gain > max(share * _profit_at_stake(context), _solvers_noise(context)))


def _has_severe_cancellation(system: LinearSystem) -> bool:
    """Whether large numbers cancel in some row, so that rounding moves it by a solver's tolerance.

    Whether a solver accepts a solution then depends on its path, which even a valid cut changes.
    """
    largest = system.matrix.row_maxima(np.abs(system.matrix.value))
    return bool(np.any((largest > 0) & (system.error > _SOLVERS_TOLERANCE * largest)))


def _binding(lp: LPWithCuts) -> dict[Inequality, float]:
    """Return the cuts with a positive dual value, and those values."""
    return {cut: dual for cut, dual in zip(lp.cuts, lp.cut_duals.tolist()) if dual > 1e-9}


def _profit_at_stake(context: RootContext) -> float:
    """Return the profit that depends on fractional values, as an estimate of the unknown gap.

    An integer variable may affect the objective through continuous ones, as in `worst <= c.x`. The
    duals of such rows measure that.
    """
    problem, root = context.problem, context.root
    matrix = problem.system.matrix
    has_continuous = matrix.row_sums(~problem.integer[matrix.column]) > 0
    dual = np.where(has_continuous, root.duals, 0.0)
    indirect = matrix.column_sums(matrix.value * dual[matrix.row])
    profit = np.maximum(np.abs(problem.profit), np.abs(indirect))
    fractionality = np.where(problem.integer, np.abs(root.point - np.round(root.point)), 0.0)
    return inner(profit, fractionality)


def _solvers_noise(context: RootContext) -> float:
    """Return how far solvers' tolerances can move the objective.

    Cuts that gain less can only mislead a solver. A penalty counts even while its variable is zero,
    since that variable can slip by a share of its rows' size.
    """
    problem, root = context.presolved.problem, context.root
    profit = np.abs(problem.profit)
    penalty = np.maximum(profit, np.abs(context.root_reduced_costs))
    size = inner(profit, np.abs(root.point)) + (penalty * column_scales(problem.system)).max()
    return float(FEASIBILITY_TOLERANCE * max(size, abs(root.value)))
