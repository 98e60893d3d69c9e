"""What the stages work with, and what they have found."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, field, replace

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.tightened import TightenedLP
from pyomo_ssal.lp.context import Context
from pyomo_ssal.optimum.judging import Closure, Judge
from pyomo_ssal.optimum.proving import Prover
from pyomo_ssal.report import StopReason
from pyomo_ssal.search.scheduler import Scheduler
from pyomo_ssal.stages.budget import Budget
from pyomo_ssal.stages.preparing import Prepared

logger = logging.getLogger("pyomo_ssal")


@dataclass
class Findings:
    """Filled in as the stages go, so that running out of time keeps what is proved."""

    stop_reason: StopReason = StopReason.TIME_LIMIT
    cuts: list[Inequality] = field(default_factory=list)
    #: Of the profit, proved: before any cut, after each round, and with the final cuts.
    bounds: list[float] = field(default_factory=list)
    #: Cuts that are known to give the last bound.
    binding_cuts: list[Inequality] | None = None
    closure: Closure = field(default_factory=lambda: Closure("not run"))
    #: Every point that was checked against the whole model, for the gate.
    witnesses: list[Floats] = field(default_factory=list)
    #: While a search runs: who knows how far it has come.
    prover: Prover | None = None

    @property
    def bound(self) -> float:
        return min([self.closure.bound, *self.bounds], default=math.inf)


@dataclass(frozen=True)
class Run:
    """A model with a relaxation that has an optimum."""

    prepared: Prepared
    settings: Settings
    context: Context
    lp: TightenedLP
    judge: Judge
    scheduler: Scheduler
    budget: Budget
    found: Findings
    #: What reading and the first LP took, which is a measure of any step over the whole model.
    seconds_to_root: float

    @property
    def takes_whole_hulls(self) -> bool:
        return self.settings.keeps_whole_hulls or self.prepared.sets is not None

    def offer(self, closure: Closure) -> None:
        """Take it, but keep an earlier point or bound that is better."""
        known, profit = self.found.closure, self.context.problem.profit
        if not closure.is_final:
            points = [point for point in (closure.point, known.point) if point is not None]
            best = max(points, key=profit.__matmul__, default=None)
            closure = replace(closure, point=best, bound=min(closure.bound, known.bound))
        self.found.closure = closure
        if closure.is_final:
            is_optimal = closure.is_optimal
            self.found.stop_reason = (
                StopReason.OPTIMUM_PROVED if is_optimal else StopReason.INFEASIBLE
            )

    def say(self, message: str) -> None:
        logger.info(message)
        if self.settings.tee:
            print(f"ssal: {message}")

    def add_bound(self, bound: float) -> None:
        self.found.bounds.append(bound)
        value = self.context.problem.objective_value(bound)
        self.say(f"LP bound {value:.10g} with {len(self.found.cuts)} cuts")
