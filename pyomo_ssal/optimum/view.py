"""The shared state as a proof sees it: in the variables of its own presolved problem."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.enough import just_enough
from pyomo_ssal.lp.context import Context
from pyomo_ssal.optimum.claims import Bound, allowed_gap
from pyomo_ssal.optimum.state import SharedState

MEETS_BOUND = "the solution of our {finder} meets the proved bound"


@dataclass(frozen=True)
class View:
    context: Context
    state: SharedState

    @property
    def incumbent(self) -> Floats | None:
        return self.state.incumbent_in(self.context.presolved)

    @property
    def is_decided(self) -> bool:
        return self.state.claim.is_final

    def submit(self, point: Floats, finder: str) -> Floats | None:
        """Hand over a solution. Returns it in the model's variables, unless it is infeasible."""
        presolved = self.context.presolved
        if not presolved.problem.relaxation.holds_at(point):
            return None
        return self.state.submit(point, finder, presolved)

    def submit_gap(self, point: Floats, gap: float, account: str, rows: Ints) -> None:
        """Hand over the bound that no solution beats this point, feasible or not, by over `gap`."""
        if np.isfinite(point).all() and gap < math.inf:
            presolved = self.context.presolved
            reference, error = presolved.with_helpers(point), presolved.offset.error
            self.state.submit_bound(Bound(gap, account, reference, rows, error=error))

    def submit_bound(self, bound: float, account: str, rows: Ints) -> None:
        in_model = self.context.presolved.bound_in_model(bound)
        self.state.submit_bound(Bound(in_model, account, rows=rows))

    def allowed_gap(self, point: Floats) -> float:
        return allowed_gap(self.context.problem, self.state.presolved.problem, point)

    def with_just_enough(self) -> View:
        """Return the view for a proof on which no cut may rest."""
        context = self.context
        problem, per_unit = just_enough(context.presolved.problem)
        context = replace(
            context,
            presolved=replace(context.presolved, problem=problem, per_unit=per_unit),
            root=replace(context.root, point=context.root.point * per_unit),
            root_reduced_costs=context.root_reduced_costs / per_unit,
        )
        return replace(self, context=context)


def solved_by(searches: Iterable[str]) -> str:
    """The account of a bound from these finished searches."""
    return f"our {' and '.join(sorted(set(searches))) or 'search'} solved the model"
