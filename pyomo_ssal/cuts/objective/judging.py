"""When a point may be called feasible, and when optimal."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask
from pyomo_ssal.core.decimals import ENDLESS, decimal_places
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE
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
    #: With an objective cut: the values that it settles, and NaN elsewhere.
    settled: Floats | None = None
    #: Of the profit, where a search that did not finish has proved one.
    bound: float = math.inf
    #: The problem's rows that the search took into account.
    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def is_final(self) -> bool:
        return self.is_optimal or self.infeasible


def solved(
    search: str, point: Floats, rows: Ints, cuts: list[Inequality] | None, is_too_fine: bool
) -> Closure:
    """`cuts` is None where none were asked for."""
    if cuts is None:
        ending = ""
    elif is_too_fine:
        cuts, ending = [], ", but a cut would lie within solvers' tolerances"
    else:
        ending = "; the solver only confirms it" if cuts else ", but no cut would help a solver"
    account = f"our {search} solved the model{ending}"
    return Closure(account, cuts or [], point, is_optimal=True, rows=rows)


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

    @cached_property
    def step(self) -> float:
        """The last decimal place of the profits, or zero if they are no short decimals."""
        places = decimal_places(self.context.presolved.problem.profit[self._pays]).max(initial=0)
        return 0.0 if places == ENDLESS else 10.0 ** -int(places)

    @cached_property
    def _pays(self) -> Mask:
        problem = self.context.presolved.problem
        return (problem.profit != 0) & (problem.relaxation.lower < problem.relaxation.upper)

    def allowed_gap(self, point: Floats) -> float:
        """A feasible point is optimal if no other beats it by more than this."""
        step, size = self.step, abs(self.context.problem.objective_at(point))
        if step and self.context.presolved.problem.integer[self._pays].all():
            return 0.99 * step
        return min(_PRECISION * max(size, step), 0.01 * step or math.inf)

    def is_optimal(self, point: Floats, gap: float) -> bool:
        return gap <= self.allowed_gap(point)

    def meets(self, point: Floats, bound: float) -> bool:
        return self.is_optimal(point, bound - math.fsum(self.context.problem.profit * point))

    def solvers_may_reject(self, point: Floats) -> bool:
        """If a continuous variable meets a row whose rounding error exceeds their tolerance.

        A solver that is led straight to such a point can refuse it, and close the node.
        """
        problem, system = self.context.problem, self.context.problem.system
        matrix = system.matrix
        terms = matrix.value * point[matrix.column]
        noise = np.finfo(float).eps * matrix.row_sums(np.abs(terms)) / 2
        load = matrix.row_sums(terms)
        is_met = np.minimum(system.row_upper - load, load - system.row_lower) <= 8 * noise
        is_inexact = matrix.row_sums(terms % 1 != 0) > 0
        has_continuous = matrix.row_sums(~problem.integer[matrix.column]) > 0
        return bool(np.any(is_met & is_inexact & has_continuous & (noise > FEASIBILITY_TOLERANCE)))

    def root_is_integral(self, bound: float) -> bool:
        """Not if it only seems so, by a big M times a tolerance, or a profit that the LP lost."""
        point = self._whole(self.context.root.point)
        return point is not None and self.meets(point, bound)

    def rounded(self, lp_point: Floats) -> Floats | None:
        """An LP's point, if it is whole and feasible for the whole model."""
        point, holds = self._whole(lp_point), self.unread_parts_hold
        return point if point is not None and (holds is None or holds(point)) else None

    def _whole(self, lp_point: Floats) -> Floats | None:
        problem = self.context.problem
        point = np.where(problem.integer, np.round(lp_point), lp_point)
        is_whole = not problem.fractional(lp_point).any()
        return point if is_whole and problem.relaxation.holds_at(point) else None
