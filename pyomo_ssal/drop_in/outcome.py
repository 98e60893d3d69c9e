"""The best that we and the solver know between us."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pyomo.common.collections import ComponentMap

from pyomo_ssal.report import Report, StopReason
from pyomo_ssal.solvers import Solve

#: A solver's bound may miss a feasible point by this share, and still be right for a solver.
_SOLVERS_PRECISION = 1e-6
#: The status of a solve that the user's gap ended, and of a solver that we stopped.
WITHIN_GAP, STOPPED = "within_gap", "stopped"


class Gap(NamedTuple):
    """How near the best point must be to the best bound. Either measure is enough."""

    relative: float = 0.0
    absolute: float = 0.0

    def is_met(self, objective: float | None, bound: float | None) -> bool:
        """Solvers differ in what they divide by, so this takes the smaller of the two."""
        if objective is None or bound is None or not any(self):
            return False
        size = min(abs(objective), abs(bound))
        return abs(bound - objective) <= max(self.absolute, self.relative * size) < math.inf


@dataclass(frozen=True)
class Outcome:
    #: As for a `Solve`, or 'interrupted', or `WITHIN_GAP`.
    status: str
    solution: ComponentMap | None
    objective: float | None
    bound: float | None
    report: Report
    #: None if the solver was not started.
    solver_seconds: float | None = None
    #: Whether it had no answer yet when our side settled the matter.
    was_stopped: bool = False
    #: Its own, in Pyomo's legacy form, if it ended by itself.
    solver_results: Any = None

    @classmethod
    def of_report(cls, report: Report, gap: Gap) -> Outcome:
        status = "infeasible" if report.stop_reason is StopReason.INFEASIBLE else "feasible"
        ours = cls(status, report.solution, report.incumbent_objective, report.best_bound, report)
        return ours.closed(gap)

    @property
    def is_settled(self) -> bool:
        return self.status in ("optimal", "infeasible", WITHIN_GAP)

    @property
    def gap(self) -> float | None:
        """As a share of the objective. None if either is unknown, or the share is infinite."""
        if self.objective is None or self.bound is None:
            return None
        if self.bound == self.objective:
            return 0.0
        return abs(self.bound / self.objective - 1) if self.objective else None

    def ending(self, solver: str) -> str:
        """The status, and who reached it."""
        status = "within the gap" if self.status == WITHIN_GAP else self.status
        if self.solver_seconds is None or self.was_stopped:
            status += ", proved by pyomo-ssal" * (self.status in ("optimal", "infeasible"))
        if self.solver_seconds is None:
            ending = f"{status}; {solver} was not started"
        elif self.was_stopped:
            ending = f"{status}; {solver} was stopped after {self.solver_seconds:.3f} s"
        else:
            ending = f"{status}, after {self.solver_seconds:.3f} s of {solver}"
        is_ours = self.solution is not None and self.solution is self.report.solution
        return ending + "; the point is pyomo-ssal's" * (is_ours and "proved" not in status)

    def closed(self, gap: Gap) -> Outcome:
        """A point that meets a bound, but for rounding, is optimal."""
        if self.status == "interrupted":
            return self
        if meet(self.objective, self.bound):
            return replace(self, status="optimal", bound=self.objective)
        is_near = self.status != "optimal" and gap.is_met(self.objective, self.bound)
        return replace(self, status=WITHIN_GAP) if is_near else self

    def beside(self, theirs: Solve, solution: ComponentMap | None, sense: int, gap: Gap) -> Outcome:
        """The better point and the tighter bound. `sense` is 1 for a maximum, -1 for a minimum."""

        def worth(objective: float | None) -> float:
            return -math.inf if objective is None else sense * objective

        best = replace(self, solver_seconds=theirs.seconds, was_stopped=theirs.status == STOPPED)
        if self.status in ("optimal", "infeasible") and theirs.status != "interrupted":
            return replace(best, was_stopped=theirs.status in (STOPPED, "time_limit"))
        best = replace(best, status="feasible" if best.was_stopped else theirs.status)
        if solution is not None and worth(theirs.objective) >= worth(self.objective):
            best = replace(best, solution=solution, objective=theirs.objective)
        elif self.objective is not None:
            slack = _SOLVERS_PRECISION * max(1, abs(self.objective))
            is_beaten = (
                theirs.bound is not None and worth(self.objective) > worth(theirs.bound) + slack
            )
            if is_beaten or theirs.status.startswith("infeasible"):
                # Our point was checked against the whole model, so it is the solver that is wrong.
                status = "interrupted" if theirs.status == "interrupted" else "feasible"
                return replace(best, status=status)
        bounds = [bound for bound in (self.bound, theirs.bound) if bound is not None]
        bound = min(bounds, key=worth, default=None)
        if bound is not None and worth(bound) < worth(best.objective):  # By a solver's tolerance.
            bound = best.objective
        best = replace(best, bound=bound).closed(gap)
        # A proof that rests on the solver's point or bound is not ours alone.
        return replace(best, was_stopped=False) if best.status == "optimal" else best


def meet(objective: float | None, bound: float | None) -> bool:
    if objective is None or bound is None:
        return False
    return abs(bound - objective) <= min(1e-6, 1e-9 * abs(objective))
