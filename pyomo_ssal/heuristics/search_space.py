"""Restates a problem for local search, with scaled `<=` rows, groups and implied variables."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix, inner
from pyomo_ssal.core.decimals import NOT_DECIMAL, decimal_places
from pyomo_ssal.core.problem import LinearSystem, Problem
from pyomo_ssal.heuristics.implied_variables import ImpliedVariables, find_implied_variables
from pyomo_ssal.heuristics.interface import RootSolution
from pyomo_ssal.presolve.capacities import disjoint_rows

NO_GROUP = -1
#: Where profits have no last decimal place, a solution must be better by this share to count.
_LEAST_IMPROVEMENT = 1e-6


@dataclass(frozen=True)
class SearchSpace:
    """Holds the problem "maximise profit.x subject to rows x <= limit", over the free variables.

    A group is a cardinality constraint on some integers, such as "each job goes to one machine".
    No two share a variable. Rows 2g and 2g + 1 are the upper and lower side of group g.
    """

    problem: Problem
    #: Each row is divided by its typical coefficient. Fixed variables have no entries.
    rows: Matrix
    limit: Floats
    #: Each row is the problem's row `source` times `factor`.
    source: Ints
    factor: Floats
    #: The number of groups, and each variable's group or `NO_GROUP`.
    groups: int
    group_of: Ints

    @classmethod
    def of(cls, problem: Problem) -> SearchSpace:
        """Build the search space of a problem, with its fixed variables taken out of the rows."""
        system = problem.relaxation
        system = system.given(np.where(system.lower < system.upper, np.nan, system.lower))
        groups = _find_groups(system, problem.integer)
        matrix, limit, source, sign = system.sides
        worst = np.where(matrix.value > 0, system.upper[matrix.column], system.lower[matrix.column])
        can_be_violated = (matrix.row_sums(matrix.value * worst) > limit) & (matrix.lengths > 0)
        is_kept = can_be_violated & ~np.isin(source, groups)

        # Both sides of each group come first: one with coefficients of 1, then one with -1.
        group_sign = np.sign(system.matrix.value[system.matrix.start[groups]])
        source = np.concatenate((groups.repeat(2), source[is_kept]))
        sign = np.concatenate((np.outer(group_sign, [1, -1]).ravel(), sign[is_kept]))
        rows = system.matrix.take_rows(source)
        row_lower, row_upper = system.widened
        factor = sign / typical_sizes(rows)
        members = system.matrix.take_rows(groups)
        group_of = np.full(problem.width, NO_GROUP, np.int64)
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
    def implied(self) -> ImpliedVariables:
        is_eligible = self.is_free & (self.group_of == NO_GROUP)
        if self.has_objective_variable:
            is_eligible &= ~self.problem.in_objective
        return find_implied_variables(self.rows, self.profit, self.problem.integer, is_eligible)

    @cached_property
    def is_decision(self) -> Mask:
        """Marks the variables that local search decides: those neither fixed nor implied."""
        return self.is_free & (self.implied.direction == 0)

    @property
    def has_objective_variable(self) -> bool:
        """Whether the objective is a single variable, such as a makespan."""
        return np.count_nonzero(self.problem.in_objective) == 1

    def is_better(self, solution: Floats, other: Floats | None) -> bool:
        """Whether the solution beats the other by more than noise, or there is no other."""
        if other is None:
            return True
        return inner(self.profit, solution - other) > self.least_improvement(other) / 2

    def least_improvement(self, solution: Floats) -> float:
        """Return by how much the next solution should beat this one."""
        if self._objective_step:
            return self._objective_step
        return _LEAST_IMPROVEMENT * (inner(np.abs(self.profit), np.abs(solution)) or 1.0)

    @cached_property
    def _objective_step(self) -> float:
        """The profit is likely to move in multiples of this step. It is zero if none is known.

        A continuous objective variable moves in the last decimal place of the rows that bound it,
        if all other variables are integers.
        """
        problem, matrix = self.problem, self.problem.system.matrix
        if problem.integer[problem.in_objective].all():
            return problem.objective_granularity
        if not self.has_objective_variable or np.count_nonzero(self.is_free & ~problem.integer) > 1:
            return 0.0
        # For each entry, the objective variable's coefficient in the same row.
        pivot = matrix.row_sums(matrix.value * problem.in_objective[matrix.column])[matrix.row]
        places = decimal_places(matrix.value[pivot != 0] / pivot[pivot != 0]).max(initial=0)
        return 0.0 if places == NOT_DECIMAL else float(np.abs(self.profit).max()) / 10.0**places

    def multipliers(self, guide: RootSolution) -> Floats:
        """Return the LP's dual value for each of these scaled rows."""
        return np.maximum(guide.duals[self.source] / self.factor, 0.0)


def typical_sizes(rows: Matrix) -> Floats:
    """Return the geometric mean of each row's coefficients, which a big M moves but little."""
    return np.exp(rows.row_sums(np.log(np.abs(rows.value))) / np.maximum(rows.lengths, 1))


def _find_groups(system: LinearSystem, integer: Mask) -> Ints:
    """Return rows that only count integers, and of which no two share a variable.

    Equations go first, then covering rows, then rows that allow at most one; of each, the longest.
    """
    matrix = system.matrix
    rows = np.flatnonzero(matrix.lengths > 1)
    coefficient = np.ones(matrix.height)
    coefficient[rows] = matrix.value[matrix.start[rows]]
    is_irregular = (matrix.value != coefficient[matrix.row]) | ~integer[matrix.column]
    is_cardinality = matrix.row_sums(is_irregular) == 0
    least, most = np.sort([system.row_lower / coefficient, system.row_upper / coefficient], axis=0)
    is_equation, is_covering, is_packing = least == most, least > 0, most == 1
    is_useful = is_equation | ((matrix.lengths > 2) & (is_covering | is_packing))
    rows = rows[(is_cardinality & is_useful)[rows]]
    rows = rows[np.lexsort((-matrix.lengths[rows], ~is_covering[rows], ~is_equation[rows]))]
    return disjoint_rows(matrix, rows)
