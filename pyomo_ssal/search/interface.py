"""Every search is a `Search`: it is given a `Part`, and improves the part's `BestKnown`."""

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
    """Holds the incumbent and the bound. Searches update it as they go, so a stop loses nothing."""

    profit: int = NOTHING
    solution: Ints | None = None
    bound: float = math.inf
    #: Is called with each new incumbent.
    listener: Callable[[Ints], None] = lambda _: None

    def offer(self, profit: int, solution: Ints) -> None:
        """Make a feasible solution the incumbent, if it is better."""
        if profit > self.profit:
            self.profit, self.solution = profit, solution
            self.listener(solution)

    def tighten_bound(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def rule_out(self, cutoff: float) -> None:
        """Tighten the bound after a pass that found every improving solution that reaches `cutoff`.

        Any better solution is then worth less than the cutoff, and profits are integers.
        """
        self.tighten_bound(max(math.ceil(cutoff) - 1, self.profit))


@dataclass(frozen=True)
class Part:
    """Holds the problem that a search solves: maximise profit.x subject to the knapsacks.

    It is an independent component of the model, so no other knapsack has any of its variables.
    """

    knapsacks: Knapsacks
    profit: Ints
    #: How far below the best profit to look for the second best, or `ONE_OPTIMUM`.
    margin: int
    new_lp: LPFactory
    best_known: BestKnown = field(default_factory=BestKnown)
    #: Solutions that are worth less than the cutoff are of no interest.
    cutoff: int = NOTHING
    #: All solutions that are worth the cap or more count as tied optima.
    cap: int = NO_CAP
    #: After a binary expansion: the integer that each binary is a digit of, and the digit's value.
    digit_of: Ints | None = None
    digit_value: Ints | None = None

    @property
    def is_capped(self) -> bool:
        return self.cap < NO_CAP

    @property
    def start(self) -> Optima:
        """Return the `Optima` that a search starts from, given the incumbent and the cutoff."""
        # `Optima` prunes at the margin below the attained profit, which is then the part's cutoff.
        from_cutoff = self.cutoff + self.margin if self.cutoff > NOTHING else NOTHING
        return Optima(self.margin, max(self.best_known.profit, from_cutoff), cap=self.cap)

    @cached_property
    def least_profit(self) -> int:
        """Return the higher of the cutoff and the least profit within the variables' bounds."""
        return max(self.cutoff, int(inner(np.minimum(self.profit, 0), self.knapsacks.upper)))

    @property
    def wanted(self) -> int:
        """Return the least profit of a solution that would improve on the incumbent."""
        return max(self.least_profit, self.best_known.profit + 1)

    @property
    def is_open(self) -> bool:
        """Whether the bound still allows a solution that improves on the incumbent."""
        return self.wanted <= self.best_known.bound and self.best_known.profit < self.cap

    def cutoffs(self, levels: Iterable[float]) -> Iterator[int]:
        """Yield integer cutoffs for passes that seek a better solution, until none can exist."""
        integral = map(math.floor, takewhile(lambda _: self.is_open, levels))
        return map(int, falling_cutoffs(integral, lambda: self.wanted, self.best_known.rule_out))

    @property
    def optimum_awaiting_ties(self) -> Ints | None:
        """Return the incumbent if it reaches the cutoff and its ties are wanted, or else None.

        It is for a search that has just proved the incumbent optimal.
        """
        is_wanted = self.best_known.profit >= self.cutoff and self.margin != ONE_OPTIMUM
        return self.best_known.solution if is_wanted else None

    def offer_if_feasible(self, solution: Ints) -> None:
        """Offer a solution from elsewhere after an exact check, since searches trust incumbents."""
        knapsacks = self.knapsacks
        is_in_range = np.all((solution >= 0) & (solution <= knapsacks.upper))
        if is_in_range and np.all(knapsacks.weights.times(1.0 * solution) <= knapsacks.capacity):
            self.best_known.offer(int(self.profit @ solution), solution)

    def offer_optima(self, optima: Optima) -> None:
        """Offer a search's representative optimum as the incumbent."""
        if optima.best > self.best_known.profit:
            self.best_known.offer(optima.best, optima.solution(self.knapsacks.width).astype(int))


@dataclass(frozen=True)
class Search(ABC):
    """Solves one part exactly. Each method is a subclass."""

    part: Part
    #: The method's name in reports.
    name: ClassVar[str]

    @classmethod
    @abstractmethod
    def plan(cls, part: Part) -> Search | None:
        """Return a search of this part, or None if the method does not suit. This must be cheap."""

    @property
    def seconds(self) -> float | None:
        """Return the estimated time on one thread, or None if the search must begin to tell."""
        return None

    @abstractmethod
    def run(self, runner: JobRunner) -> Optima:
        """Return the best solutions that reach `part.start.cutoff`, or raise `GivenUp`."""
