"""The stages in order: read and presolve, relax, prove, cut, check, report."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData

from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.model.premises import Premises
from pyomo_ssal.options import Options
from pyomo_ssal.report import Report, StopReason
from pyomo_ssal.stages.budget import Budget
from pyomo_ssal.stages.cutting import conclude, cut
from pyomo_ssal.stages.gate import pass_the_gate
from pyomo_ssal.stages.preparing import Prepared, prepare
from pyomo_ssal.stages.records import Findings, Run
from pyomo_ssal.stages.relaxing import relax
from pyomo_ssal.stages.reporting import premises_of, report_of
from pyomo_ssal.stages.searching import prove


class Derivation:
    """One run on a model, which is not changed. It can report even if it was interrupted."""

    def __init__(self, model: BlockData, options: Options, clock: Clock) -> None:
        self.model, self.options, self.clock = model, options, clock
        self.prepared: Prepared | None = None
        self.run: Run | None = None
        self.found = Findings()

    def read(self, budget: Budget) -> None:
        with self._charged_to(budget):
            self.prepared = prepare(self.model, self.options, self.clock)

    def derive(self, budget: Budget) -> None:
        """On arrays alone, unless the LP solver or a part that was not read needs Pyomo."""
        options, clock = self.options, self.clock
        if self.prepared is None:
            return
        with self._charged_to(budget), lp_backend(options.lp_solver, clock) as new_lp:
            self.run = relax(self.prepared, options.settings, new_lp, clock, budget, self.found)
            if self.run is not None:
                with clock.until_nearly_out():
                    proof = prove(self.run)
                    cut(self.run, proof)
                conclude(self.run)

    def persist(self) -> None:
        """Search again with no budget, if the first search lacked only time."""
        if self.run is not None and self.found.closure.lacked_time:
            budget = Budget.beside_solver()
            with self._charged_to(budget), lp_backend(self.options.lp_solver, self.clock):
                prove(replace(self.run, budget=budget))

    def check(self, values: ComponentMap | None = None) -> bool:
        """Whether the findings pass the gate, also at these values or else the model's own."""
        return self.prepared is None or pass_the_gate(self.prepared, self.found, values)

    def report(self) -> Report:
        return report_of(self.model, self.options, self.prepared, self.found, self.clock)

    def premises(self) -> Premises:
        """What the cuts rest on."""
        return premises_of(self.model, self.options, self.prepared, self.found.cuts)

    @contextmanager
    def _charged_to(self, budget: Budget) -> Iterator[None]:
        is_unbounded = self.options.takes_whole_hulls
        self.clock.budget = math.inf if is_unbounded else budget.for_reading_and_relaxing
        try:
            with suppress(OutOfTime):
                yield
        except KeyboardInterrupt:
            self.found.stop_reason = StopReason.INTERRUPTED
            raise
