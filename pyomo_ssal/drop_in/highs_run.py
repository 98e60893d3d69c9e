"""One run of the user's HiGHS on our arrays, which exchanges solutions with us as it goes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import highspy
import numpy as np
from pyomo.contrib.solver.common import base as new_style
from pyomo.contrib.solver.common.results import TerminationCondition

from pyomo_ssal.core.arrays import Floats, inner
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.cuts.inequality import Inequality, as_rows
from pyomo_ssal.drop_in.solver_answer import SolverAnswer
from pyomo_ssal.lp.interrupting import Ticker, polled
from pyomo_ssal.solvers import Solve
from pyomo_ssal.solvers.interfaces import legacy_results
from pyomo_ssal.solvers.running import STATUSES

#: HiGHS's statuses, as Pyomo translates them. Any other that has "Error" in its name is an error.
_CONDITIONS = {
    "kOptimal": TerminationCondition.convergenceCriteriaSatisfied,
    "kInfeasible": TerminationCondition.provenInfeasible,
    "kUnboundedOrInfeasible": TerminationCondition.infeasibleOrUnbounded,
    "kUnbounded": TerminationCondition.unbounded,
    "kObjectiveBound": TerminationCondition.objectiveLimit,
    "kObjectiveTarget": TerminationCondition.objectiveLimit,
    "kTimeLimit": TerminationCondition.maxTimeLimit,
    "kIterationLimit": TerminationCondition.iterationLimit,
    "kSolutionLimit": TerminationCondition.iterationLimit,
}
_WITHOUT_BOUND = ("kInfeasible", "kUnboundedOrInfeasible", "kUnbounded")


class HighsRun:
    """Runs HiGHS once. One thread calls `run`, and any other may use the rest meanwhile."""

    def __init__(
        self, problem: Problem, options: Mapping[str, Any], cuts: Sequence[Inequality] = ()
    ) -> None:
        self._problem = problem
        self._options, self._cuts = options, cuts
        self._highs = highspy.Highs()
        # Columns go in the order in which Pyomo meets them, so that HiGHS takes the same path.
        met = np.append(self._problem.system.matrix.column, np.arange(self._problem.width))
        self._order = np.argsort(np.unique(met, return_index=True)[1], kind="stable")
        self._place = np.argsort(self._order)
        #: Its best solution so far, that solution's profit, and its bound on the profit.
        self.solution: Floats | None = None
        self.profit, self.bound = -math.inf, math.inf
        #: The name of its final status, once it has one.
        self.ending: str | None = None
        #: Its log, if that is set to a list before the run.
        self.log: list[str] | None = None
        self._start: Floats | None = None
        #: A solution of ours that it has not taken yet.
        self._offered: Floats | None = None
        self._offered_profit = -math.inf
        self._began = time.perf_counter()

    def start_from(self, values: Floats) -> None:
        """Set a MIP start before the run. Values that are NaN are left to HiGHS."""
        self._start = values

    def offer(self, point: Floats, profit: float) -> None:
        """Have it take this solution the next time that it asks, if that is better than its own."""
        if profit > max(self.profit, self._offered_profit) + 1e-9 * abs(profit):
            self._offered, self._offered_profit = point, profit
            self._highs.startCallback(self._highs.cbMipUserSolution.callback_type)

    def cut_short(self) -> None:
        """Set its time limit to zero, which presolve sees although it calls no callback."""
        self._highs.setOptionValue("time_limit", 0.0)

    def run(self, seconds: float, must_stop: Callable[[], bool], every_tick: Ticker) -> None:
        """Solve for at most these seconds, asking `must_stop` about once in each tick."""
        highs = self._highs
        self._set_options(seconds)
        self._pass_model()
        if (start := self._start) is not None:
            known = np.flatnonzero(~np.isnan(start[self._order]))
            highs.setSolution(len(known), known.astype(np.int32), start[self._order][known])
        highs.cbMipImprovingSolution.subscribe(self._take_solution)
        highs.cbMipUserSolution.subscribe(self._hand_in_solution)

        def should_stop(event: Any) -> bool:
            self.bound = self._as_bound(event.data_out.mip_dual_bound)
            return must_stop()

        with polled(highs, highs.cbMipInterrupt, should_stop, every_tick):
            highs.run()
        info = highs.getInfo()
        ending = highs.getModelStatus().name
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            self._keep(highs.getSolution().col_value)
        has_bound = info.mip_node_count >= 0 and ending not in _WITHOUT_BOUND
        self.bound = self._as_bound(info.mip_dual_bound) if has_bound else math.inf
        self.ending = ending
        highs.clearCallbacks()  # They refer back to this object, which would keep its memory.

    def answer(self, status_if_cut_short: str) -> SolverAnswer:
        """Return its answer, or what it has so far with this status."""
        ending = self.ending
        solution = self.solution
        problem = self._problem
        if ending is None and status_if_cut_short == "time_limit":
            ending = "kTimeLimit"
        status = status_if_cut_short
        results = None
        seconds = time.perf_counter() - self._began
        if ending not in (None, "kInterrupt"):
            other = TerminationCondition.error if "Error" in str(ending) else None
            condition = _CONDITIONS.get(str(ending), other or TerminationCondition.unknown)
            results = legacy_results(new_style, condition)
            results.timing_info = {"wall_time": seconds, "highs_time": seconds}
            word = str(results.solver.termination_condition)
            status = STATUSES.get(word, word)
        objective = None if solution is None else problem.objective_value(self.profit)
        bound = problem.objective_value(self.bound) if math.isfinite(self.bound) else None
        solve = Solve(status, solution is not None, objective, bound, seconds)
        return SolverAnswer(solve, point=solution, results=results, had_our_cuts=bool(self._cuts))

    def _set_options(self, seconds: float) -> None:
        """Like Pyomo, pass over an option that HiGHS refuses. Its log then says so."""
        highs, log = self._highs, self.log
        highs.setOptionValue("log_to_console", False)
        if log is not None and self._options.get("log_to_console", True):
            highs.cbLogging.subscribe(lambda event: log.append(event.message))
        else:
            highs.setOptionValue("output_flag", False)
        for name, value in self._options.items():
            if name != "log_to_console":
                highs.setOptionValue(name, value)
        if seconds < math.inf:
            highs.setOptionValue("time_limit", seconds)

    def _pass_model(self) -> None:
        """Give HiGHS the problem and the cuts, unscaled and with the user's own objective."""
        problem, order = self._problem, self._order
        system = problem.relaxation
        if self._cuts:
            system = system.with_rows(*as_rows(self._cuts, problem.width))
        matrix = system.matrix
        sense = highspy.ObjSense.kMaximize if problem.sense > 0 else highspy.ObjSense.kMinimize
        self._highs.passModel(
            problem.width,
            matrix.height,
            len(matrix.value),
            int(highspy.MatrixFormat.kRowwise),
            int(sense),
            problem.constant,
            problem.sense * problem.profit[order] + 0.0,
            system.lower[order],
            system.upper[order],
            system.row_lower,
            system.row_upper,
            matrix.start.astype(np.int32),
            self._place[matrix.column].astype(np.int32),
            matrix.value,
            problem.integer[order].astype(np.int32),
        )

    def _take_solution(self, event: Any) -> None:
        self._keep(event.data_out.mip_solution)

    def _keep(self, values: Any) -> None:
        solution = np.array(values)[self._place]
        self.solution, self.profit = solution, inner(self._problem.profit, solution)

    def _hand_in_solution(self, event: Any) -> None:
        # It need not ask again until there is another.
        self._highs.stopCallback(self._highs.cbMipUserSolution.callback_type)
        point, self._offered = self._offered, None
        if point is not None and self._offered_profit > self.profit:
            event.data_in.setSolution(point[self._order])

    def _as_bound(self, stated: float) -> float:
        """Return a bound on the objective as a bound on the profit."""
        return self._problem.profit_of(stated) if math.isfinite(stated) else math.inf
