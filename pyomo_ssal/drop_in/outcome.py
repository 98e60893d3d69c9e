"""The outcome of a solve: the best solution and bound from our workers and the solver."""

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
    """How near the incumbent must be to the best bound. Either measure is enough."""

    relative: float = 0.0
    absolute: float = 0.0

    def is_met(self, objective: float | None, bound: float | None) -> bool:
        """Whether the gap is this small, whichever of the two a solver would divide by."""
        if objective is None or bound is None or not any(self):
            return False
        size = min(abs(objective), abs(bound))
        return abs(bound - objective) <= max(self.absolute, self.relative * size) < math.inf


@dataclass(frozen=True)
class Outcome:
    """Holds the status, the best solution and the best bound of a solve, and who found them."""

    #: As for a `Solve`, or 'interrupted', or `WITHIN_GAP`.
    status: str
    solution: ComponentMap | None
    objective: float | None
    bound: float | None
    report: Report
    #: None if the solver was not started.
    solver_seconds: float | None = None
    #: Whether the solver had no answer yet when we had solved the model.
    was_stopped: bool = False
    #: What the solver said, if it was started.
    answer: SolverAnswer | None = None
    is_our_solution: bool = True
    #: What was wrong with the solver's answer, if anything.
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
        """The gap as a share of the objective. None if that is unknown or infinite."""
        if self.objective is None or self.bound is None:
            return None
        if self.bound == self.objective:
            return 0.0
        return abs(self.bound / self.objective - 1) if self.objective else None

    def ending(self, solver: str) -> str:
        """Return the status in words, with who reached it and who found the solution."""
        status = "within the gap" if self.status == WITHIN_GAP else self.status
        is_without_solver = self.solver_seconds is None or self.was_stopped
        is_our_proof = is_without_solver and self.status in ("optimal", "infeasible")
        if is_our_proof:
            status += ", proved by pyomo-ssal"
        if self.solver_seconds is None:
            ending = f"{status}; {solver} was not started"
        elif self.was_stopped:
            ending = f"{status}; {solver} was stopped after {self.solver_seconds:.3f} s"
        else:
            ending = f"{status}, after {self.solver_seconds:.3f} s of {solver}"
        if self.answer is not None and self.answer.had_our_cuts:
            ending += " with our cuts"
        if self.solution is not None and self.is_our_solution and not is_our_proof:
            ending += "; pyomo-ssal found the solution"
        if self.solution is not None and not self.is_our_solution and is_our_proof:
            ending += f"; {solver} found the solution"
        return ending if self.solvers_fault is None else f"{ending}; {self.solvers_fault}"

    def combined_with(
        self, answer: SolverAnswer, reading: Reading | None, state: SharedState | None, gap: Gap
    ) -> Outcome:
        """Combine our outcome with the solver's, which has been examined if the model was read."""
        solve = answer.solve
        combined = replace(self, solver_seconds=solve.seconds, answer=answer)
        if self.status in ("optimal", "infeasible") and solve.status != "interrupted":
            return replace(combined, was_stopped=solve.status in (STOPPED, "time_limit"))
        combined = replace(combined, status=solve.status, solvers_fault=answer.fault)
        if reading is not None and state is not None and reading.has_linear_objective:
            combined = combined._as_claimed(answer, reading, state)
        else:
            combined = combined._as_stated(answer, reading)
        if combined.status == STOPPED:
            combined = replace(combined, status="feasible", was_stopped=True)
        if combined.status == "feasible" and combined.solution is None:
            combined = replace(combined, status="other")
        return combined._within(gap)

    def _as_stated(self, answer: SolverAnswer, reading: Reading | None) -> Outcome:
        """Take the solver's word, since we cannot evaluate this model's objective."""
        solve = answer.solve
        values = answer.values_in(reading)
        return replace(
            self,
            status="feasible" if answer.fault and solve.status == "optimal" else solve.status,
            solution=values,
            objective=None if values is None else solve.objective,
            bound=solve.bound,
            is_our_solution=False,
        )

    def _as_claimed(self, answer: SolverAnswer, reading: Reading, state: SharedState) -> Outcome:
        """Decide the status anew, with the solver's checked solution and its stated bound."""
        problem = state.problem
        claim = state.claim_with(answer.solution, answer.bound)
        best = claim.incumbent
        solution = self.solution
        objective = self.objective
        is_ours = self.is_our_solution
        if best is not None and best is answer.solution:
            if state.incumbent is None or not np.array_equal(best.point, state.incumbent.point):
                solution = answer.values_in(reading)
                objective = problem.objective_at(best.point)
            is_ours = is_ours and objective == self.objective and answer.solve.status != "optimal"
        bound = problem.objective_value(claim.bound) if math.isfinite(claim.bound) else None
        if best is not None and claim.bound <= best.profit:  # By a solver's tolerance at most.
            bound = objective
        status, fault = self.status, answer.fault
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
        """Return this outcome, with the status `WITHIN_GAP` if that is all that it has reached."""
        is_open = self.status not in ("optimal", "interrupted")
        is_near = is_open and gap.is_met(self.objective, self.bound)
        return replace(self, status=WITHIN_GAP) if is_near else self
