"""Shows the shared state to a proof, in the variables of that proof's own presolved problem."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.optimum.claims import Bound, allowed_gap
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.presolve.dominance import with_dominance_bounds
from pyomo_ssal.presolve.presolving import Presolved

#: What the report says if the bound that carries it decides the model.
MEETS_BOUND = "the solution of our {finder} meets the proved bound"


@dataclass(frozen=True)
class ProofView:
    """Converts solutions and bounds between a presolved problem and the shared state."""

    state: SharedState
    presolved: Presolved
    clock: Clock
    #: Waits for the root LP, which only some proofs need.
    root: Callable[[], RootContext]

    @cached_property
    def context(self) -> RootContext:
        """Wait for the root LP, and return it in this view's variables."""
        context, per_unit = self.root(), self.presolved.per_unit
        return replace(
            context,
            presolved=self.presolved,
            root=replace(context.root, point=context.root.point * per_unit),
            root_reduced_costs=context.root_reduced_costs / per_unit,
        )

    @property
    def incumbent(self) -> Floats | None:
        return self.state.incumbent_in(self.presolved)

    @property
    def is_decided(self) -> bool:
        return self.state.claim.is_final

    def submit(self, point: Floats, finder: str) -> Floats | None:
        """Hand over a solution. Returns it in the model's variables, unless it is infeasible."""
        presolved = self.presolved
        if not presolved.problem.relaxation.holds_at(point):
            return None
        return self.state.submit(point, finder, presolved)

    def submit_gap(self, point: Floats, gap: float, description: str, rows: Ints) -> None:
        """Hand over the bound that no solution beats this point by more than `gap`.

        The point need not be feasible. `rows` are the rows that the bound rests on.
        """
        if np.isfinite(point).all() and gap < math.inf:
            presolved = self.presolved
            reference, error = presolved.postsolve(point), presolved.offset.error
            gap += presolved.loss_from_violated_equations(point)
            self.state.submit_bound(Bound(gap, description, reference, rows, error=error))

    def submit_bound(self, bound: float, description: str, rows: Ints) -> None:
        """Hand over a bound on the presolved profit. `rows` are the rows that it rests on."""
        in_model = self.presolved.bound_in_model(bound)
        self.state.submit_bound(Bound(in_model, description, rows=rows))

    def allowed_gap(self, point: Floats) -> float:
        """Return the gap within which this solution of the model counts as optimal."""
        return allowed_gap(self.state.problem, self.state.presolved.problem, point)

    def with_dominance_bounds(self) -> ProofView:
        """Return the view of a problem that keeps only an optimum, on which no cut may rest."""
        problem, per_unit = with_dominance_bounds(self.presolved.problem)
        return replace(self, presolved=replace(self.presolved, problem=problem, per_unit=per_unit))


def solved_by(searches: Iterable[str]) -> str:
    """Return the description of a bound that these finished searches proved."""
    return f"our {' and '.join(sorted(set(searches))) or 'search'} solved the model"
