"""The worker that solves the root LP, which decides some models and guides most other workers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from pyomo_ssal.core.arrays import inner
from pyomo_ssal.core.clock import current_task
from pyomo_ssal.core.problem import LinearSystem
from pyomo_ssal.cuts.lp_with_cuts import LPWithCuts
from pyomo_ssal.cuts.separation.variable_upper_bounds import has_variable_upper_bounds
from pyomo_ssal.lp.context import RootContext
from pyomo_ssal.lp.interface import LP
from pyomo_ssal.lp.proof import is_infeasible, is_unbounded
from pyomo_ssal.optimum.claims import Bound, Solution, decide
from pyomo_ssal.optimum.proving import may_be_searched
from pyomo_ssal.optimum.view import MEETS_BOUND
from pyomo_ssal.report import StopReason
from pyomo_ssal.scheduling.policy import SIMPLEX_HEAD_START
from pyomo_ssal.scheduling.scheduler import Worker, race
from pyomo_ssal.search.control import GivenUp
from pyomo_ssal.workers.run import RunContext

#: An LP with fewer nonzeros is solved sooner than it is presolved.
_LEAST_TO_PRESOLVE = 15_000
#: The interior-point method can win where there are this many columns for each row.
_WIDE = 1.5


class RootLP:
    def __init__(self, run: RunContext, share: Callable[[], float]) -> None:
        self._run, self._share = run, share
        self.worker = Worker("LP", self._work, share)
        #: A small LP goes before every other worker, since it decides easy models at once.
        self.is_small = len(run.state.problem.system.matrix.value) < _LEAST_TO_PRESOLVE
        self.is_wanted = self.is_small
        #: Whether any cut or exact search of ours can apply. None until that is known.
        self.has_structure: bool | None = None
        #: The optimum and the LP that found it, once there is one.
        self.context: RootContext | None = None
        self.lp: LPWithCuts | None = None
        self.bound: float | None = None
        #: Set if nothing is left for cuts and searches to do.
        self.stop_reason: StopReason | None = None

    def wait(self) -> RootContext:
        """Pause the calling worker until the LP is solved."""
        self.is_wanted = True
        if not self.worker.is_done:
            current_task().pause_until(lambda: self.worker.is_done)
        if self.context is None or self.stop_reason is not None:
            raise GivenUp("the LP left nothing to search")
        return self.context

    def _work(self) -> None:
        """Solve the LP, and submit its bound, and its solution if that is integer."""
        run, prepared = self._run, self._run.prepared
        self.has_structure = _has_structure(run)
        if not self.has_structure:
            self.stop_reason = StopReason.NO_KNAPSACK
            if not (run.policy.is_beside_solver and run.wants_solutions):
                return
        if not self.is_small:  # The search may do without it.
            self.worker.pause_until(lambda: True)
        lp = self._solved(prepared.reading.problem.relaxation.as_checked)
        if not lp.solution.optimal:
            self.stop_reason = self._why_no_optimum()
            return
        context = RootContext(
            problem=prepared.reading.problem,
            presolved=prepared.presolved,
            projection=prepared.projection,
            root=lp.solution,
            root_reduced_costs=lp.reduced_costs,
            new_lp=run.new_lp,
            clock=run.clock,
        )
        self.bound = lp.bound
        is_integral = not run.settings.wants_hull_cuts and _is_integral(context, self.bound)
        if is_integral:
            self.stop_reason = StopReason.LP_INTEGRAL
        self.lp, self.context = lp, context
        run.state.submit_bound(
            Bound(self.bound, "not run" if is_integral else MEETS_BOUND, prover="the LP")
        )
        if is_integral and prepared.search_obstacle is None:
            run.state.submit(context.root.point, "LP")

    def _solved(self, system: LinearSystem) -> LPWithCuts:
        """Solve the LP. On a large and wide one, the simplex and interior-point methods race."""
        run, matrix = self._run, system.matrix

        def solve(new_lp: Callable[[], LP]) -> LPWithCuts:
            lp = LPWithCuts(new_lp(), run.state.problem.profit)
            lp.solve()
            return lp

        if not run.has_lps_in_process or self.is_small:
            return solve(partial(run.new_lp, system))
        from pyomo_ssal.lp.highs import HighsLP

        by_simplex, by_ipm = (
            partial(solve, partial(HighsLP, system, run.clock, method))
            for method in ("simplex", "ipm")
        )
        if matrix.width < _WIDE * matrix.height:
            return by_simplex()
        simplex = Worker("simplex", by_simplex, self._share)
        ipm = Worker(
            "ipm", by_ipm, lambda: self._share() if simplex.seconds > SIMPLEX_HEAD_START else 0.0
        )
        return race([simplex, ipm], cores=2, drop_out=GivenUp)

    def _why_no_optimum(self) -> StopReason:
        """Return why the LP has no optimum, by a checked certificate and not the solver's word."""
        state, new_lp = self._run.state, self._run.new_lp
        problem = state.problem
        if any(is_infeasible(p.relaxation, new_lp) for p in (problem, state.presolved.problem)):
            state.submit_bound(Bound(-math.inf, "not run", prover="the LP"))
            return StopReason.INFEASIBLE
        if is_unbounded(problem.relaxation, problem.profit, new_lp):
            return StopReason.UNBOUNDED
        return StopReason.LP_FAILED


def _is_integral(context: RootContext, bound: float) -> bool:
    """Whether the LP's optimum is a solution that meets the LP's proved bound.

    It may only seem so, by a big M times a tolerance, or by a profit that the LP has lost.
    """
    problem = context.problem
    point = context.problem.rounded_solution(context.root.point)
    if point is None:
        return False
    solution = Solution(point, inner(problem.profit, point), "LP")
    return decide(problem, context.presolved.problem, solution, [Bound(bound, "")]).is_final


def _has_structure(run: RunContext) -> bool:
    """Whether any cut or exact search of ours can apply."""
    problem = run.prepared.presolved.problem
    is_integer = problem.integer[problem.system.lower < problem.system.upper]
    is_general_integer_program = is_integer.all() and not problem.binary[problem.integer].all()
    return bool(
        len(run.prepared.projection.knapsacks)
        or (run.settings.objective_cut and (is_general_integer_program or may_be_searched(problem)))
        or has_variable_upper_bounds(problem)
    )
