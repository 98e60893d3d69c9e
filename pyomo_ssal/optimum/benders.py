"""A few continuous variables, projected away: the knapsacks of the points worth a given level.

Any sum of the rows and of  profit.x >= level,  with multipliers that are not negative, holds at
such points. Where the multipliers are the duals of an LP over the continuous variables alone,
those variables cancel, and the sum is a knapsack over the integers (Benders's cut). Whatever
fails to cancel moves to its kindest bound, so wrong duals only give a weak row.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_ssal.core.arrays import Floats, Matrix
from pyomo_ssal.core.decimals import rounding_margin
from pyomo_ssal.core.knapsacks import Knapsacks, project
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem, Problem, tolerance_scales
from pyomo_ssal.lp.interface import LPFactory
from pyomo_ssal.lp.proof import farkas_multipliers, summed
from pyomo_ssal.presolve.bound_tightening import tighten

#: Rows are scaled up by this, so that the projection's absolute tolerance is lost beside them.
_MAGNIFICATION = 2.0**30


class Benders:
    def __init__(self, problem: Problem, new_lp: LPFactory) -> None:
        self._problem, self._new_lp = problem, new_lp
        system = problem.relaxation.one_sided
        is_free = system.lower < system.upper
        self.integers = np.flatnonzero(is_free & problem.integer)
        self._is_continuous = is_free & ~problem.integer
        is_mixed = system.matrix.row_sums(self._is_continuous[system.matrix.column]) > 0
        self._mixed = system.take_rows(np.flatnonzero(is_mixed))
        self._pure = self._as_knapsacks(system.take_rows(np.flatnonzero(~is_mixed)), for_cuts=True)
        #: Each holds a multiplier for every mixed row, and last that of the objective.
        self._pool: list[Floats] = []

    def __len__(self) -> int:
        return len(self._pool)

    def completed(self, point: Floats, strain: Floats | float = 0.0) -> Floats | None:
        """The point with the best continuous values, or None. Either way its cut joins the pool."""
        mixed, columns = self._mixed, np.flatnonzero(self._is_continuous)
        point = np.where(self._is_continuous, 0.0, point)
        system = LinearSystem.at_most(
            mixed.matrix.take_columns(columns),
            mixed.row_upper - mixed.matrix.times(point) - strain,
            mixed.lower[columns],
            mixed.upper[columns],
        )
        solution = self._new_lp(system).maximise(self._problem.profit[columns])
        duals = solution.duals if solution.optimal else farkas_multipliers(system, self._new_lp)
        multipliers = np.append(np.maximum(duals, 0), float(solution.optimal))
        if not any(np.allclose(multipliers, known, rtol=1e-12, atol=0) for known in self._pool):
            self._pool.append(multipliers)
        # An overrun of a cent is one but for the noise of its row, which a penalty would magnify.
        size = mixed.matrix.row_sums(np.abs(mixed.matrix.value * point[mixed.matrix.column]))
        noise = (rounding_margin(0, 2 * size) + mixed.error).max(initial=0)
        short = np.round(solution.point, 6)
        is_noise = np.abs(short - solution.point) <= min(noise, FEASIBILITY_TOLERANCE / 10)
        point[columns] = np.where(is_noise, short, solution.point)
        return point if solution.optimal else None

    def seed(self, point: Floats) -> None:
        """The cuts near an LP point: with every row eased a little, and with each one strained."""
        matrix = self._mixed.matrix
        step = 0.1 * matrix.row_maxima(np.abs(matrix.value) * ~self._is_continuous[matrix.column])
        self.completed(point, -step)
        for row in np.flatnonzero(step):
            self.completed(point, np.where(np.arange(len(step)) == row, step, -step))

    def knapsacks(self, level: float) -> tuple[Knapsacks, Knapsacks]:
        """Over `integers`, counted from their lower bounds: the pool's rows, and all rows."""
        worth = Matrix.from_dense(-self._problem.profit[None])
        system = self._mixed.with_rows(worth, np.array([-level]))
        # Rows that contradict each other by less than our check can see still leave points.
        box = tighten(system.as_checked, self._is_continuous, self._problem.integer).system
        if np.any(box.lower > box.upper):
            nothing = Matrix.from_dense(np.ones((1, len(self.integers))))
            pooled = Knapsacks(nothing, -np.ones(1), self._pure.span)
        else:
            in_box = replace(system, lower=box.lower, upper=box.upper)
            pooled = self._as_knapsacks(self._sums(in_box), for_cuts=False)
        return pooled, pooled.stack(self._pure)

    def _sums(self, system: LinearSystem) -> LinearSystem:
        """A sum without the objective says what is feasible, so its rows keep their tolerance."""
        multipliers = _MAGNIFICATION * np.array(self._pool)
        sums, is_about_feasibility = summed(system, multipliers), multipliers[:, -1] == 0
        tolerance = FEASIBILITY_TOLERANCE * multipliers @ tolerance_scales(system.matrix)
        return replace(sums, row_upper=sums.row_upper + is_about_feasibility * tolerance)

    def _as_knapsacks(self, system: LinearSystem, for_cuts: bool) -> Knapsacks:
        problem = replace(
            self._problem, system=system, fixed_value=np.full(len(system.lower), np.nan)
        )
        knapsacks = project(
            problem, problem.bounded_integers, for_cuts, keeps_empty_rows=True
        ).knapsacks
        return knapsacks.take_columns(self.integers).in_lowest_terms()


def dearest_row(knapsacks: Knapsacks, among_first: int, new_lp: LPFactory) -> int:
    """The row with the highest price in an LP that makes the most room in all the first rows."""
    weights, system = knapsacks.weights, knapsacks.as_system()
    size = weights.row_maxima(np.abs(weights.value)) * (np.arange(len(knapsacks)) < among_first)
    with_room = replace(
        system,
        matrix=weights.transposed().stack(Matrix.from_dense(size[None])).transposed(),
        lower=np.append(system.lower, -system.upper.sum()),
        upper=np.append(system.upper, system.upper.sum()),
    )
    duals = new_lp(with_room).maximise(np.append(np.zeros(knapsacks.width), 1.0)).duals
    return int(np.argmax((duals * size)[:among_first]))
