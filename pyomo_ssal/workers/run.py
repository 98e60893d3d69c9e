"""The context that every worker of one run is given."""

from __future__ import annotations

from dataclasses import dataclass

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.settings import Settings
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.scheduling.policy import Policy
from pyomo_ssal.stages.preparing import Prepared


@dataclass(frozen=True)
class RunContext:
    prepared: Prepared
    settings: Settings
    state: SharedState
    policy: Policy
    new_lp: LPFactory
    #: False if LPs go through Pyomo, in which case only one worker may run at a time.
    has_lps_in_process: bool

    @property
    def clock(self) -> Clock:
        return self.policy.clock

    @property
    def wants_solutions(self) -> bool:
        return self.settings.objective_cut and self.prepared.search_obstacle is None
