"""Runs the search: the root, the passes that prove the optimum, and one more pass for its ties."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.lagrangian.blocks import Layout, find_layout
from pyomo_ssal.search.lagrangian.jobs import Nodes, TreeJob
from pyomo_ssal.search.lagrangian.passes import CutoffPasses
from pyomo_ssal.search.lagrangian.records import FREE, Model, Settings
from pyomo_ssal.search.lagrangian.structure import build_model
from pyomo_ssal.search.optima import ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import JobRunner

#: Larger parts are declined, since each node copies a byte for each variable and a number for each
#: linking row.
_MOST_VARIABLES, _MOST_WEIGHTS = 60_000, 600_000
#: The root's multipliers serve every pass, so the root gets more steps than other nodes. Both
#: target gaps are set later, from the profits.
_ROOT_SETTINGS = Settings(
    steps=600, target_gap=0.0, patience=10, shrink=0.7, grow=1.1, deflection=0.9
)
_NODE_SETTINGS = Settings(
    steps=30, target_gap=0.0, patience=4, shrink=0.6, grow=1.0, deflection=0.75
)
#: With this little work, a job processes exactly one node.
_ONE_NODE = 1


@dataclass(frozen=True)
class LagrangianBranchAndBound(Search):
    layout: Layout
    name = "Lagrangian branch and bound"

    @classmethod
    def plan(cls, part: Part) -> LagrangianBranchAndBound | None:
        knapsacks = part.knapsacks
        if knapsacks.width > _MOST_VARIABLES or len(knapsacks.weights.value) > _MOST_WEIGHTS:
            return None
        layout = find_layout(knapsacks)
        return None if layout is None else cls(part, layout)

    def run(self, runner: JobRunner) -> Optima:
        part, best_known = self.part, self.part.best_known
        job = _job_at_root(*build_model(part, self.layout))
        root = replace(job, settings=_ROOT_SETTINGS._replace(target_gap=job.settings.target_gap))
        found, _, children = root.advance(root.region, Optima(ONE_OPTIMUM), _ONE_NODE)
        part.offer_optima(found)
        if isinstance(children, Nodes):
            # Only the root's multipliers and bound are kept: its fixings need not hold for ties.
            job = replace(job, region=children.joined()._replace(values=job.region.values))
            best_known.tighten_bound(max(job.region.bounds[0], best_known.profit))
            CutoffPasses(part, job, runner).run()
        if (optimum := part.optimum_awaiting_ties) is None:
            return part.start
        return self._with_ties(job, optimum, runner)

    def _with_ties(self, job: TreeJob, optimum: Ints, runner: JobRunner) -> Optima:
        """Search for the solutions within the margin of a proved optimum.

        If that takes too long, the backbone is only what the root fixes at the optimum's values.
        """
        part = self.part
        best = min(part.best_known.profit, part.cap)
        alone = Optima.of_solution(part.margin, best, optimum, np.zeros(len(optimum), dtype=bool))
        alone = replace(alone, cap=part.cap)
        found, _, children = job.advance(job.region, alone, _ONE_NODE)
        known = alone.merged(found)
        if not isinstance(children, Nodes):
            return known
        with runner.control.for_ties():
            return runner.run([replace(job, region=children)], known)
        # The time for ties has run out.
        is_free = job.model.in_parts_order(children.joined().values[0] == FREE) > 0
        fixed_value = job.model.to_part(children.values[0] > 0)
        may_vary = is_free | (fixed_value != optimum)
        return known.merged(Optima.of_solution(part.margin, best, optimum, may_vary))


def _job_at_root(model: Model, multipliers: Floats) -> TreeJob:
    """Return the job for the whole tree. Its target gap is half of a typical profit."""
    profit = model.profit
    typical = float(np.median(np.abs(profit[profit != 0]))) if profit.any() else 1.0
    values = np.full((1, len(profit)), FREE, np.int8)
    root = Nodes(values, multipliers[None], np.array([np.inf]))
    return TreeJob(model, root, _NODE_SETTINGS._replace(target_gap=typical / 2))
