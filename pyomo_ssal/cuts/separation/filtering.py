"""Which cuts will repay a solver, who carries each attached row through every node."""

from __future__ import annotations

import numpy as np

from pyomo_ssal.core.arrays import inner
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.lp_with_cuts import LPWithCuts
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.lp.scaling import column_scales

#: Cuts must move the bound by this share of the profit at stake.
_LEAST_GAIN = 0.01
#: A cut is dense if it holds over this share of the variables. Each makes every pivot dearer and
#: one more variable fractional, so that a branch on any of them does less.
_DENSE = 0.5
#: So dense cuts must gain this share for each time that they add the model's own nonzeros.
_GAIN_FOR_DENSE = 0.035


def cuts_worth_attaching(
    context: RootContext, lp: LPWithCuts, most: int | None
) -> list[Inequality]:
    """The cuts that hold the bound down, most effect first, and cliques; or none of them."""
    if not is_worthwhile(context, lp):
        return []
    root = context.root.point
    binding = _binding(lp)
    ranked = sorted(binding, key=lambda cut: binding[cut] * (cut.rhs - cut.left_side(root)))
    return (ranked + [cut for cut in lasting_cuts(context, lp) if cut not in binding])[:most]


def lasting_cuts(context: RootContext, lp: LPWithCuts) -> list[Inequality]:
    """Cliques are short, and bind again deeper in the tree. They may double the model's rows."""
    return [cut for cut in lp.cuts if cut.proof == "clique"][: context.problem.system.matrix.height]


def is_worthwhile(context: RootContext, lp: LPWithCuts) -> bool:
    matrix, gain = context.problem.system.matrix, context.root.value - lp.solution.value
    lengths = np.array([len(cut.columns) for cut in _binding(lp)])
    burden = lengths[lengths > _DENSE * matrix.width].sum() / len(matrix.value)
    share = max(_LEAST_GAIN, _GAIN_FOR_DENSE * burden)
    return bool(gain > max(share * _profit_at_stake(context), _solvers_noise(context)))


def _binding(lp: LPWithCuts) -> dict[Inequality, float]:
    return {cut: dual for cut, dual in zip(lp.cuts, lp.cut_duals.tolist()) if dual > 1e-9}


def _profit_at_stake(context: RootContext) -> float:
    """The optimum is unknown, so the profit that hangs on fractional values stands for the gap.

    A variable may earn it through continuous ones, as in `worst <= c.x`. The duals price that.
    """
    problem, root = context.problem, context.root
    matrix = problem.system.matrix
    price = root.duals * (matrix.row_sums(~problem.integer[matrix.column]) > 0)
    indirect = matrix.column_sums(matrix.value * price[matrix.row])
    worth = np.maximum(np.abs(problem.profit), np.abs(indirect))
    return inner(worth, problem.integer * np.abs(root.point - np.round(root.point)))


def _solvers_noise(context: RootContext) -> float:
    """What tolerances can do to the objective. Cuts that gain less can only mislead a solver.

    A penalty counts though its variable is zero, which can slip by a share of its rows' size.
    """
    problem, root = context.presolved.problem, context.root
    profit = np.abs(problem.profit)
    penalty = np.maximum(profit, np.abs(context.root_reduced_costs))
    size = inner(profit, np.abs(root.point)) + (penalty * column_scales(problem.system)).max()
    return float(FEASIBILITY_TOLERANCE * max(size, abs(root.value)))
