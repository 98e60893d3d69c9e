"""When a point may be called feasible, and when optimal."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.lp.context import Context

#: An optimum that cannot be exact is right to this share of its own size.
_PRECISION = 1e-9


@dataclass(frozen=True)
class Closure:
    #: What happened, for the report.
    account: str
    #: The best point found that was checked against the whole model.
    point: Floats | None = None
    is_optimal: bool = False
    infeasible: bool = False
    #: Whether a search was given up for its time, and what it would have needed if that is known.
    lacked_time: bool = False
    seconds_needed: float | None = None
    #: Of the profit, where a search that did not finish has proved one.
    bound: float = math.inf
    #: The problem's rows that the search took into account.
    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def is_final(self) -> bool:
        return self.is_optimal or self.infeasible


def solved(searches: Iterable[str], point: Floats, rows: Ints) -> Closure:
    names = " and ".join(sorted(set(searches))) or "search"
    return Closure(f"our {names} solved the model", point=point, is_optimal=True, rows=rows)


def allowed_gap(problem: Problem, presolved: Problem, point: Floats) -> float:
    """A feasible point is optimal if no other beats it by more than this."""
    step = presolved.step
    if step and presolved.integer[presolved.pays].all():
        return 0.99 * step
    return min(_PRECISION * max(abs(problem.objective_at(point)), step), 0.01 * step or math.inf)


@dataclass(frozen=True)
class Judge:
    context: Context
    #: Tests a point against what was not read. None if everything was.
    unread_parts_hold: Callable[[Floats], bool] | None
    #: Every point that has passed.
    witnesses: list[Floats]

    def checked(self, presolved_point: Floats) -> Floats | None:
        """The model's own point, if it is feasible."""
        presolved, relaxation = self.context.presolved, self.context.problem.relaxation
        if not presolved.problem.relaxation.holds_at(presolved_point):
            return None
        if presolved.problem is self.context.problem:
            return self._passed(presolved_point)
        # A helper that meets its bound may miss it by its row's error.
        point = np.clip(presolved.with_helpers(presolved_point), relaxation.lower, relaxation.upper)
        return self._passed(point) if relaxation.holds_at(point) else None

    def rounded(self, lp_point: Floats) -> Floats | None:
        """An LP's point, if it is whole and feasible for the whole model."""
        point = self.context.problem.whole(lp_point)
        return None if point is None else self._passed(point)

    def _passed(self, point: Floats) -> Floats | None:
        if self.unread_parts_hold is not None and not self.unread_parts_hold(point):
            return None
        if not (self.witnesses and np.array_equal(self.witnesses[-1], point)):
            self.witnesses.append(point)
        return point

    def allowed_gap(self, point: Floats) -> float:
        return allowed_gap(self.context.problem, self.context.presolved.problem, point)

    def meets(self, point: Floats, bound: float) -> bool:
        return bound - math.fsum(self.context.problem.profit * point) <= self.allowed_gap(point)

    def root_is_integral(self, bound: float) -> bool:
        """Not if it only seems so, by a big M times a tolerance, or a profit that the LP lost."""
        point = self.context.problem.whole(self.context.root.point)
        return point is not None and self.meets(point, bound)
