"""The incumbent and the bounds, which all searches and heuristics share."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.optimum.checking import checked
from pyomo_ssal.optimum.claims import Bound, Claim, Solution, decide, exact_sum
from pyomo_ssal.presolve.presolving import Presolved

_MOST_VERIFIED = 32


class SharedState:
    """Takes solutions and bounds from any thread, and keeps `claim` up to date."""

    def __init__(
        self,
        problem: Problem,
        presolved: Presolved,
        unread_parts_hold: Callable[[Floats], bool] | None = None,
        may_claim_optimum: bool = True,
    ) -> None:
        self.problem, self.presolved = problem, presolved
        #: Tests a point against what was not read. None if everything was.
        self.unread_parts_hold = unread_parts_hold
        self._may_claim_optimum = may_claim_optimum
        self.claim = Claim()
        #: The latest solutions that have passed, for the final check.
        self.verified: deque[Floats] = deque(maxlen=_MOST_VERIFIED)
        #: Called with each new claim.
        self.listener: Callable[[Claim], None] = lambda _: None
        #: The tightest bound from each source, with the latest last.
        self._bounds: dict[str, Bound] = {}
        self._lock = threading.RLock()
        self._is_closed = False

    @property
    def incumbent(self) -> Solution | None:
        return self.claim.incumbent

    @property
    def least_bound(self) -> float:
        """The tightest bound as it was handed over, whether or not the incumbent meets it."""
        with self._lock:
            values = [bound.value(self.problem.profit) for bound in self._bounds.values()]
        return min(values, default=np.inf)

    def incumbent_in(self, presolved: Presolved) -> Floats | None:
        """Return the incumbent in the variables of this presolved problem."""
        best = self.incumbent
        return None if best is None else presolved.from_model(best.point)

    def submit(
        self, values: Floats, finder: str, presolved: Presolved | None = None
    ) -> Floats | None:
        """Check a solution of the model, or of this presolved problem, and keep it if it is best.

        Returns it in the model's own variables, or None if it is not feasible.
        """
        point = self.verify(values) if presolved is None else self._postsolved(values, presolved)
        if point is None:
            return None
        with self._lock:
            self.verified.append(point)
            if not self._is_closed and self._beats_incumbent(point):
                self._update(Solution.of(self.problem, point, finder))
        return point

    def submit_bound(self, bound: Bound) -> None:
        profit = self.problem.profit
        with self._lock:
            if self._is_closed:
                return
            known = self._bounds.pop(bound.description, bound)
            self._bounds[bound.description] = min(bound, known, key=lambda each: each.value(profit))
            self._update(self.incumbent)

    def verify(self, values: Floats) -> Floats | None:
        """Return these values of the model's variables as a solution, if they are feasible.

        Substituted variables are computed anew. One that fell short of its definition would put the
        profit between two multiples of its unit, and a bound less than a unit away would then prove
        nothing.
        """
        point = checked(self.problem, values)
        if point is not None and self.presolved.definitions:
            return self._postsolved(self.presolved.from_model(point), self.presolved)
        return point if point is not None and self._unread_parts_allow(point) else None

    def claim_with(self, solution: Solution | None, bound: Bound | None) -> Claim:
        """Return what may be claimed once a solver's solution and bound are counted too."""
        with self._lock:
            best = self.incumbent
            if solution is not None and (best is None or solution.profit >= best.profit):
                best = solution
            return self._decide(best, [] if bound is None else [bound])

    def close(self) -> None:
        """Take nothing more, so that a worker that ends late cannot change the result."""
        with self._lock:
            self._is_closed = True

    def withdraw_bounds(self) -> None:
        """Forget every bound, and take the best verified solution as the incumbent."""
        with self._lock:
            self._bounds.clear()
            self._update(self.incumbent)
            for point in list(self.verified):
                if self._beats_incumbent(point):
                    self._update(Solution.of(self.problem, point, "model"))

    def _postsolved(self, values: Floats, presolved: Presolved) -> Floats | None:
        """Postsolve a point of the presolved problem, and return it if it is feasible."""
        system = self.problem.relaxation
        if not np.isfinite(values).all():
            return None
        # A substituted variable that meets its bound may miss it by its row's error.
        point = np.clip(presolved.postsolve(values), system.lower, system.upper)
        solution = checked(self.problem, point)
        return solution if solution is not None and self._unread_parts_allow(solution) else None

    def _unread_parts_allow(self, point: Floats) -> bool:
        if self.unread_parts_hold is None:
            return True
        with self._lock:  # It evaluates Pyomo's expressions.
            return self.unread_parts_hold(point)

    def _beats_incumbent(self, point: Floats) -> bool:
        best = self.incumbent
        return best is None or exact_sum(self.problem.profit * (point - best.point)) > 0

    def _update(self, incumbent: Solution | None) -> None:
        self.claim = self._decide(incumbent, [])
        self.listener(self.claim)

    def _decide(self, incumbent: Solution | None, more: list[Bound]) -> Claim:
        bounds = [*self._bounds.values(), *more]
        presolved = self.presolved.problem
        return decide(self.problem, presolved, incumbent, bounds, self._may_claim_optimum)
