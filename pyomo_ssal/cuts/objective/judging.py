"""When a point may be called feasible, and when optimal."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.decimals import ENDLESS, decimal_places
from pyomo_ssal.cuts.context import Context
from pyomo_ssal.cuts.inequality import Inequality

#: An optimum that cannot be exact is right to this share of its own size.
_PRECISION = 1e-9


@dataclass(frozen=True)
class Closure:
    #: What happened, for the report.
    account: str
    cuts: list[Inequality] = field(default_factory=list)
    #: The best point found that was checked against the whole model.
    point: Floats | None = None
    is_optimal: bool = False
    infeasible: bool = False
    seconds_needed: float | None = None
    #: Of the profit, where a search that did not finish has proved one.
    bound: float = math.inf
    #: The problem's rows that the search took into account.
    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def is_final(self) -> bool:
        return self.is_optimal or self.infeasible


@dataclass(frozen=True)
class Judge:
    context: Context
    #: Tests a point against what was not read. None if everything was.
    unread_parts_hold: Callable[[Floats], bool] | None

    def checked(self, presolved_point: Floats) -> Floats | None:
        """The model's own point, if it is feasible."""
        presolved, relaxation = self.context.presolved, self.context.problem.relaxation
        if not presolved.problem.relaxation.holds_at(presolved_point):
            return None
        point = presolved.with_helpers(presolved_point)
        if presolved.problem is not self.context.problem and not relaxation.holds_at(point):
            return None
        return point if self.unread_parts_hold is None or self.unread_parts_hold(point) else None

    def is_optimal(self, point: Floats, gap: float) -> bool:
        """Of a feasible point that no other beats by more than `gap`."""
        problem = self.context.presolved.problem
        counts = (problem.profit != 0) & (problem.relaxation.lower < problem.relaxation.upper)
        places = decimal_places(problem.profit[counts]).max(initial=0)
        allowed = _PRECISION * abs(self.context.problem.objective_at(point))
        if places == ENDLESS:
            return gap <= allowed
        step = 10.0**-places
        if problem.integer[counts].all():
            return gap < 0.99 * step
        return gap <= min(max(allowed, _PRECISION * step), 0.01 * step)

    def root_is_integral(self, bound: float) -> bool:
        """Not if it only seems so, by a big M times a tolerance, or a profit that the LP lost."""
        problem, root = self.context.problem, self.context.root.point
        point = np.where(problem.integer, np.round(root), root)
        return (
            not problem.fractional(root).any()
            and problem.relaxation.holds_at(point)
            and self.is_optimal(point, bound - float(problem.profit @ point))
        )

    def integral_root(self) -> Closure:
        problem, root = self.context.problem, self.context.root.point
        point = np.where(problem.integer, np.round(root), root)
        if self.unread_parts_hold is None or self.unread_parts_hold(point):
            return Closure("not run", point=point, is_optimal=True)
        return Closure("not run")
