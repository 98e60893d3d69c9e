"""The root's multipliers, the descent to the optimum, and one more pass for the ties."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.search.interface import Part, Search
from pyomo_ssal.search.lagrangian.blocks import Layout, find_layout
from pyomo_ssal.search.lagrangian.descent import Descent
from pyomo_ssal.search.lagrangian.jobs import Nodes, TreeJob
from pyomo_ssal.search.lagrangian.records import FREE, Model, Pace
from pyomo_ssal.search.lagrangian.structure import build_model
from pyomo_ssal.search.optima import ONE_OPTIMUM, Optima
from pyomo_ssal.search.runner import JobRunner

#: A node copies a byte for each variable, and a number for each link.
_MOST_VARIABLES, _MOST_WEIGHTS = 60_000, 600_000
#: The reach comes from the profits. The root's multipliers serve every pass, so it gets more steps.
_ROOT_PACE = Pace(steps=600, reach=0.0, patience=10, shrink=0.7, grow=1.1, deflection=0.9)
_NODE_PACE = Pace(steps=30, reach=0.0, patience=4, shrink=0.6, grow=1.0, deflection=0.75)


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
        root = replace(job, pace=_ROOT_PACE._replace(reach=job.pace.reach))
        found, _, children = root.advance(root.whole, Optima(ONE_OPTIMUM), work=1)
        part.note(found)
        if isinstance(children, Nodes):
            # Only its multipliers and bound are kept: what it fixed need not hold for the ties.
            job = replace(job, whole=children.joined()._replace(values=job.whole.values))
            best_known.tighten_bound(max(job.whole.bounds[0], best_known.profit))
            Descent(part, job, runner).run()
        if (point := part.optimum_awaiting_ties) is None:
            return part.start
        return self._with_ties(job, point, runner)

    def _with_ties(self, job: TreeJob, point: Ints, runner: JobRunner) -> Optima:
        """If they take too long, every variable that the root leaves free is taken to vary."""
        part = self.part
        best = min(part.best_known.profit, part.cap)
        alone = Optima.of_point(part.margin, best, point, np.zeros(len(point), dtype=bool))
        alone = replace(alone, cap=part.cap)
        found, _, children = job.advance(job.whole, alone, work=1)
        known = alone.merged(found)
        if not isinstance(children, Nodes):
            return known
        with runner.control.for_ties():
            return runner.run([replace(job, whole=children)], known)
        is_open = job.model.in_parts_order(children.joined().values[0] == FREE) > 0
        fixed = job.model.to_part(children.values[0] > 0)
        return known.merged(Optima.of_point(part.margin, best, point, is_open | (fixed != point)))


def _job_at_root(model: Model, multipliers: Floats) -> TreeJob:
    profit = model.profit
    typical = float(np.median(np.abs(profit[profit != 0]))) if profit.any() else 1.0
    values = np.full((1, len(profit)), FREE, np.int8)
    root = Nodes(values, multipliers[None], np.array([np.inf]))
    return TreeJob(model, root, _NODE_PACE._replace(reach=typical / 2))
