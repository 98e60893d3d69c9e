"""A quantity y <= u that each of several literals switches off, while they exclude each other.

    y  +  u * (the sum of those literals)  <=  u

At most one literal is true. If none is, this is y's bound, and if one is, y is zero. The cut is
scaled down by a power of two until what leaks through a closed gate is within a solver's tolerance.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, positions_by_label
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.selection import MOST_PER_ROUND
from pyomo_ssal.cuts.separation.clique_cuts import CliqueSeparator
from pyomo_ssal.cuts.separation.variable_upper_bounds import Gates, scale_for_leak, upper_bounds
from pyomo_ssal.lp.context import RootContext


class ExclusiveGateSeparator:
    def __init__(self, context: RootContext, gates: Gates, cliques: CliqueSeparator) -> None:
        self._clock, self._gates, self._cliques = context.clock, gates, cliques
        self._upper = upper = upper_bounds(context, gates)
        problem = context.presolved.problem
        #: As `cliques` numbers them: the literal that closes each gate.
        self._literal = gates.indicator + problem.width * (gates.closed_at == 0)
        is_quantity = ~problem.binary & (upper > FEASIBILITY_TOLERANCE) & np.isfinite(upper)
        has_several = np.bincount(gates.column, minlength=problem.width) > 1
        self._useful = np.flatnonzero((is_quantity & has_several)[gates.column])
        self._places_of = positions_by_label(gates.column[self._useful])

    def violated_by(self, point: Floats) -> Iterator[Inequality]:
        value, column = np.concatenate((point, 1 - point)), self._gates.column[self._useful]
        at_most = 1.0 * np.bincount(column, value[self._literal[self._useful]], len(point))
        at_most[column] += point[column] / self._upper[column]
        for quantity in np.argsort(-at_most, kind="stable")[:MOST_PER_ROUND].tolist():
            if at_most[quantity] <= 1:
                return
            self._clock.check()
            own = self._useful[self._places_of[quantity]]
            literals, first = np.unique(self._literal[own], return_index=True)
            by_value = literals[np.argsort(-value[literals], kind="stable")]
            members = self._cliques.among(by_value, value, point[quantity] / self._upper[quantity])
            if len(members) > 1:
                yield self._inequality(quantity, own[first[np.isin(literals, members)]])

    def _inequality(self, quantity: int, own: Ints) -> Inequality:
        gates, upper = self._gates, self._upper[quantity]
        closes_at_one, scale = gates.closed_at[own] == 1, scale_for_leak(gates.leak[own].max())
        return Inequality(
            np.append(gates.indicator[own], quantity),
            np.append(np.where(closes_at_one, upper, -upper), 1.0) / scale,
            float(upper * (1 - np.sum(~closes_at_one)) / scale),
            "bound",
            rows=gates.row[own],
        )
