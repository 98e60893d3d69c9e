"""Solving a model: our search first, and a solver with our cuts only if that proves nothing."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.block import BlockData

from pyomo_ssal import solvers
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.attaching import only_these_cuts
from pyomo_ssal.model.values import values_kept, variables_around
from pyomo_ssal.options import Options, parse_options
from pyomo_ssal.pipeline import Derivation
from pyomo_ssal.report import Report, StopReason
from pyomo_ssal.solvers import Solve, SolveOptions, Solver
from pyomo_ssal.solvers.interfaces import active_objective, takes_a_start
from pyomo_ssal.solvers.running import Interrupted

#: A solver's bound may miss a feasible point by this share, and still be right for a solver.
_SOLVERS_PRECISION = 1e-6


@dataclass(frozen=True)
class Outcome:
    """The best that we and the solver know between us."""

    #: As for a `Solve`, or 'interrupted'.
    status: str
    solution: ComponentMap | None
    objective: float | None
    bound: float | None
    report: Report
    #: None if the solver was not started.
    solver_seconds: float | None = None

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
        if self.solver_seconds is None:
            proof = "" if self.status == "interrupted" else ", proved by pyomo-ssal"
            return f"{self.status}{proof}; {solver} was not started"
        is_ours = self.solution is not None and self.solution is self.report.solution
        point = "; the point is pyomo-ssal's" if is_ours else ""
        return f"{self.status}, after {self.solver_seconds:.3f} s of {solver}{point}"


def options_for_one_solve(keywords: Mapping[str, Any]) -> Options:
    """Nothing stays on the model, so what is fixed now is fixed for good."""
    options = parse_options(keywords)
    if options.reverse is not None:
        raise SSALError("The option `reverse` is for the transformation. A solve leaves no cuts.")
    settings = replace(options.settings, one_optimum_suffices=True)
    return replace(options, settings=settings, assume_fixed_vars_permanent=True)


def solve_with_search(
    model: BlockData,
    options: Options,
    solver: Solver,
    settings: SolveOptions,
    total_seconds: float = math.inf,
    while_solver_runs: AbstractContextManager[object] | None = None,
) -> Outcome:
    """The model is left as it was, values included. Ctrl-C gives the status 'interrupted'."""
    clock = Clock(total_seconds)
    derivation = Derivation(model, options, Clock(min(options.time_limit, total_seconds)))
    try:
        derivation.run()
    except KeyboardInterrupt:
        return _our_outcome(derivation.report(), "interrupted")
    ours = _closed(_our_outcome(derivation.report(), "feasible"))
    if ours.report.stop_reason is StopReason.INFEASIBLE:
        return replace(ours, status="infeasible")
    if ours.status == "optimal":
        return ours

    settings = replace(settings, time_limit=min(settings.time_limit, clock.remaining))
    start = clock.wall_seconds
    try:
        with while_solver_runs or nullcontext():
            theirs, solution = _run_solver(model, ours.report, solver, settings)
    except KeyboardInterrupt:
        return replace(ours, status="interrupted", solver_seconds=clock.wall_seconds - start)
    if solution is not None and not derivation.stands_against(solution):
        # The solver had our cuts, so its own claims fall with them.
        ours = _our_outcome(derivation.report(), "feasible")
        theirs = replace(theirs, status="feasible", bound=None)
    objective = active_objective(model)
    sense = -1 if objective is not None and objective.is_minimizing() else 1
    return _combined(ours, theirs, solution, sense)


def _our_outcome(report: Report, status: str) -> Outcome:
    return Outcome(status, report.solution, report.incumbent_objective, report.best_bound, report)


def _run_solver(
    model: BlockData, report: Report, solver: Solver, settings: SolveOptions
) -> tuple[Solve, ComponentMap | None]:
    ours = report.solution or ComponentMap()
    variables = ComponentSet([*variables_around(model), *ours])
    with values_kept(model, variables), only_these_cuts(model, report.cuts):
        # The user's own start goes first.
        if ours and not settings.warm_start and takes_a_start(model, solver):
            report.load_solution()
            settings = replace(settings, warm_start=True)
        try:
            result = solvers.solve(model, solver, settings)
        except Interrupted as interruption:
            result = replace(interruption.solve, status="interrupted")
        if not result.has_solution:
            return result, None
        return result, ComponentMap((x, x.value) for x in variables if not x.stale or x in ours)


def _combined(ours: Outcome, theirs: Solve, solution: ComponentMap | None, sense: int) -> Outcome:
    """The better point and the tighter bound. `sense` is 1 for a maximum, and -1 for a minimum."""

    def worth(objective: float | None) -> float:
        return -math.inf if objective is None else sense * objective

    best = replace(ours, status=theirs.status, solver_seconds=theirs.seconds)
    if solution is not None and worth(theirs.objective) >= worth(ours.objective):
        best = replace(best, solution=solution, objective=theirs.objective)
    elif ours.objective is not None:
        slack = _SOLVERS_PRECISION * max(1, abs(ours.objective))
        beats_bound = (
            theirs.bound is not None and worth(ours.objective) > worth(theirs.bound) + slack
        )
        if beats_bound or theirs.status.startswith("infeasible"):
            # Our point was checked against the whole model, so it is the solver that is wrong.
            status = "interrupted" if theirs.status == "interrupted" else "feasible"
            return replace(best, status=status)
    bounds = [bound for bound in (ours.bound, theirs.bound) if bound is not None]
    bound = min(bounds, key=worth, default=None)
    if bound is not None and worth(bound) < worth(best.objective):  # By a solver's tolerance.
        bound = best.objective
    return _closed(replace(best, bound=bound))


def _closed(outcome: Outcome) -> Outcome:
    """A point that meets a bound, but for rounding, is optimal."""
    objective, bound = outcome.objective, outcome.bound
    if objective is None or bound is None or outcome.status == "interrupted":
        return outcome
    is_met = abs(bound - objective) <= min(1e-6, 1e-9 * abs(objective))
    return replace(outcome, status="optimal", bound=objective) if is_met else outcome
