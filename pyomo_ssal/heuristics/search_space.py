"""A problem as local search sees it: rows of one sense and size, groups, and followers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix, inner
from pyomo_ssal.core.decimals import ENDLESS, decimal_places
from pyomo_ssal.core.problem import LinearSystem, Problem
from pyomo_ssal.heuristics.implied_variables import Followers, find_followers
from pyomo_ssal.heuristics.interface import Guide
from pyomo_ssal.presolve.capacities import disjoint_rows

NO_GROUP = -1
#: Where profits have no last decimal place, a point must be better by this share to count.
_LEAST_GAIN = 1e-6


@dataclass(frozen=True)
class SearchSpace:
    """Maximise profit.x under rows x <= limit. Only free variables have entries.

    A group is a row that counts some integers, such as "each job goes to one machine". No two
    share a variable. Rows 2g and 2g + 1 are the upper and lower side of group g.
    """

    problem: Problem
    #: Each is divided by its typical coefficient.
    rows: Matrix
    limit: Floats
    #: Each row is the problem's row `source` times `factor`.
    source: Ints
    factor: Floats
    groups: int
    group_of: Ints

    @classmethod
    def of(cls, problem: Problem) -> SearchSpace:
        system = problem.relaxation
        system = system.given(np.where(system.lower < system.upper, np.nan, system.lower))
        groups = _find_groups(system, problem.integer)
        matrix, limit, source, sign = system.sides
        most = np.where(matrix.value > 0, system.upper[matrix.column], system.lower[matrix.column])
        is_kept = (matrix.row_sums(matrix.value * most) > limit) & (matrix.lengths > 0)
        is_kept &= ~np.isin(source, groups)

        rising = np.sign(system.matrix.value[system.matrix.start[groups]])
        source = np.concatenate((groups.repeat(2), source[is_kept]))
        sign = np.concatenate((np.outer(rising, [1, -1]).ravel(), sign[is_kept]))
        rows, (row_lower, row_upper) = system.matrix.take_rows(source), system.widened
        factor = sign / typical_sizes(rows)
        members = system.matrix.take_rows(groups)
        group_of = np.full(problem.width, NO_GROUP)
        group_of[members.column] = members.row
        return cls(
            problem=problem,
            rows=rows.with_values(rows.value * factor[rows.row]),
            limit=factor * np.where(sign > 0, row_upper[source], row_lower[source]),
            source=source,
            factor=factor,
            groups=len(groups),
            group_of=group_of,
        )

    @property
    def lower(self) -> Floats:
        return self.problem.relaxation.lower

    @property
    def upper(self) -> Floats:
        return self.problem.relaxation.upper

    @cached_property
    def is_free(self) -> Mask:
        return self.lower < self.upper

    @cached_property
    def profit(self) -> Floats:
        return self.problem.profit * self.is_free

    @cached_property
    def followers(self) -> Followers:
        may_follow = self.is_free & (self.group_of == NO_GROUP)
        if self.has_level:
            may_follow &= ~self.problem.in_objective
        return find_followers(self.rows, self.profit, self.problem.integer, may_follow)

    @cached_property
    def is_decision(self) -> Mask:
        return self.is_free & (self.followers.push == 0)

    @property
    def has_level(self) -> bool:
        """Whether the objective is one variable, such as a makespan."""
        return np.count_nonzero(self.problem.in_objective) == 1

    def is_better(self, point: Floats, other: Floats | None) -> bool:
        return other is None or inner(self.profit, point - other) > self.least_gain(other) / 2

    def least_gain(self, point: Floats) -> float:
        """By how much the next point should be better."""
        return self._grain or _LEAST_GAIN * (inner(np.abs(self.profit), np.abs(point)) or 1.0)

    @cached_property
    def _grain(self) -> float:
        """A level is likely to move in the last decimal place of the rows that bound it."""
        problem, matrix = self.problem, self.problem.system.matrix
        if problem.integer[problem.in_objective].all():
            return problem.objective_granularity
        if not self.has_level or np.count_nonzero(self.is_free & ~problem.integer) > 1:
            return 0.0
        level = matrix.row_sums(matrix.value * problem.in_objective[matrix.column])[matrix.row]
        places = decimal_places(matrix.value[level != 0] / level[level != 0]).max(initial=0)
        return 0.0 if places == ENDLESS else float(np.abs(self.profit).max()) / 10.0**places

    def prices(self, guide: Guide) -> Floats:
        """What the LP would pay for one more unit of each row."""
        return np.maximum(guide.duals[self.source] / self.factor, 0.0)


def typical_sizes(rows: Matrix) -> Floats:
    """The geometric mean of each row's coefficients, which a big M moves but little."""
    return np.exp(rows.row_sums(np.log(np.abs(rows.value))) / np.maximum(rows.lengths, 1))


def _find_groups(system: LinearSystem, integer: Mask) -> Ints:
    """Equations first, then demands, then rows that allow one at most; the longest of each."""
    matrix = system.matrix
    rows = np.flatnonzero(matrix.lengths > 1)
    first = np.ones(matrix.height)
    first[rows] = matrix.value[matrix.start[rows]]
    is_odd = (matrix.value != first[matrix.row]) | ~integer[matrix.column]
    least, most = np.sort([system.row_lower / first, system.row_upper / first], axis=0)
    is_long = matrix.lengths > 2
    counts = (least == most) | is_long & ((least > 0) | (most == 1))
    rows = rows[(counts & (matrix.row_sums(is_odd) == 0))[rows]]
    rows = rows[np.lexsort((-matrix.lengths[rows], least[rows] <= 0, least[rows] != most[rows]))]
    return disjoint_rows(matrix, rows)
