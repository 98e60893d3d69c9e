"""One run of the solver through Pyomo's interface, with our cuts and our incumbent."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from pyomo.common.collections import ComponentMap, ComponentSet

from pyomo_ssal import solvers
from pyomo_ssal.cuts.inequality import Inequality
from pyomo_ssal.drop_in.concurrent import ConcurrentSolve
from pyomo_ssal.drop_in.outcome import STOPPED
from pyomo_ssal.drop_in.solver_answer import SolverAnswer, as_point
from pyomo_ssal.errors import SSALError
from pyomo_ssal.model.attaching import only_these_cuts
from pyomo_ssal.model.evaluating import solution_at
from pyomo_ssal.model.values import values_kept, values_loaded, variables_around
from pyomo_ssal.solvers import Solve
from pyomo_ssal.solvers.interfaces import accepts_warm_start
from pyomo_ssal.solvers.running import Interrupted
from pyomo_ssal.solvers.stopping import StopSignal
from pyomo_ssal.stages.reporting import as_cut

#: Endings that are not taken on trust from a solver that had our cuts.
_FAILURES = ("infeasible", "infeasible_or_unbounded", "unbounded", "other", "error")


def solve_through_pyomo(
    both: ConcurrentSolve, cuts: list[Inequality], stop_signal: StopSignal
) -> str:
    """Run the solver, set `both.answer`, and return the solver's status.

    Even a valid cut can upset a solver. So if it fails, or its answer is in doubt, it runs again
    without the cuts.
    """
    if cuts:
        with suppress(SSALError):
            status = _solve_once(both, cuts, stop_signal)
            if stop_signal.is_sent:
                return status
            if status not in _FAILURES and both.outcome_so_far().solvers_fault is None:
                return status
    return _solve_once(both, [], stop_signal)


def _solve_once(
    both: ConcurrentSolve, inequalities: list[Inequality], stop_signal: StopSignal
) -> str:
    """Run the solver with these cuts, from our incumbent, and put the model back as it was."""
    model = both.ours.model
    reading = both.ours.reading
    request = both.request
    cuts = []
    start = ComponentMap()
    best = both.ours.claim.incumbent
    if reading is not None:
        cuts = [as_cut(inequality, reading.variables) for inequality in inequalities]
        start = start if best is None else solution_at(reading, best.point)
    settings = replace(request.settings, time_limit=request.seconds_left)
    began = request.clock.elapsed
    variables = ComponentSet([*variables_around(model), *(reading.variables if reading else ())])
    with values_kept(model, variables), only_these_cuts(model, cuts):
        # The user's own start goes first.
        if start and not settings.warm_start and accepts_warm_start(model, request.solver):
            for variable, value in start.items():
                variable.set_value(value, skip_validation=True)
            settings = replace(settings, warm_start=True)
        with values_loaded(variables) as values:
            try:
                with request.while_solver_runs():
                    solve = solvers.solve(model, request.solver, settings, stop_signal)
            except KeyboardInterrupt as error:
                nothing = Solve("", False, None, None, request.clock.elapsed - began)
                solve = error.solve if isinstance(error, Interrupted) else nothing
                solve = replace(solve, status="interrupted")
    results = None if solve.status in (STOPPED, "interrupted") else stop_signal.results
    both.answer = SolverAnswer(solve, results=results)
    if solve.has_solution:
        point = None if reading is None else as_point(values, reading)
        both.answer = SolverAnswer(solve, values, point, results)
    if solve.status == "interrupted":
        raise KeyboardInterrupt
    return solve.status
