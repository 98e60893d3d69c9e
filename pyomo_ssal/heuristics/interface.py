"""What every method of local search is given, and what it answers."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.lp.context import RootContext


class Guide(NamedTuple):
    """The LP's optimum: where to start, and which moves are cheap."""

    point: Floats
    duals: Floats
    reduced_costs: Floats

    @classmethod
    def of(cls, context: RootContext) -> Guide:
        """For the presolved problem, where the row that defined a helper states its bounds."""
        root, presolved = context.root, context.presolved
        duals = root.duals - (0.0 if presolved.multipliers is None else presolved.multipliers)
        for helper, _, row in presolved.definitions:
            duals[row] = context.root_reduced_costs[helper]
        return cls(presolved.without_helpers(root.point), duals, context.root_reduced_costs)


class Attempt(NamedTuple):
    #: Better than the best, and feasible, as far as the method can tell.
    point: Floats | None
    #: Counted and not timed where that is possible, so that runs repeat.
    seconds: float
    #: Whether no method can be expected to find a better one.
    is_last: bool = False
    #: The method that made it.
    finder: str = ""


class Method(Protocol):
    name: str

    def attempt(self, best: Floats | None) -> Attempt:
        """A short piece of work, which goes on from the last."""
