"""The best point that anyone has found. Every stage has its points checked here."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.presolve import Presolved
from pyomo_ssal.core.problem import Problem

_MOST_WITNESSES = 32


class Incumbent:
    def __init__(
        self,
        problem: Problem,
        presolved: Presolved,
        unread_parts_hold: Callable[[Floats], bool] | None,
    ) -> None:
        self.problem, self.presolved = problem, presolved
        #: Tests a point against what was not read. None if everything was.
        self.unread_parts_hold = unread_parts_hold
        #: It is replaced by a better one, and never changed.
        self.point: Floats | None = None
        self.profit = -math.inf
        #: The latest points that have passed, for the gate.
        self.witnesses: deque[Floats] = deque(maxlen=_MOST_WITNESSES)

    def as_in(self, presolved: Presolved) -> Floats | None:
        return None if self.point is None else presolved.without_helpers(self.point)

    def checked(self, presolved: Presolved, presolved_point: Floats) -> Floats | None:
        """The model's own point, if it is feasible."""
        relaxation = self.problem.relaxation
        if not presolved.problem.relaxation.holds_at(presolved_point):
            return None
        if presolved.problem is self.problem:
            return self._passed(presolved_point)
        # A helper that meets its bound may miss it by its row's error.
        point = np.clip(presolved.with_helpers(presolved_point), relaxation.lower, relaxation.upper)
        return self._passed(point) if relaxation.holds_at(point) else None

    def rounded(self, lp_point: Floats) -> Floats | None:
        """A solver's point, if it is whole and feasible for the whole model.

        Its helpers are worked out anew. One that fell short would put it between two steps of the
        profit, and a bound less than a step away would then prove nothing.
        """
        point, presolved = self.problem.whole(lp_point), self.presolved
        if point is None or not presolved.definitions:
            return None if point is None else self._passed(point)
        return self.checked(presolved, presolved.without_helpers(point))

    def _passed(self, point: Floats) -> Floats | None:
        if self.unread_parts_hold is not None and not self.unread_parts_hold(point):
            return None
        if not (self.witnesses and np.array_equal(self.witnesses[-1], point)):
            self.witnesses.append(point)
        if (profit := math.fsum((self.problem.profit * point).tolist())) > self.profit:
            self.point, self.profit = point, profit
        return point
