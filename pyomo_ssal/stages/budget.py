"""The time for all work that is not known to end in a proof."""

from __future__ import annotations

from typing import NamedTuple

#: A transformation that proves nothing takes this share of its time limit, and these seconds.
_SHARE, _SECONDS = 0.1, 0.6
#: Of that, searches leave separation this share of the limit, or else these seconds.
_SEPARATIONS_SHARE, _LEAST_SEPARATION_SECONDS = 0.02, 0.2


class Budget(NamedTuple):
    """Each is a time on the clock."""

    for_searches: float
    in_all: float
    #: Whether a solver runs meanwhile, and so ends a search that takes longer than it does.
    is_beside_solver: bool = False

    @classmethod
    def within(cls, time_limit: float) -> Budget:
        in_all = _SHARE * time_limit + _SECONDS
        for_searches = (_SHARE - _SEPARATIONS_SHARE) * time_limit + _SECONDS
        return cls(min(for_searches, in_all - _LEAST_SEPARATION_SECONDS), in_all)

    def for_separation(self, elapsed: float) -> float:
        """A proof that failed late leaves it a moment all the same."""
        return max(self.in_all, elapsed + _LEAST_SEPARATION_SECONDS)
