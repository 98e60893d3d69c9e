"""What the stages work with, and what they have found."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from pyomo_ssal.core.settings import Settings
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.cuts.tightened import TightenedLP
from pyomo_ssal.lp.context import Context
from pyomo_ssal.optimum.claims import Bound, Claim
from pyomo_ssal.optimum.proving import Prover
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.optimum.view import MEETS_BOUND
from pyomo_ssal.report import StopReason
from pyomo_ssal.search.scheduler import Scheduler
from pyomo_ssal.stages.budget import Budget
from pyomo_ssal.stages.logbook import Logbook
from pyomo_ssal.stages.preparing import Prepared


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
    #: What the search did, if the model is not decided; and what became of the cut, if it is.
    account: str = "not run"
    remark: str = ""
    #: Whether a search was given up for its time, and what it would have needed if that is known.
    lacked_time: bool = False
    seconds_needed: float | None = None
    #: Whether it was given up because a solver needs no help.
    is_easy: bool = False
    #: While a search runs: who knows how far it has come.
    prover: Prover | None = None
    #: Once the model has been read.
    state: SharedState = field(init=False)

    @property
    def claim(self) -> Claim:
        return self.state.claim if hasattr(self, "state") else Claim()

    def share(self, state: SharedState) -> None:
        self.state, state.listener = state, self._log

    def add_bound(self, bound: float) -> None:
        self.bounds.append(bound)
        value = self.state.problem.objective_value(bound)
        self.logbook.say(f"LP bound {value:.10g} with {len(self.cuts)} cuts")
        if not self.claim.is_final:
            account = "our cuts closed the gap" if self.cuts else MEETS_BOUND
            self.state.submit_bound(Bound(bound, account))

    @property
    def final_reason(self) -> StopReason | None:
        reasons = {"infeasible": StopReason.INFEASIBLE, "optimal": StopReason.OPTIMUM_PROVED}
        return reasons.get(self.claim.status)

    def _log(self, claim: Claim) -> None:
        profits = -math.inf if claim.incumbent is None else claim.incumbent.profit, claim.bound
        problem = self.state.problem
        self.logbook.note(
            *(problem.objective_value(x) if math.isfinite(x) else None for x in profits)
        )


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
