"""The result of a run besides its claim, from which the report is made."""

from __future__ import annotations

from dataclasses import dataclass, field

from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.report import StopReason


@dataclass
class RunResult:
    stop_reason: StopReason = StopReason.TIME_LIMIT
    cuts: list[Inequality] = field(default_factory=list)
    #: The LP's proved bound on the profit: before any cut, after each round, and with `cuts`.
    bounds: list[float] = field(default_factory=list)
    #: What the search did, if the model is not decided.
    description: str = "not run"
    #: What became of the objective cut, if the model is decided.
    remark: str = ""
    #: What an unfinished search expected to need in all.
    seconds_needed: float | None = None
    #: Whether the run ended because a solver needs no help.
    is_easy: bool = False
