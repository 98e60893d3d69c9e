"""The time for all work that is not known to end in a proof."""

from __future__ import annotations

import math
from typing import NamedTuple

#: A transformation that proves nothing gets this share of its time limit and these seconds, and at
#: least enough to load a search and run it.
_SHARE, _SECONDS, _LEAST_SECONDS = 0.1, 0.3, 0.8
#: Of that, searches leave the later stages this share of the limit, or else these seconds.
_SEPARATIONS_SHARE, _LEAST_SEPARATION_SECONDS = 0.02, 0.2


class Budget(NamedTuple):
    """Each is a time on the clock."""

    for_reading_and_relaxing: float
    for_searches: float
    for_cuts: float
    for_points: float
    #: Whether a solver runs meanwhile, and so ends a search that takes longer than it does.
    is_beside_solver: bool = False

    @classmethod
    def within(cls, time_limit: float) -> Budget:
        in_all = max(_SHARE * time_limit + _SECONDS, _LEAST_SECONDS)
        for_searches = max((_SHARE - _SEPARATIONS_SHARE) * time_limit + _SECONDS, _LEAST_SECONDS)
        for_searches = min(for_searches, in_all - _LEAST_SEPARATION_SECONDS)
        return cls(in_all, for_searches, for_cuts=(for_searches + in_all) / 2, for_points=in_all)

    @classmethod
    def beside_solver(cls, for_searches: float = math.inf, for_cuts: float = 0.0) -> Budget:
        return cls(math.inf, for_searches, for_cuts, math.inf, is_beside_solver=True)

    def for_separation(self, elapsed: float) -> float:
        """A search that failed late leaves it a moment all the same."""
        return max(self.for_cuts, elapsed + _LEAST_SEPARATION_SECONDS)
