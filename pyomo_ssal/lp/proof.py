"""Proves bounds, infeasibility and unboundedness from unscaled data, whatever the solver said."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Matrix
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem
from pyomo_ssal.lp.interface import LPFactory, LPSolution
from pyomo_ssal.lp.scaling import column_scales, row_scales
from pyomo_ssal.presolve.bound_tightening import tighten


def proved_maximum(system: LinearSystem, profit: Floats, duals: Floats) -> float:
    """Return an upper bound on profit.x over the system, by weak duality.

    For any y, profit.x = y.Ax + (profit - A'y).x. Each term of the first sum is bounded by a
    side of its row, and each term of the second by a bound of its variable. Good duals make
    this tight; wrong ones only make it weak, or infinite.
    """
    matrix, (row_lower, row_upper) = system.matrix, system.widened
    side = np.where(duals > 0, row_upper, row_lower)
    usable = np.isfinite(side)  # Any y will do, so one whose side is infinite is taken as zero.
    duals, side = np.where(usable, duals, 0.0), np.where(usable, side, 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        products = matrix.value * duals[matrix.row]
        reduced = profit - matrix.column_sums(products)
        size = np.abs(profit) + matrix.column_sums(np.abs(products))
        error = rounding_margin(matrix.column_sums(products != 0), size)
        # The exact reduced cost lies within this error. Its product with the variable is bilinear,
        # and so is largest at one of four corners.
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


def proved_bound(system: LinearSystem, profit: Floats, solution: LPSolution) -> float:
    """Return the LP's value as far as it can be proved, also where variables lack bounds.

    A feasible point either has at most the solver's value v, or satisfies profit.x >= v. With that
    row, the rows imply bounds that the variables do not state, and weak duality can use those. So
    the larger of v and the bound that results holds for every feasible point.
    """
    bound = proved_maximum(system, profit, solution.duals)
    if not solution.optimal or bound <= solution.value + 1e-12 * abs(solution.value):
        return bound
    better = system.with_rows(Matrix.from_dense(-profit[None]), np.array([-solution.value]))
    bound_if_better = _maximum_under_implied_bounds(system, better, profit, solution.duals)
    return min(bound, max(solution.value, bound_if_better))


def aggregated_rows(system: LinearSystem, multipliers: Floats) -> LinearSystem:
    """Return an aggregated row for each vector of multipliers, which must not be negative.

    The system's rows must have only upper sides, so every feasible point satisfies such a sum. Its
    right-hand side is raised by the most that rounding can move it within the variables' bounds.
    """
    matrix = system.matrix
    reach = np.maximum(np.abs(system.lower), np.abs(system.upper))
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
    """Return a multiplier for each of `system.sides`, as a candidate proof of infeasibility.

    They are the duals of the elastic LP, in which each row may be violated at a cost.
    """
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
    """Whether the system is proved infeasible, even with each row widened by solvers' tolerance.

    This is Farkas's lemma: if weak duality bounds the objective 0 below zero, no point is feasible.
    """
    if np.any(system.lower > system.upper + FEASIBILITY_TOLERANCE):
        return True
    matrix, limit, _, _ = system.sides
    widened = LinearSystem.at_most(
        matrix, limit + FEASIBILITY_TOLERANCE, system.lower, system.upper
    )
    duals = farkas_multipliers(system, new_lp)
    return _maximum_under_implied_bounds(widened, widened, np.zeros(matrix.width), duals) < 0


def is_unbounded(system: LinearSystem, profit: Floats, new_lp: LPFactory) -> bool:
    """Whether the LP is shown to be unbounded, by a feasible point and a ray that adds profit.

    Both come from the solver, and are checked on the unscaled rows.
    """

    def recession(limit: Floats, at_most: Floats | float) -> Floats:
        """Return a side or bound for rays: zero where it is finite, and else `at_most` in size."""
        return np.where(np.isfinite(limit), 0.0, np.copysign(at_most, limit))

    step = column_scales(system)
    cone = LinearSystem(
        system.matrix,
        recession(system.row_lower, np.inf),
        recession(system.row_upper, np.inf),
        recession(system.lower, step),
        recession(system.upper, step),
        np.zeros_like(system.error),
    )
    ray = new_lp(cone).maximise(profit)
    start = new_lp(system).maximise(0 * profit)
    return bool(
        ray.value > 1e-9 * (np.abs(profit) @ np.abs(ray.point))
        and cone.holds_at(ray.point, tolerance=0)
        and start.optimal
        and system.holds_at(start.point, FEASIBILITY_TOLERANCE)
    )


def _maximum_under_implied_bounds(
    system: LinearSystem, implying: LinearSystem, profit: Floats, duals: Floats
) -> float:
    """Bound profit.x over the points of `system` that also satisfy `implying`.

    All of those lie within the bounds that propagation derives from `implying`. If these cross,
    there is no such point.
    """
    everything = np.ones(system.matrix.width, dtype=bool)
    box = tighten(implying, wanted=everything, integer=~everything).system
    if np.any(box.lower > box.upper):
        return -math.inf
    return proved_maximum(replace(system, lower=box.lower, upper=box.upper), profit, duals)
