"""The best that we and the solver know between us."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pyomo.common.collections import ComponentMap

from pyomo_ssal.drop_in.solver_answer import HIGHS, SolverAnswer
from pyomo_ssal.model.reading import Reading
from pyomo_ssal.optimum.claims import Claim
from pyomo_ssal.optimum.state import SharedState
from pyomo_ssal.report import Report, StopReason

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
    #: What the solver said, if it was started.
    evidence: SolverAnswer | None = None
    is_our_solution: bool = True
    #: What was wrong with that, if anything.
    solvers_fault: str | None = None

    @classmethod
    def of_report(cls, report: Report, claim: Claim, gap: Gap) -> Outcome:
        status = "infeasible" if report.stop_reason is StopReason.INFEASIBLE else "feasible"
        if report.optimum is not None:
            status = "optimal"
        ours = cls(status, report.solution, report.incumbent_objective, report.best_bound, report)
        is_solvers = claim.incumbent is not None and claim.incumbent.finder == HIGHS
        return replace(ours, is_our_solution=not is_solvers)._within(gap)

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
        if self.evidence is not None and self.evidence.had_our_cuts:
            ending += " with our cuts"
        if self.solution is not None and self.is_our_solution and "proved" not in status:
            ending += "; the point is pyomo-ssal's"
        if self.solution is not None and not self.is_our_solution and "proved" in status:
            ending += f"; the point is {solver}'s"
        return ending if self.solvers_fault is None else f"{ending}; {self.solvers_fault}"

    def beside(
        self, theirs: SolverAnswer, reading: Reading | None, state: SharedState | None, gap: Gap
    ) -> Outcome:
        """Combine our outcome with the solver's, which has been examined if the model was read."""
        solve = theirs.solve
        both = replace(self, solver_seconds=solve.seconds, evidence=theirs)
        if self.status in ("optimal", "infeasible") and solve.status != "interrupted":
            return replace(both, was_stopped=solve.status in (STOPPED, "time_limit"))
        both = replace(both, status=solve.status, solvers_fault=theirs.fault)
        if reading is not None and state is not None and reading.has_linear_objective:
            both = both._as_claimed(theirs, reading, state)
        else:
            both = both._as_told(theirs, reading)
        if both.status == STOPPED:
            both = replace(both, status="feasible", was_stopped=True)
        if both.status == "feasible" and both.solution is None:
            both = replace(both, status="other")
        return both._within(gap)

    def _as_told(self, theirs: SolverAnswer, reading: Reading | None) -> Outcome:
        """For a model whose objective we cannot value, and for which we so have no solution."""
        solve, values = theirs.solve, theirs.values_in(reading)
        return replace(
            self,
            status="feasible" if theirs.fault and solve.status == "optimal" else solve.status,
            solution=values,
            objective=None if values is None else solve.objective,
            bound=solve.bound,
            is_our_solution=False,
        )

    def _as_claimed(self, theirs: SolverAnswer, reading: Reading, state: SharedState) -> Outcome:
        problem, claim = state.problem, state.claim_with(theirs.solution, theirs.bound)
        best, solution, objective = claim.incumbent, self.solution, self.objective
        is_ours = self.is_our_solution
        if best is not None and best is theirs.solution:
            if state.incumbent is None or not np.array_equal(best.point, state.incumbent.point):
                solution, objective = theirs.values_in(reading), problem.objective_at(best.point)
            is_ours = is_ours and objective == self.objective and theirs.solve.status != "optimal"
        bound = problem.objective_value(claim.bound) if math.isfinite(claim.bound) else None
        if best is not None and claim.bound <= best.profit:  # By a solver's tolerance at most.
            bound = objective
        status, fault = self.status, theirs.fault
        if claim.refutes_solver or (best is not None and status.startswith("infeasible")):
            fault = "a checked solution contradicts the solver"
            status = status if status == "interrupted" else "feasible"
        if fault is not None and status == "optimal":
            status = "feasible"
        if claim.status == "optimal" and status != "interrupted":
            status = "optimal"
        return replace(
            self,
            status=status,
            solution=solution,
            objective=objective,
            bound=bound,
            solvers_fault=fault,
            is_our_solution=is_ours,
        )

    def _within(self, gap: Gap) -> Outcome:
        is_open = self.status not in ("optimal", "interrupted")
        is_near = is_open and gap.is_met(self.objective, self.bound)
        return replace(self, status=WITHIN_GAP) if is_near else self
