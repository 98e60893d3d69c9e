"""What every search is given, and the two questions that it answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.scheduler import Scheduler


@dataclass(frozen=True)
class Part:
    """Maximise profit.x over knapsacks that share no variable with any others."""

    knapsacks: Knapsacks
    profit: Ints
    #: How far below the best profit to look for the second best.
    margin: int
    new_lp: LPFactory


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
    def run(self, scheduler: Scheduler) -> Optima:
        """Search to the end, or raise `GivenUp` once the scheduler's effort will not suffice."""
