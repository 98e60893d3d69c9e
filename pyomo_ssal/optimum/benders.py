"""Projects a few continuous variables away by Benders's cuts, which are knapsacks over integers.

The knapsacks hold at every feasible point whose profit reaches a given level. Any sum of the rows
and of  profit.x >= level,  with multipliers that are not negative, holds at such points. Where the
multipliers are the duals of an LP over the continuous variables alone, those variables cancel.
Whatever fails to cancel moves to its most favourable bound, so wrong duals only give a weak row.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Matrix
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem, Problem, tolerance_scales
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.lp.proof import aggregated_rows, farkas_multipliers
from pyomo_ssal.presolve.bound_tightening import tighten
from pyomo_ssal.presolve.projection import project

#: Rows are scaled up by this, so that the projection's absolute tolerance is lost beside them.
_MAGNIFICATION = 2.0**30


class Benders:
    """Solves the Benders subproblem, and keeps a pool of cuts that can be stated for any level.

    A row is *mixed* if it holds a continuous variable, and *pure* otherwise.
    """

    def __init__(self, problem: Problem, new_lp: LPFactory) -> None:
        self._problem = problem
        self._new_lp = new_lp
        system = problem.relaxation.one_sided
        is_free = system.lower < system.upper
        #: The columns of the free integer variables.
        self.integers = np.flatnonzero(is_free & problem.integer)
        self._is_continuous = is_free & ~problem.integer
        is_mixed = system.matrix.row_sums(self._is_continuous[system.matrix.column]) > 0
        self._mixed = system.take_rows(np.flatnonzero(is_mixed))
        self._pure = self._as_knapsacks(system.take_rows(np.flatnonzero(~is_mixed)), for_cuts=True)
        #: Each cut is a multiplier for every mixed row, and last one for the objective.
        self._pool: list[Floats] = []

    def __len__(self) -> int:
        return len(self._pool)

    def complete(self, point: Floats, tightening: Floats | float = 0.0) -> Floats | None:
        """Return the point with the best continuous values for its integers, or None if none fit.

        Either way a cut joins the pool: an optimality cut or a feasibility cut. `tightening` is
        taken off the right-hand sides of the mixed rows.
        """
        mixed = self._mixed
        columns = np.flatnonzero(self._is_continuous)
        point = np.where(self._is_continuous, 0.0, point)
        system = LinearSystem.at_most(
            mixed.matrix.take_columns(columns),
            mixed.row_upper - mixed.matrix.times(point) - tightening,
            mixed.lower[columns],
            mixed.upper[columns],
        )
        solution = self._new_lp(system).maximise(self._problem.profit[columns])
        duals = solution.duals if solution.optimal else farkas_multipliers(system, self._new_lp)
        multipliers = np.append(np.maximum(duals, 0), float(solution.optimal))
        if not any(np.allclose(multipliers, known, rtol=1e-12, atol=0) for known in self._pool):
            self._pool.append(multipliers)
        # An overrun of a cent comes out with its row's rounding noise, which a large penalty would
        # magnify. So a value within that noise of a short decimal is rounded to it.
        size = mixed.matrix.row_sums(np.abs(mixed.matrix.value * point[mixed.matrix.column]))
        noise = (rounding_margin(0, 2 * size) + mixed.error).max(initial=0)
        rounded = np.round(solution.point, 6)
        is_noise = np.abs(rounded - solution.point) <= min(noise, FEASIBILITY_TOLERANCE / 10)
        point[columns] = np.where(is_noise, rounded, solution.point)
        return point if solution.optimal else None

    def seed(self, point: Floats) -> None:
        """Fill the pool with the cuts near an LP point.

        The subproblem is solved with every row eased a little, and then with each in turn
        tightened.
        """
        matrix = self._mixed.matrix
        integer_sizes = np.where(self._is_continuous[matrix.column], 0.0, np.abs(matrix.value))
        step = 0.1 * matrix.row_maxima(integer_sizes)
        self.complete(point, -step)
        for row in np.flatnonzero(step):
            self.complete(point, np.where(np.arange(len(step)) == row, step, -step))

    def knapsacks(self, level: float) -> tuple[Knapsacks, Knapsacks]:
        """Return the pool's cuts for this level, and the same followed by the pure rows.

        Both are over `integers`, counted from their lower bounds.
        """
        objective_row = Matrix.from_dense(-self._problem.profit[None])
        system = self._mixed.with_rows(objective_row, np.array([-level]))
        # Rows that contradict each other by less than our check can see still leave points.
        box = tighten(system.as_checked, self._is_continuous, self._problem.integer).system
        if np.any(box.lower > box.upper):  # No point reaches the level.
            impossible = Matrix.from_dense(np.ones((1, len(self.integers))))
            pooled = Knapsacks(impossible, -np.ones(1), self._pure.span)
        else:
            in_box = replace(system, lower=box.lower, upper=box.upper)
            pooled = self._as_knapsacks(self._sums(in_box), for_cuts=False)
        return pooled, pooled.stack(self._pure)

    def _sums(self, system: LinearSystem) -> LinearSystem:
        """Return the pool's sums of the system's rows, whose last row is the objective.

        A sum without the objective says what is feasible, so its rows keep their tolerance.
        """
        multipliers = _MAGNIFICATION * np.array(self._pool)
        sums = aggregated_rows(system, multipliers)
        is_feasibility_cut = multipliers[:, -1] == 0
        tolerance = FEASIBILITY_TOLERANCE * multipliers @ tolerance_scales(system.matrix)
        tolerance = np.where(is_feasibility_cut, tolerance, 0.0)
        return replace(sums, row_upper=sums.row_upper + tolerance)

    def _as_knapsacks(self, system: LinearSystem, for_cuts: bool) -> Knapsacks:
        problem = replace(
            self._problem, system=system, fixed_value=np.full(len(system.lower), np.nan)
        )
        knapsacks = project(
            problem, problem.bounded_integers, for_cuts, keeps_empty_rows=True
        ).knapsacks
        return knapsacks.take_columns(self.integers).in_lowest_terms()


def row_with_largest_dual(knapsacks: Knapsacks, among_first: int, new_lp: LPFactory) -> int:
    """Return the row that restricts the LP most, of the first `among_first`.

    That row has the largest scaled dual in an LP that maximises the least slack of those rows.
    """
    weights, system = knapsacks.weights, knapsacks.as_system()
    # One more variable is the slack, in units of each row's largest weight.
    size = weights.row_maxima(np.abs(weights.value))
    size[among_first:] = 0.0
    with_slack = replace(
        system,
        matrix=weights.transposed().stack(Matrix.from_dense(size[None])).transposed(),
        lower=np.append(system.lower, -system.upper.sum()),
        upper=np.append(system.upper, system.upper.sum()),
    )
    duals = new_lp(with_slack).maximise(np.append(np.zeros(knapsacks.width), 1.0)).duals
    return int(np.argmax((duals * size)[:among_first]))
