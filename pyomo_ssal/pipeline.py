"""The stages in order: read and presolve, relax, prove, cut, improve, check, report."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData

from pyomo_ssal.core.clock import Clock, OutOfTime
from pyomo_ssal.lp.backends import lp_backend
from pyomo_ssal.model.premises import Premises
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.options import Options
from pyomo_ssal.report import Report, StopReason
from pyomo_ssal.stages.budget import Budget
from pyomo_ssal.stages.cutting import conclude, cut
from pyomo_ssal.stages.gate import pass_the_gate
from pyomo_ssal.stages.improving import Improving
from pyomo_ssal.stages.logbook import Logbook
from pyomo_ssal.stages.preparing import Prepared, prepare
from pyomo_ssal.stages.records import Findings, Run
from pyomo_ssal.stages.relaxing import relax
from pyomo_ssal.stages.reporting import premises_of, report_of
from pyomo_ssal.stages.searching import prove
from pyomo_ssal.stages.taking_turns import improve, linger, persist


class Derivation:
    """One run on a model, which is not changed. It can report even if it was interrupted."""

    def __init__(self, model: BlockData, options: Options, clock: Clock) -> None:
        self.model, self.options, self.clock = model, options, clock
        self.prepared: Prepared | None = None
        self.run: Run | None = None
        self.found = Findings(Logbook(clock, options.settings.tee))

    def read(self, budget: Budget) -> None:
        with self._charged_to(budget):
            prepared = prepare(self.model, self.options, self.clock)
            problem, presolved = prepared.reading.problem, prepared.presolved
            may_claim = prepared.search_obstacle is None
            self.found.share(SharedState(problem, presolved, prepared.unread_parts_hold, may_claim))
            self._improving = Improving(prepared, self.options.settings, self.clock, self.found)
            self.prepared = prepared

    def derive(self, budget: Budget) -> None:
        """On arrays alone, unless the LP solver or a part that was not read needs Pyomo."""
        options, clock, found = self.options, self.clock, self.found
        if self.prepared is None:
            return
        improving = self._improving
        with self._charged_to(budget), lp_backend(options.lp_solver, clock) as new_lp:
            with improving.taking_turns():
                self.run = run = relax(
                    self.prepared, options.settings, new_lp, clock, budget, found
                )
            if run is None:
                return
            improving.guide_by(run.context)
            with clock.until_nearly_out():
                with improving.taking_turns():
                    searched = prove(run)
                cut(run, searched)
                if (proved := improve(run, improving)) is not None:
                    cut(run, proved)
            conclude(run)

    def persist(self, time_limit: float) -> None:
        """Beside a solver, which has this limit: go on until the clock is stopped."""
        if self.prepared is not None:
            with self._charged_to(Budget.beside_solver()), lp_backend("highs", self.clock):
                persist(self.run, self._improving, self.found, self.clock)
                if not self.options.has_own_time_limit:
                    linger(self._improving, self.clock, time_limit)
            if self.found.stop_reason is not StopReason.LP_INTEGRAL:
                self.found.stop_reason = self.found.final_reason or self.found.stop_reason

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
        is_unbounded = self.options.settings.takes_whole_hulls
        self.clock.budget = math.inf if is_unbounded else budget.for_reading_and_relaxing
        try:
            with suppress(OutOfTime):
                yield
        except KeyboardInterrupt:
            self.found.stop_reason = StopReason.INTERRUPTED
            raise
