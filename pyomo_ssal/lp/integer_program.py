"""Runs the embedded HiGHS on a MIP, as a heuristic. No cut, bound or optimum rests on it."""

from __future__ import annotations

from typing import Any, NamedTuple

import highspy
import numpy as np

from pyomo_ssal.core.arrays import Floats, power_of_two_above
from pyomo_ssal.core.clock import Clock, current_task
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.lp.interrupting import polled

_ModelStatus = highspy.HighsModelStatus
#: HiGHS can crash the process on much larger coefficients, so their rows are scaled down.
_LARGEST_COEFFICIENT = 2.0**24
#: These turn off what helps on a whole model, but takes too long on a small part of one.
_SUB_MIP_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_cut_separation_at_nodes": False,
}


class MIPResult(NamedTuple):
    #: The best solution found, which is feasible only within the solver's tolerances.
    solution: Floats | None
    #: Whether HiGHS believes that there is no better solution.
    is_finished: bool


def solve_sub_mip(problem: Problem, start: Floats | None, clock: Clock) -> MIPResult:
    """Solve a neighbourhood. Without a start, HiGHS keeps its heuristics to find a solution."""
    return search(problem, start, clock, _SUB_MIP_OPTIONS if start is not None else {})


def search(
    problem: Problem, start: Floats | None, clock: Clock, options: dict[str, Any]
) -> MIPResult:
    """Run HiGHS with these options until it ends, time is out, or the worker is cancelled."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    _pass_problem(problem, highs)
    if start is not None:
        highs.setSolution(problem.width, np.arange(problem.width, dtype=np.int32), start)
    highs.setOptionValue("time_limit", clock.remaining)
    task = current_task()
    with polled(highs, highs.cbMipInterrupt, lambda _: bool(task.cancellation), task.every_tick):
        highs.run()
    solution = highs.getSolution()
    values = np.array(solution.col_value) if solution.value_valid else None
    is_finished = highs.getModelStatus() in (_ModelStatus.kOptimal, _ModelStatus.kInfeasible)
    return MIPResult(values, is_finished)


def _pass_problem(problem: Problem, highs: highspy.Highs) -> None:
    system, width = problem.relaxation, problem.width
    matrix, columns = system.matrix, np.arange(width, dtype=np.int32)
    scale = _divisor(matrix.row_maxima(np.abs(matrix.value)))
    highs.addVars(width, system.lower, system.upper)
    highs.changeColsCost(width, columns, -problem.profit / _divisor(np.abs(problem.profit).max()))
    highs.changeColsIntegrality(width, columns, problem.integer.astype(np.uint8))
    highs.addRows(
        matrix.height,
        system.row_lower / scale,
        system.row_upper / scale,
        len(matrix.value),
        matrix.start[:-1].astype(np.int32),
        matrix.column.astype(np.int32),
        matrix.value / scale[matrix.row],
    )


def _divisor(largest: Any) -> Any:
    """Return the power of two by which to divide a row with this largest coefficient.

    Huge rows are scaled down. Tiny ones are scaled up, to stay clear of the tolerances.
    """
    size = power_of_two_above(largest)
    return np.where(size > 1, np.maximum(size / _LARGEST_COEFFICIENT, 1.0), size)
