"""Runs the branch and bound once for the optimum, and once more for its ties."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.search.conflict_graph.graph import Graph, find_graph
from pyomo_ssal.search.conflict_graph.jobs import ConflictJob
from pyomo_ssal.search.conflict_graph.records import Nodes
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.optima import ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import JobRunner
from pyomo_ssal.search.stacks import stacked

_FIRST_SLICE_SECONDS = 0.05


@dataclass(frozen=True)
class ConflictGraphSearch(Search):
    graph: Graph
    name = "conflict-graph search"

    @classmethod
    def plan(cls, part: Part) -> ConflictGraphSearch | None:
        # The tree counts and prunes by uncapped profits, so it does not suit a part with a cap.
        graph = None if part.is_capped else find_graph(part.knapsacks, part.profit)
        return None if graph is None else cls(part, graph)

    def run(self, runner: JobRunner) -> Optima:
        part, width = self.part, len(self.part.profit)
        job = ConflictJob(self.graph, Nodes.root(self.graph, width))
        self._find_optimum(job, runner)
        if (optimum := part.optimum_awaiting_ties) is None:
            return part.start
        with runner.control.for_ties():
            return runner.run([job], part.start)
        # The ties took too long, so any variable may differ in them.
        return Optima.of_solution(
            part.margin, part.best_known.profit, optimum, np.ones(width, bool)
        )

    def _find_optimum(self, job: ConflictJob, runner: JobRunner) -> None:
        """Search in growing slices of time, each of which starts from the latest incumbent."""
        spent = 0.0
        while True:
            known = Optima(ONE_OPTIMUM, max(self.part.cutoff - 1, self.part.best_known.profit))
            seconds, rest = runner.run_slice(job, known, max(_FIRST_SLICE_SECONDS, spent / 4))
            if not rest:
                return
            spent += seconds
            runner.control.report_estimate(None)
            job = replace(job, region=stacked(rest), seconds=spent)
