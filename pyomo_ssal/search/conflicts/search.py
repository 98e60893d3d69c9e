"""The tree in growing slices, for as long as it is worth a try; then once more for the ties."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.search.conflicts.graph import Graph, find_graph
from pyomo_ssal.search.conflicts.jobs import ConflictJob
from pyomo_ssal.search.conflicts.records import Nodes
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.optima import ONE_OPTIMUM, Optima
from pyomo_ssal.search.scheduler import Scheduler
from pyomo_ssal.search.stacks import stacked

_FIRST_SLICE_SECONDS = 0.05


@dataclass(frozen=True)
class ConflictSearch(Search):
    graph: Graph
    name = "conflict search"

    @classmethod
    def plan(cls, part: Part) -> ConflictSearch | None:
        # The tree counts and prunes by whole profits, which a cap would cut short.
        graph = None if part.is_capped else find_graph(part.knapsacks, part.profit)
        return None if graph is None else cls(part, graph)

    def run(self, scheduler: Scheduler) -> Optima:
        part, width = self.part, len(self.part.profit)
        job = ConflictJob(self.graph, Nodes.root(self.graph, width))
        self._find_optimum(job, scheduler)
        if (point := part.point_awaiting_ties) is None:
            return part.start
        with scheduler.effort.for_ties():
            return scheduler.run([job], part.start)
        return Optima.of_point(part.margin, part.standing.profit, point, np.ones(width, bool))

    def _find_optimum(self, job: ConflictJob, scheduler: Scheduler) -> None:
        """The tree's size is unknown, so it is always taken to be half done."""
        spent = 0.0
        while True:
            known = Optima(ONE_OPTIMUM, max(self.part.floor - 1, self.part.standing.profit))
            seconds, rest = scheduler.run_slice(job, known, max(_FIRST_SLICE_SECONDS, spent / 4))
            if not rest:
                return
            spent += seconds
            scheduler.effort.check_descent(spent, None)
            job = replace(job, whole=stacked(rest), seconds=spent)
