"""What the stages work with, and what they have found."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.tightened import TightenedLP
from pyomo_ssal.lp.context import Context
from pyomo_ssal.optimum.incumbent import Incumbent
from pyomo_ssal.optimum.judging import Closure, meets
from pyomo_ssal.optimum.proving import Prover
from pyomo_ssal.report import StopReason
from pyomo_ssal.search.scheduler import Scheduler
from pyomo_ssal.stages.budget import Budget
from pyomo_ssal.stages.logbook import Logbook
from pyomo_ssal.stages.preparing import Prepared

MEETS_BOUND = "our best point meets the proved bound"


@dataclass
class Findings:
    """Filled in as the stages go, so that running out of time keeps what is proved."""

    logbook: Logbook
    stop_reason: StopReason = StopReason.TIME_LIMIT
    cuts: list[Inequality] = field(default_factory=list)
    #: Of the profit, proved: before any cut, after each round, and with the final cuts.
    bounds: list[float] = field(default_factory=list)
    #: Cuts that are known to give the last bound.
    binding_cuts: list[Inequality] | None = None
    closure: Closure = field(default_factory=lambda: Closure("not run"))
    #: While a search runs: who knows how far it has come.
    prover: Prover | None = None
    #: Once the model has been read.
    incumbent: Incumbent = field(init=False)

    @property
    def bound(self) -> float:
        return min([self.closure.bound, *self.bounds], default=math.inf)

    def offer(self, closure: Closure) -> None:
        """Take it, but keep what is better: a final one, a tighter bound, the best point."""
        if closure.is_final:
            self.closure = closure
            self.stop_reason = self.final_reason or self.stop_reason
        elif not self.closure.is_final:
            bound = min(closure.bound, self.closure.bound)
            self.closure = replace(closure, point=self.incumbent.point, bound=bound)
        self._log()

    def settle(self, account: str) -> None:
        """Take the best point. If it meets a proved bound it is the optimum, for this reason."""
        self.offer(self.closure)
        best, is_open = self.incumbent, not self.closure.is_final
        if is_open and best.point is not None and meets(best, best.point, self.bound):
            self.offer(Closure(account, point=best.point, is_optimal=True))

    def add_bound(self, bound: float) -> None:
        self.bounds.append(bound)
        value = self.incumbent.problem.objective_value(bound)
        self.logbook.say(f"LP bound {value:.10g} with {len(self.cuts)} cuts")
        self._log()

    @property
    def final_reason(self) -> StopReason | None:
        if self.closure.infeasible:
            return StopReason.INFEASIBLE
        return StopReason.OPTIMUM_PROVED if self.closure.is_optimal else None

    def _log(self) -> None:
        best = self.incumbent
        profits = best.profit, best.profit if self.closure.is_optimal else self.bound
        values = (best.problem.objective_value(x) if math.isfinite(x) else None for x in profits)
        self.logbook.note(*values)


@dataclass(frozen=True)
class Run:
    """A model with a relaxation that has an optimum."""

    prepared: Prepared
    settings: Settings
    context: Context
    lp: TightenedLP
    prover: Prover
    scheduler: Scheduler
    budget: Budget
    found: Findings
    #: What reading and the first LP took, which is a measure of any step over the whole model.
    seconds_to_root: float
