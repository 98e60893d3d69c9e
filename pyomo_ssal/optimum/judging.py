"""When a point may be called optimal."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.enough import just_enough
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.lp.context import Context
from pyomo_ssal.optimum.incumbent import Incumbent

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
    #: Whether it was given up because a solver needs no help.
    is_easy: bool = False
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
    if presolved.whole_step:
        return presolved.whole_step - 0.01 * step
    return min(_PRECISION * max(abs(problem.objective_at(point)), step), 0.01 * step or math.inf)


def meets(incumbent: Incumbent, point: Floats, bound: float) -> bool:
    """Whether the point is optimal, given this bound on the profit."""
    problem, presolved = incumbent.problem, incumbent.presolved.problem
    gap = bound - math.fsum((problem.profit * point).tolist())
    # The exact gap that is allowed takes long to work out, and is never more than this.
    is_near = gap <= presolved.whole_step + presolved.step + 2 * _PRECISION * abs(
        problem.objective_value(bound)
    )
    return is_near and gap <= allowed_gap(problem, presolved, point)


@dataclass(frozen=True)
class Judge:
    context: Context
    incumbent: Incumbent

    @property
    def best_point(self) -> Floats | None:
        """In the presolved problem."""
        return self.incumbent.as_in(self.context.presolved)

    def checked(self, presolved_point: Floats) -> Floats | None:
        return self.incumbent.checked(self.context.presolved, presolved_point)

    def allowed_gap(self, point: Floats) -> float:
        return allowed_gap(self.context.problem, self.incumbent.presolved.problem, point)

    def with_just_enough(self) -> Judge:
        """For a proof on which no cut may rest."""
        context = self.context
        problem, per_unit = just_enough(context.presolved.problem)
        context = replace(
            context,
            presolved=replace(context.presolved, problem=problem, per_unit=per_unit),
            root=replace(context.root, point=context.root.point * per_unit),
            root_reduced_costs=context.root_reduced_costs / per_unit,
        )
        return replace(self, context=context)

    def root_is_integral(self, bound: float) -> bool:
        """Not if it only seems so, by a big M times a tolerance, or a profit that the LP lost."""
        point = self.context.problem.whole(self.context.root.point)
        return point is not None and meets(self.incumbent, point, bound)
