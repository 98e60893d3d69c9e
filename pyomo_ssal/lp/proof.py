"""Bounds and verdicts that hold whatever the LP solver said, from the unscaled data."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Matrix
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem
from pyomo_ssal.lp.interface import LPFactory, Solution
from pyomo_ssal.lp.scaling import column_scales, row_scales
from pyomo_ssal.presolve.bound_tightening import tighten


def proved_maximum(system: LinearSystem, profit: Floats, duals: Floats) -> float:
    """Bound profit.x by weak duality.

    For any y, profit.x = y.Ax + (profit - A'y).x. Each term of the first sum is bounded by a
    side of its row, and each term of the second by a bound of its variable. Good duals make
    this tight; wrong ones only make it weak, or infinite.
    """
    matrix, (row_lower, row_upper) = system.matrix, system.widened
    side = np.where(duals > 0, row_upper, row_lower)
    usable = np.isfinite(side)
    duals, side = np.where(usable, duals, 0.0), np.where(usable, side, 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        priced = matrix.value * duals[matrix.row]
        reduced = profit - matrix.column_sums(priced)
        size = np.abs(profit) + matrix.column_sums(np.abs(priced))
        error = rounding_margin(matrix.column_sums(priced != 0), size)
        corners = [
            np.where(slope == 0, 0.0, slope * bound)
            for slope in (reduced - error, reduced + error)
            for bound in (system.lower, system.upper)
        ]
        terms = np.concatenate((duals * side, np.max(corners, axis=0)))
        terms = terms[terms != 0]
        magnitude = np.abs(terms).sum()
    if not np.isfinite(magnitude):
        return math.inf
    return float(math.fsum(terms.tolist()) + rounding_margin(0, magnitude))


def proved_bound(system: LinearSystem, profit: Floats, solution: Solution) -> float:
    """The LP's value as far as it can be proved, also where variables lack bounds.

    A point that beats the solver's value satisfies one more row, and with it the rows imply
    bounds that the variables do not state.
    """
    bound = proved_maximum(system, profit, solution.duals)
    if not solution.optimal or bound <= solution.value + 1e-12 * abs(solution.value):
        return bound
    better = system.with_rows(Matrix.from_dense(-profit[None]), np.array([-solution.value]))
    return min(bound, max(solution.value, _in_implied_box(system, better, profit, solution.duals)))


def summed(system: LinearSystem, multipliers: Floats) -> LinearSystem:
    """Sums of rows that have only upper sides, each raised by as much as rounding can move it."""
    matrix, reach = system.matrix, np.maximum(np.abs(system.lower), np.abs(system.upper))
    rows = [matrix.column_sums(matrix.value * each[matrix.row]) for each in multipliers]
    _, limit = system.widened
    size = np.abs(limit) + matrix.row_sums(np.abs(matrix.value) * reach[matrix.column])
    magnitude = np.array([each[each > 0] @ size[each > 0] for each in multipliers])
    terms = np.count_nonzero(multipliers, axis=1)
    limits = multipliers @ limit + rounding_margin(terms, magnitude)
    return LinearSystem.at_most(
        Matrix.from_dense(np.array(rows)), limits, system.lower, system.upper
    )


def farkas_multipliers(system: LinearSystem, new_lp: LPFactory) -> Floats:
    """For each of `system.sides`, its dual in an LP in which it may be violated at a price."""
    sides = system.sides
    rows, width = len(sides.limit), system.matrix.width
    violation = Matrix.from_lengths(
        np.ones(rows, int), np.arange(rows), -row_scales(sides.matrix, column_scales(system)), rows
    )
    elastic = LinearSystem.at_most(
        sides.matrix.transposed().stack(violation).transposed(),
        sides.limit,
        np.concatenate((system.lower, np.zeros(rows))),
        np.concatenate((system.upper, np.full(rows, np.inf))),
    )
    return new_lp(elastic).maximise(np.repeat([0.0, -1.0], [width, rows])).duals


def is_infeasible(system: LinearSystem, new_lp: LPFactory) -> bool:
    """By Farkas's lemma, and with every row as wide as a solver would take it."""
    if np.any(system.lower > system.upper + FEASIBILITY_TOLERANCE):
        return True
    matrix, limit, _, _ = system.sides
    widened = LinearSystem.at_most(
        matrix, limit + FEASIBILITY_TOLERANCE, system.lower, system.upper
    )
    duals = farkas_multipliers(system, new_lp)
    return _in_implied_box(widened, widened, np.zeros(matrix.width), duals) < 0


def is_unbounded(system: LinearSystem, profit: Floats, new_lp: LPFactory) -> bool:
    """Whether a feasible point and a profitable ray both check out."""

    def opened(limit: Floats, at_most: Floats | float) -> Floats:
        return np.where(np.isfinite(limit), 0.0, np.copysign(at_most, limit))

    step = column_scales(system)
    cone = LinearSystem(
        system.matrix,
        opened(system.row_lower, np.inf),
        opened(system.row_upper, np.inf),
        opened(system.lower, step),
        opened(system.upper, step),
        np.zeros_like(system.error),
    )
    ray, start = new_lp(cone).maximise(profit), new_lp(system).maximise(0 * profit)
    return bool(
        ray.value > 1e-9 * (np.abs(profit) @ np.abs(ray.point))
        and cone.holds_at(ray.point, tolerance=0)
        and start.optimal
        and system.holds_at(start.point, FEASIBILITY_TOLERANCE)
    )


def _in_implied_box(
    system: LinearSystem, implying: LinearSystem, profit: Floats, duals: Floats
) -> float:
    everything = np.ones(system.matrix.width, dtype=bool)
    box = tighten(implying, wanted=everything, integer=~everything).system
    if np.any(box.lower > box.upper):
        return -math.inf
    return proved_maximum(replace(system, lower=box.lower, upper=box.upper), profit, duals)
