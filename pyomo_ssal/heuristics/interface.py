"""Defines what every heuristic is given, and what it returns."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.lp.context import RootContext


class RootSolution(NamedTuple):
    """Holds the root LP's optimum, which says where to start and which moves are cheap."""

    point: Floats
    duals: Floats
    reduced_costs: Floats

    @classmethod
    def of(cls, context: RootContext) -> RootSolution:
        """Return the root LP's optimum in terms of the presolved problem.

        There, the row that defined a substituted variable states that variable's bounds, so the
        row's dual is the variable's reduced cost.
        """
        root, presolved = context.root, context.presolved
        duals = root.duals - (0.0 if presolved.multipliers is None else presolved.multipliers)
        for column, _, row in presolved.definitions:
            duals[row] = context.root_reduced_costs[column]
        return cls(presolved.from_model(root.point), duals, context.root_reduced_costs)


class Attempt(NamedTuple):
    """Holds the result of one short run of a heuristic."""

    #: A solution that is feasible and beats the incumbent, as far as the heuristic can tell.
    solution: Floats | None
    #: The work done. Where possible it is counted and not timed, so that runs are reproducible.
    seconds: float
    #: Whether no heuristic can be expected to find a better solution.
    is_last: bool = False
    #: The name of the heuristic.
    finder: str = ""


class Heuristic(Protocol):
    name: str

    def attempt(self, incumbent: Floats | None) -> Attempt:
        """Search briefly for a better solution, resuming where the last attempt stopped."""
