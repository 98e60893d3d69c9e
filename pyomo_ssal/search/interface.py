"""What every search is given, and the two questions that it answers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from typing import ClassVar

import numpy as np

from pyomo_ssal.core.arrays import Ints, inner
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.search.cutoffs import falling_cutoffs
from pyomo_ssal.search.optima import NO_CAP, NOTHING, ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import JobRunner


@dataclass
class BestKnown:
    """The best point and bound so far. Searches add to it as they go, so it outlives them."""

    profit: int = NOTHING
    solution: Ints | None = None
    bound: float = math.inf
    #: Is told of each better point.
    listener: Callable[[Ints], None] = lambda _: None

    def offer(self, profit: int, point: Ints) -> None:
        if profit > self.profit:
            self.profit, self.solution = profit, point
            self.listener(point)

    def tighten_bound(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def rule_out(self, cutoff: float) -> None:
        """Every point worth the floor has been met, or is no better than the best."""
        self.tighten_bound(max(math.ceil(cutoff) - 1, self.profit))


@dataclass(frozen=True)
class Part:
    """Maximise profit.x over knapsacks that share no variable with any others."""

    knapsacks: Knapsacks
    profit: Ints
    #: How far below the best profit to look for the second best, or `ONE_OPTIMUM`.
    margin: int
    new_lp: LPFactory
    best_known: BestKnown = field(default_factory=BestKnown)
    #: Points worth less than the floor are of no interest. Those above the cap count as ties.
    cutoff: int = NOTHING
    cap: int = NO_CAP
    #: Where binaries are the digits of integers: each one's integer, and what it adds to that.
    digit_of: Ints | None = None
    digit_value: Ints | None = None

    @property
    def is_capped(self) -> bool:
        return self.cap < NO_CAP

    @property
    def start(self) -> Optima:
        """What a search knows before it begins."""
        from_cutoff = self.cutoff + self.margin if self.cutoff > NOTHING else NOTHING
        return Optima(self.margin, max(self.best_known.profit, from_cutoff), cap=self.cap)

    @cached_property
    def lowest(self) -> int:
        """No point of interest is worth less."""
        return max(self.cutoff, int(inner(np.minimum(self.profit, 0), self.knapsacks.upper)))

    @property
    def wanted(self) -> int:
        """The least profit of a point that would be an improvement."""
        return max(self.lowest, self.best_known.profit + 1)

    @property
    def is_open(self) -> bool:
        return self.wanted <= self.best_known.bound and self.best_known.profit < self.cap

    def cutoffs(self, levels: Iterable[float]) -> Iterator[int]:
        """For passes that look for a better point, until the best is proved."""
        whole = map(math.floor, takewhile(lambda _: self.is_open, levels))
        return map(int, falling_cutoffs(whole, lambda: self.wanted, self.best_known.rule_out))

    @property
    def optimum_awaiting_ties(self) -> Ints | None:
        """Once the best point is proved: that point, if it is of interest and ties are wanted."""
        is_wanted = self.best_known.profit >= self.cutoff and self.margin != ONE_OPTIMUM
        return self.best_known.solution if is_wanted else None

    def take_if_feasible(self, point: Ints) -> None:
        """A point from elsewhere. Searches trust their standing, so it is checked here, exactly."""
        knapsacks = self.knapsacks
        is_in_range = np.all((point >= 0) & (point <= knapsacks.upper))
        if is_in_range and np.all(knapsacks.weights.times(1.0 * point) <= knapsacks.capacity):
            self.best_known.offer(int(self.profit @ point), point)

    def note(self, optima: Optima) -> None:
        if optima.best > self.best_known.profit:
            self.best_known.offer(optima.best, optima.point(self.knapsacks.width).astype(int))


@dataclass(frozen=True)
class Search(ABC):
    part: Part
    name: ClassVar[str]

    @classmethod
    @abstractmethod
    def plan(cls, part: Part) -> Search | None:
        """A search of this part, if it suits. Planning is cheap."""

    @property
    def seconds(self) -> float | None:
        """How long it would need on one thread, or None if it can tell only once it has begun."""
        return None

    @abstractmethod
    def run(self, runner: JobRunner) -> Optima:
        """Meet every point that `part.start` leaves of interest, or raise `GivenUp`."""
