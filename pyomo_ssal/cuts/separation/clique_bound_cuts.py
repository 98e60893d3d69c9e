"""Separates cuts that join the variable upper bounds (VUBs) of one variable along a clique.

    x  +  u * (the sum of the literals)  <=  u

Accepts a variable x <= u that is not binary, and literals that each force x to zero and that
exclude each other.

It is valid because at most one literal is true. If none is, this is x's bound, and if one is, x is
zero. The cut is scaled down by a power of two until the leak of a closed VUB is within a solver's
tolerance.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, positions_by_label
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.selection import MOST_PER_ROUND
from pyomo_ssal.cuts.separation.clique_cuts import CliqueSeparator
from pyomo_ssal.cuts.separation.variable_upper_bounds import (
    VariableUpperBounds,
    scale_for_leak,
    upper_bounds_for_cuts,
)
from pyomo_ssal.lp.context import RootContext


class CliqueBoundSeparator:
    """Looks for a clique among the literals that close each variable's VUBs."""

    def __init__(
        self, context: RootContext, vubs: VariableUpperBounds, cliques: CliqueSeparator
    ) -> None:
        self._clock = context.clock
        self._vubs = vubs
        self._cliques = cliques
        self._upper = upper = upper_bounds_for_cuts(context, vubs)
        problem = context.presolved.problem
        #: The literal that closes each VUB, numbered as in `CliqueSeparator`.
        self._literal = vubs.indicator + np.where(vubs.closed_at == 0, problem.width, 0)
        is_bounded = ~problem.binary & (upper > FEASIBILITY_TOLERANCE) & np.isfinite(upper)
        has_several = np.bincount(vubs.column, minlength=problem.width) > 1
        #: The VUBs of the accepted variables, and each variable's positions in that list.
        self._useful = np.flatnonzero((is_bounded & has_several)[vubs.column])
        self._positions_of = positions_by_label(vubs.column[self._useful])

    def violated_by(self, point: Floats) -> Iterator[Inequality]:
        """Yield at most one violated cut for each variable."""
        value = np.concatenate((point, 1 - point))
        columns = self._vubs.column[self._useful]
        # This is the left side divided by u, if all of a variable's literals were in the clique.
        closing = value[self._literal[self._useful]]
        most_left_side = np.bincount(columns, closing, len(point)).astype(float)
        most_left_side[columns] += point[columns] / self._upper[columns]  # Repeats add only once.
        for column in np.argsort(-most_left_side, kind="stable")[:MOST_PER_ROUND].tolist():
            if most_left_side[column] <= 1:
                return
            self._clock.check()
            vubs_of_x = self._useful[self._positions_of[column]]
            literals, first = np.unique(self._literal[vubs_of_x], return_index=True)
            by_value = literals[np.argsort(-value[literals], kind="stable")]
            share_of_u = point[column] / self._upper[column]
            members = self._cliques.greedy_clique(by_value, value, share_of_u)
            if len(members) > 1:
                yield self._inequality(column, vubs_of_x[first[np.isin(literals, members)]])

    def _inequality(self, column: int, vubs_of_x: Ints) -> Inequality:
        vubs = self._vubs
        upper = self._upper[column]
        scale = scale_for_leak(vubs.leak[vubs_of_x].max())
        # Any other literal is 1 - x[indicator], whose constant moves to the right-hand side.
        closes_at_one = vubs.closed_at[vubs_of_x] == 1
        return Inequality(
            np.append(vubs.indicator[vubs_of_x], column),
            np.append(np.where(closes_at_one, upper, -upper), 1.0) / scale,
            float(upper * (1 - np.sum(~closes_at_one)) / scale),
            "bound",
            rows=vubs.row[vubs_of_x],
        )
