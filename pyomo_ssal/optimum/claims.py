"""The one place that decides what may be claimed.

Searches, heuristics, LPs and solvers only hand over solutions and bounds. A model is solved when a
checked solution meets a bound, and infeasible when a bound is minus infinity.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import Problem

#: An optimum that cannot be exact is right to this share of its own size.
_PRECISION = 1e-9
#: A solver's objective values and bounds may be off by this share, and still be right for a solver.
_SOLVERS_PRECISION = 1e-6


class Solution(NamedTuple):
    """Values for the model's own variables that have passed `checking.checked`."""

    point: Floats
    profit: float
    #: Who found it, for the log.
    finder: str
    #: False for a solver's solution that meets the constraints only within a solver's tolerance.
    is_strict: bool = True

    @classmethod
    def of(cls, problem: Problem, point: Floats, finder: str, is_strict: bool = True) -> Solution:
        """Return the solution for a checked point, with its profit summed exactly."""
        return cls(point, exact_sum(problem.profit * point), finder, is_strict)


class Bound(NamedTuple):
    """Says that no solution's profit exceeds that of the `reference` point by over `excess`.

    Without a reference, `excess` is the bound itself. An exact search gives its best solution as
    the reference, so that no digit is lost beside large profits. It may violate rows that the
    search left out.
    """

    excess: float
    #: What the report says if this bound decides the model. `{finder}` is that of the incumbent.
    description: str
    reference: Floats | None = None
    #: The problem's rows that a search took into account for it.
    rows: Ints = np.zeros(0, np.int64)
    #: False for a solver's bound, which is taken on its word.
    is_proved: bool = True
    #: How far rounding can have moved the model's constants. It shifts all solutions alike.
    error: float = 0.0
    #: Who proved it, for the log.
    prover: str = "the search"

    def gap_to(self, point: Floats, profit: Floats) -> float:
        """Return the most by which any solution can beat this point."""
        difference = -point if self.reference is None else self.reference - point
        return self.excess + exact_sum(profit * difference)

    def value(self, profit: Floats) -> float:
        """Return the bound as one number, rounded up."""
        if self.reference is None or math.isinf(self.excess):
            return self.excess
        terms = np.append(profit * self.reference, [self.excess, self.error])
        return exact_sum(terms) + float(rounding_margin(0, np.abs(terms).sum()))


class Claim(NamedTuple):
    """What follows from the incumbent and the bounds."""

    status: Literal["optimal", "infeasible", "open"] = "open"
    incumbent: Solution | None = None
    #: The best bound on the profit.
    bound: float = math.inf
    #: The bound that decides the model, or else the tightest.
    proof: Bound | None = None
    #: Whether the incumbent beats a solver's bound, which is then left out.
    refutes_solver: bool = False

    @property
    def is_final(self) -> bool:
        return self.status != "open"

    @property
    def description(self) -> str:
        """How the model was decided, in words."""
        finder = "" if self.incumbent is None else self.incumbent.finder
        return "" if self.proof is None else self.proof.description.format(finder=finder)


def decide(
    problem: Problem,
    presolved: Problem,
    incumbent: Solution | None,
    bounds: Sequence[Bound],
    may_claim_optimum: bool = True,
) -> Claim:
    """Return what may be claimed. Of two bounds that decide the model, the later is the proof."""
    profit = problem.profit
    valid = [bound for bound in bounds if not _is_refuted(bound, incumbent, problem)]
    refutes_solver = len(valid) < len(bounds)
    tightest = min(reversed(valid), key=lambda bound: bound.value(profit), default=None)
    if tightest is None:
        return Claim("open", incumbent, refutes_solver=refutes_solver)
    if tightest.excess == -math.inf:
        return Claim("infeasible", incumbent, -math.inf, tightest)
    if incumbent is not None and may_claim_optimum:
        # A proof of ours goes before a solver's word.
        ours_last = sorted(valid, key=lambda bound: bound.is_proved)
        for bound in reversed(ours_last):
            if _meets(incumbent, bound, problem, presolved):
                return Claim("optimal", incumbent, incumbent.profit, bound, refutes_solver)
    return Claim("open", incumbent, tightest.value(profit), tightest, refutes_solver)


def allowed_gap(problem: Problem, presolved: Problem, point: Floats) -> float:
    """Return the gap within which this solution counts as optimal.

    If all profits are multiples of one unit, that is just under the unit, and the optimum is exact.
    """
    step = presolved.step
    if presolved.objective_granularity:
        return presolved.objective_granularity - 0.01 * step
    return min(_PRECISION * max(abs(problem.objective_at(point)), step), 0.01 * step or math.inf)


def solvers_slack(problem: Problem, profit: float) -> float:
    """Return how far a solver's tolerances may move a profit of this size."""
    return _SOLVERS_PRECISION * max(1.0, abs(profit), abs(problem.objective_value(profit)))


def exact_sum(terms: Floats) -> float:
    return math.fsum(terms[terms != 0].tolist())


def _meets(incumbent: Solution, bound: Bound, problem: Problem, presolved: Problem) -> bool:
    """Whether the bound leaves no room for a better solution than the incumbent."""
    gap = bound.gap_to(incumbent.point, problem.profit)
    precision = _PRECISION * abs(problem.objective_value(incumbent.profit))
    if not (incumbent.is_strict and bound.is_proved):
        # A solver's numbers may lie between the values that the profit can take.
        return gap <= min(precision, _SOLVERS_PRECISION)
    # The exact gap that is allowed takes long to work out, and is never more than this.
    is_near = gap <= presolved.objective_granularity + presolved.step + 2 * precision
    return is_near and gap <= allowed_gap(problem, presolved, incumbent.point)


def _is_refuted(bound: Bound, incumbent: Solution | None, problem: Problem) -> bool:
    """Whether this is a solver's bound, and the incumbent beats it.

    If a bound of ours is beaten, the final check withdraws every claim instead.
    """
    if bound.is_proved or incumbent is None:
        return False
    return incumbent.profit > bound.excess + solvers_slack(problem, incumbent.profit)
