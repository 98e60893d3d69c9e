"""The embedded HiGHS on an integer program. No cut, bound or optimum rests on its answer."""

from __future__ import annotations

from typing import Any, NamedTuple

import highspy
import numpy as np

from pyomo_ssal.core.arrays import Floats, power_of_two_above
from pyomo_ssal.core.clock import Clock, current_task
from pyomo_ssal.core.problem import Problem
from pyomo_ssal.lp.interrupting import polled

_Outcome = highspy.HighsModelStatus
#: HiGHS can crash the process on much larger coefficients, so their rows are scaled down.
_LARGEST = 2.0**24
#: What pays on a whole model takes too long on a small part of one.
_BRIEFLY = {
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


class Answer(NamedTuple):
    #: The best found, which is feasible only within the solver's tolerances.
    point: Floats | None
    #: Whether it believes that there is no better.
    is_finished: bool


def solve_sub_mip(problem: Problem, start: Floats | None, clock: Clock) -> Answer:
    return search(problem, start, clock, _BRIEFLY if start is not None else {})


def search(problem: Problem, start: Floats | None, clock: Clock, options: dict[str, Any]) -> Answer:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    _pass(problem, highs)
    if start is not None:
        highs.setSolution(problem.width, np.arange(problem.width, dtype=np.int32), start)
    highs.setOptionValue("time_limit", clock.remaining)
    task = current_task()
    with polled(highs, highs.cbMipInterrupt, lambda _: bool(task.cancellation), task.every_tick):
        highs.run()
    solution = highs.getSolution()
    point = np.array(solution.col_value) if solution.value_valid else None
    return Answer(point, highs.getModelStatus() in (_Outcome.kOptimal, _Outcome.kInfeasible))


def _pass(problem: Problem, highs: highspy.Highs) -> None:
    system, width = problem.relaxation, problem.width
    matrix, columns = system.matrix, np.arange(width, dtype=np.int32)
    scale = _scale_down(matrix.row_maxima(np.abs(matrix.value)))
    highs.addVars(width, system.lower, system.upper)
    highs.changeColsCost(
        width, columns, -problem.profit / _scale_down(np.abs(problem.profit).max())
    )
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


def _scale_down(largest: Any) -> Any:
    """A power of two. Numbers that are all tiny are scaled up, to stay clear of tolerances."""
    size = power_of_two_above(largest)
    return np.where(size > 1, np.maximum(size / _LARGEST, 1.0), size)
