"""Every set of heavy items that fits, each completed from a table of the light ones."""

from __future__ import annotations

from dataclasses import dataclass

from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.packing.plan import MOST_ITEMS, PackingJob, plan_for_optima
from pyomo_ssal.search.runner import JobRunner
from pyomo_ssal.search.table.jobs import fits_densely


@dataclass(frozen=True)
class PackingSearch(Search):
    job: PackingJob
    name = "packing search"

    @classmethod
    def plan(cls, part: Part) -> PackingSearch | None:
        knapsacks = part.knapsacks
        if not len(knapsacks) or knapsacks.width > MOST_ITEMS or not fits_densely(knapsacks):
            return None
        return cls(
            part, plan_for_optima(knapsacks.weights.dense(), knapsacks.capacity, part.profit)
        )

    @property
    def seconds(self) -> float:
        return self.job.seconds

    def run(self, runner: JobRunner) -> Optima:
        while not runner.effort.expect(self.seconds):
            pass
        return runner.run([self.job], self.part.start, self.seconds)
