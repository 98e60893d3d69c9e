"""Searching each independent part for its objective cut, and checking that they close the model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyomo_ssal.arrays import Floats, Ints, Mask
from pyomo_ssal.clock import OutOfTime
from pyomo_ssal.cuts.context import Context
from pyomo_ssal.cuts.inequality import Inequality, as_rows
from pyomo_ssal.cuts.objective import integer_profits, objective_cut, wanted_margin, would_help
from pyomo_ssal.knapsacks import Knapsacks
from pyomo_ssal.lp.proof import proved_maximum
from pyomo_ssal.problem import Problem
from pyomo_ssal.search.maximise import maximise
from pyomo_ssal.search.scheduler import QUICK_SECONDS, GivenUp, Scheduler

#: The share of the time limit for a search whose optimum may break a row that was not read.
_UNCERTAIN_SHARE = 0.1


@dataclass(frozen=True)
class Closure:
    #: What happened, for the report.
    account: str
    cuts: list[Inequality] = field(default_factory=list)
    #: The model's greatest profit, if that was proved.
    optimum: float | None = None
    infeasible: bool = False
    seconds_needed: float | None = None

    @property
    def is_final(self) -> bool:
        return self.optimum is not None or self.infeasible


class _SolvedPart(NamedTuple):
    columns: Ints
    maximiser: Mask
    search: str
    cut: Inequality | None
    helps: bool


class _Infeasible(Exception):
    pass


def close(
    context: Context, scheduler: Scheduler, unread_parts_hold: Callable[[Floats], bool] | None
) -> Closure:
    problem = context.problem
    goal = _profit_on_binaries(problem)
    if not goal.any():
        return Closure("not run: the objective has no binary variable")
    knapsacks = context.knapsacks.given(np.where(problem.items, problem.held, np.nan))
    has_others = bool(
        np.any(~problem.items & (problem.relaxation.lower < problem.relaxation.upper))
    )
    is_long_shot = has_others and _others_matter(context, knapsacks, goal)
    if is_long_shot:
        scheduler.patience = QUICK_SECONDS
    elif unread_parts_hold is not None:
        scheduler.patience = min(scheduler.patience, _UNCERTAIN_SHARE * context.clock.limit)

    parts: list[_SolvedPart] = []
    try:
        for rows, columns in _open_parts(context, knapsacks):
            parts.append(_solve_part(context, scheduler, knapsacks, rows, columns, goal))
    except _Infeasible:
        return Closure("our search proved that no point is feasible", infeasible=True)
    except (GivenUp, OutOfTime) as reason:
        if is_long_shot:
            return Closure("given up: the binary rows alone are unlikely to decide the model")
        # One part's cut helps by itself only if nothing else can bear on that part.
        cuts = [] if has_others or unread_parts_hold is not None else _helpful_cuts(parts)
        needed = reason.seconds_needed if isinstance(reason, GivenUp) else None
        return Closure(f"given up: {reason}", cuts, seconds_needed=needed)
    if not parts:
        return Closure("not run: the LP leaves no knapsack's binary fractional")
    return _judge(context, parts, _whole_point(context, parts, has_others), unread_parts_hold)


def _solve_part(
    context: Context, scheduler: Scheduler, knapsacks: Knapsacks,
    rows: Ints, columns: Ints, goal: Floats,
) -> _SolvedPart:  # fmt: skip
    profit, held = integer_profits(goal[columns]), context.problem.held
    part = knapsacks.take_rows(rows).take_columns(columns)
    optima, search = maximise(part, profit, wanted_margin(profit), context.new_lp, scheduler)
    if not optima.found:
        raise _Infeasible
    mentioned = np.unique(context.knapsacks.weights.take_rows(rows).column)
    fixed = mentioned[~np.isnan(held[mentioned])]
    cut = objective_cut(columns, profit, optima, fixed, held[fixed])
    helps = would_help(optima, len(columns), float(profit @ context.root.point[columns]))
    return _SolvedPart(columns, optima.point(len(columns)), search, cut, helps)


def _whole_point(context: Context, parts: list[_SolvedPart], has_others: bool) -> Floats:
    """The parts' maximisers, with the best values that an LP finds for everything else."""
    problem = context.problem
    point = np.where(problem.items, np.round(context.root.point), problem.held)
    for part in parts:
        point[part.columns] = part.maximiser
    if not has_others:
        return np.where(np.isnan(point), problem.relaxation.lower, point)
    completion = context.new_lp(problem.pinned(point)).maximise(problem.profit)
    if not completion.optimal:
        return np.full(problem.width, np.nan)
    return np.where(problem.integer, np.round(completion.point), completion.point)


def _judge(
    context: Context, parts: list[_SolvedPart], point: Floats,
    unread_parts_hold: Callable[[Floats], bool] | None,
) -> Closure:  # fmt: skip
    """The point is optimal if it is feasible and the LP with the cuts can do no better."""
    problem = context.problem
    if not problem.relaxation.holds_at(point) or (
        unread_parts_hold and not unread_parts_hold(point)
    ):
        return Closure(
            "not used: the best point of the binary rows breaks another part of the model"
        )
    optimum = float(problem.profit @ point)
    bound = _bound_with([part.cut for part in parts if part.cut], context)
    if not bound <= optimum + _tolerance(problem, optimum):
        return Closure("not used: its cut leaves a gap in the rest of the model")
    searches = " and ".join(sorted({part.search for part in parts}))
    if cuts := _helpful_cuts(parts):
        return Closure(
            f"our {searches} solved the model; the solver only confirms it", cuts, optimum
        )
    return Closure(f"our {searches} solved the model, but no cut would help a solver", [], optimum)


def _helpful_cuts(parts: list[_SolvedPart]) -> list[Inequality]:
    return [part.cut for part in parts if part.cut and part.helps]


def _open_parts(context: Context, knapsacks: Knapsacks) -> list[tuple[Ints, Ints]]:
    """The parts that the LP has not solved, the smallest first."""
    fractional = context.problem.fractional(context.root.point)
    parts = [part for part in knapsacks.independent_parts() if fractional[part[1]].any()]
    return sorted(parts, key=lambda part: len(part[1]))


def _profit_on_binaries(problem: Problem) -> Floats:
    """The binaries' profits, seen through any variable that only stands for a sum of them."""
    matrix, profit = problem.system.matrix, problem.profit.copy()
    in_one_row = matrix.column_sums(matrix.value != 0) == 1
    best_bound = np.where(profit > 0, problem.system.upper, problem.system.lower)
    stands_for_sum = ~problem.items & np.isnan(problem.held) & (profit != 0) & in_one_row
    for entry in np.flatnonzero(stands_for_sum[matrix.column]):
        row, column = matrix.row[entry], matrix.column[entry]
        is_equation = problem.system.row_lower[row] == problem.system.row_upper[row]
        if is_equation or math.isinf(best_bound[column]):
            columns, values = matrix.entries(row)
            profit[columns] -= profit[column] / matrix.value[entry] * values
    return np.where(problem.items & np.isnan(problem.held), profit, 0.0)


def _others_matter(context: Context, knapsacks: Knapsacks, goal: Floats) -> bool:
    """Whether the LP would choose other binaries without the model's other variables."""
    alone = context.new_lp(knapsacks.as_system()).maximise(goal).value
    return not alone <= goal @ context.root.point + _tolerance(context.problem, alone)


def _bound_with(cuts: list[Inequality], context: Context) -> float:
    problem = context.problem
    lp = context.new_lp(problem.relaxation)
    lp.add_rows(*as_rows(cuts, problem.width))
    solution = lp.maximise(problem.profit)
    if np.isfinite([lp.system.lower, lp.system.upper]).all():
        return proved_maximum(lp.system, problem.profit, solution.duals)
    # Rounded duals prove nothing about unbounded variables. No cut rests on this value.
    return solution.value


def _tolerance(problem: Problem, value: float) -> float:
    return 1e-8 * (abs(value) + float(np.abs(problem.profit).sum()))
