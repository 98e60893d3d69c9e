"""Runs the meet-in-the-middle search as one job, whose time is estimated beforehand."""

from __future__ import annotations

from dataclasses import dataclass

from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.lookup_table.jobs import fits_densely
from pyomo_ssal.search.meet_in_the_middle.plan import (
    MOST_ITEMS,
    MeetInTheMiddleJob,
    plan_for_optima,
)
from pyomo_ssal.search.optima import Optima
from pyomo_ssal.search.runner import JobRunner


@dataclass(frozen=True)
class MeetInTheMiddle(Search):
    job: MeetInTheMiddleJob
    name = "meet-in-the-middle search"

    @classmethod
    def plan(cls, part: Part) -> MeetInTheMiddle | None:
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
        while not runner.control.report_estimate(self.seconds):
            pass  # The plan does not depend on the incumbent, so it is the same after a pause.
        return runner.run([self.job], self.part.start, self.seconds)
