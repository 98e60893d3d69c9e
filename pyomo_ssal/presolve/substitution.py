"""Substitutes the variables that rows define (aggregation), to reveal the knapsacks behind them.

With `spend == cost.x` and `spend <= budget`, the result is `cost.x <= budget`. A variable that is
neither binary nor fixed is defined by

- an equation, which every feasible point satisfies; or
- its only row, if the objective pushes it against that row and nothing else holds it back, as in
  maximising `worth` under `worth <= value.x`. Moving it until the row is tight keeps any point
  feasible, and makes it worth no less.

Either way, each feasible point stays feasible in the remaining variables, and is worth no less.

Rows and columns keep their numbers. A defined variable's column is emptied, and the row that
defined it then states its bounds. The arithmetic is exact, on the numbers as they were written, and
keeps their errors. A coefficient that cancels to within its error is zero. What else cancels is
added to its row's error.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.decimals import as_written
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem, Problem
from pyomo_ssal.presolve.inexact import ZERO, Inexact, inexact

#: Substitution stops after handling this many terms, which takes some tenths of a second.
_MOST_TERMS = 200_000
#: A pivot is not used if cancellation has left it with a larger relative error than this.
_MOST_PIVOT_ERROR = 1e-12
#: The key of the constant in `Terms`.
_CONSTANT = -1
#: The number of the objective among the rows.
_OBJECTIVE = -1

#: A linear expression, as a coefficient for each column.
Terms = dict[int, Inexact]


class Definition(NamedTuple):
    """Says that x[column] equals the sum of the `terms`, by this row."""

    column: int
    terms: Terms
    row: int


class Substituted(NamedTuple):
    """Holds a problem without its defined variables, and what is needed to restore them."""

    problem: Problem
    #: In the order of substitution. A definition may use variables that later ones define.
    definitions: list[Definition]
    #: The constant that substitution took out of the profit.
    offset: Inexact


def substitute_defined_variables(problem: Problem, clock: Clock) -> Substituted:
    substitution = _Substitution(problem)
    substitution.run(clock)
    return substitution.result()


def fill_in_defined_variables(point: Floats, definitions: Sequence[Definition]) -> None:
    """Compute each defined variable from the others, exactly, and store it in the point."""
    if not definitions:
        return
    exact = dict(enumerate(as_written(point)))
    exact[_CONSTANT] = 1
    for column, terms, _ in reversed(definitions):
        exact[column] = sum(a.value * exact[j] for j, a in terms.items() if exact[j])
        point[column] = exact[column]


class _Substitution:
    """Holds the rows and the objective while variables are eliminated one at a time."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        system, matrix = problem.system, problem.system.matrix
        #: The variables that may still be substituted.
        self._is_candidate = (
            ~problem.binary & np.isnan(problem.fixed_value) & (system.lower < system.upper)
        )
        #: For each candidate, the rows that held it at the start, and those that it has entered.
        self._rows_of = matrix.keep_entries(self._is_candidate[matrix.column]).transposed()
        self._new_rows_of: dict[int, set[int]] = {}
        self._sides = np.column_stack((system.row_lower, system.row_upper))
        self._error = system.error.copy()
        #: The current terms of each row that has been looked at. They replace the matrix's.
        self._exact_rows: dict[int, Terms] = {}
        self._terms_left = _MOST_TERMS
        self._definitions: list[Definition] = []

    def run(self, clock: Clock) -> None:
        waiting = deque(self._rows_that_may_define().tolist())
        while waiting and self._terms_left > 0:
            clock.check()
            row = waiting.popleft()
            if (column := self._variable_defined_by(row)) is not None:
                waiting.extend(self._substitute(column, row))

    def _rows_that_may_define(self) -> Ints:
        """Return the rows that pass a quick test on the original matrix."""
        problem, matrix = self._problem, self._problem.system.matrix
        is_candidate = self._is_candidate[matrix.column]
        has_candidate = matrix.row_sums(is_candidate) > 0
        continuous = matrix.row_sums(is_candidate & ~problem.integer[matrix.column])
        is_equation = self._sides[:, 0] == self._sides[:, 1]
        may_be_pushed = (problem.profit != 0) & (self._rows_of.lengths == 1)
        may_define = is_equation | (matrix.row_sums(may_be_pushed[matrix.column]) > 0)
        return np.flatnonzero(may_define & has_candidate & (continuous <= 1))

    def _variable_defined_by(self, row: int) -> int | None:
        """Return the variable that the row defines, or None.

        That is its only continuous candidate or, if it has none, the one integer of widest range.
        """
        problem = self._problem
        lower, upper = problem.system.lower, problem.system.upper
        terms = self._terms(row)
        candidates = [j for j in terms if j != _CONSTANT and self._is_candidate[j]]
        if continuous := [j for j in candidates if not problem.integer[j]]:
            candidates = continuous
        elif candidates:
            widest = max(upper[j] - lower[j] for j in candidates)
            candidates = [j for j in candidates if upper[j] - lower[j] == widest]
        if len(candidates) != 1:
            return None
        (column,) = candidates
        side = self._tight_side(column, row)
        if side is None or not self._can_pivot(column, terms, side):
            return None
        return column

    def _can_pivot(self, column: int, terms: Terms, side: Inexact) -> bool:
        """Whether solving for the variable magnifies no error, and leaves an integer integral."""
        pivot = terms[column]
        integer = self._problem.integer
        if pivot.error > _MOST_PIVOT_ERROR * abs(pivot.value):
            return False
        if not integer[column]:
            return True
        # Within its tolerance, a row of tiny numbers would let the integer take other values.
        return abs(pivot.value) > 2 * FEASIBILITY_TOLERANCE and all(
            a.value % pivot.value == 0 and (j == _CONSTANT or integer[j])
            for j, a in [*terms.items(), (_CONSTANT, side)]
        )

    def _tight_side(self, column: int, row: int) -> Inexact | None:
        """Return an equation's side, or the side that the variable is pushed against, or None."""
        lower, upper = self._sides[row]
        side = upper if lower == upper else self._side_pushed_against(column, row)
        if not math.isfinite(side):
            return None
        return inexact(np.array([side]))[0].plus(Inexact(0, self._error[row]))

    def _side_pushed_against(self, column: int, row: int) -> float:
        """Return the row's side that alone keeps the objective from pushing the variable further.

        Returns infinity if there is no such side. Moving the variable up to that side keeps any
        point feasible, and makes it worth no less. So the points that fall short can be left out.
        """
        system = self._problem.system
        profit = self._terms(_OBJECTIVE).get(column, ZERO).value
        own_bound = system.upper[column] if profit > 0 else system.lower[column]
        activity_rises = profit * self._terms(row)[column].value > 0
        lower, upper = self._sides[row]
        behind, ahead = (lower, upper) if activity_rises else (upper, lower)
        is_pushed = profit != 0 and math.isinf(own_bound) and math.isinf(behind)
        return ahead if is_pushed and self._rows_with(column) == {row} else math.inf

    def _substitute(self, column: int, row: int) -> list[int]:
        """Eliminate the variable by this row, and return the other rows that held it."""
        terms = dict(self._terms(row))
        side = self._tight_side(column, row)
        assert side is not None
        terms[_CONSTANT] = terms.get(_CONSTANT, ZERO).plus(side.negated())
        factor = terms.pop(column).inverse().negated()
        definition = {j: factor.times(a) for j, a in terms.items() if not a.is_exactly_zero}

        others = sorted(self._rows_with(column) - {row})
        for other in [*others, _OBJECTIVE]:
            if (multiple := self._terms(other).pop(column, None)) is not None:
                self._add(other, multiple, definition)
        for j in definition:
            if j != _CONSTANT and self._is_candidate[j]:
                self._new_rows_of.setdefault(j, set()).update(others)

        # The defining row now states the variable's bounds.
        self._exact_rows[row] = dict(definition)
        self._sides[row] = self._problem.system.lower[column], self._problem.system.upper[column]
        self._error[row] = 0.0
        self._is_candidate[column] = False
        self._definitions.append(Definition(column, definition, row))
        return others

    def _add(self, row: int, multiple: Inexact, definition: Terms) -> None:
        """Add a multiple of the definition to the row."""
        target = self._exact_rows[row]
        self._terms_left -= len(definition)
        for j, a in definition.items():
            target[j] = total = target.get(j, ZERO).plus(multiple.times(a))
            if j != _CONSTANT and total.may_be_zero:
                del target[j]

    def _rows_with(self, column: int) -> set[int]:
        return {*self._rows_of.entries(column)[0].tolist(), *self._new_rows_of.get(column, ())}

    def _terms(self, row: int) -> Terms:
        """Return the current terms of a row or the objective, and count a row's as work done."""
        if row not in self._exact_rows:
            if row == _OBJECTIVE:
                columns, values = Matrix.from_dense(self._problem.profit[None]).entries(0)
            else:
                columns, values = self._problem.system.matrix.entries(row)
            self._exact_rows[row] = dict(zip(columns.tolist(), inexact(values)))
        if row != _OBJECTIVE:
            self._terms_left -= len(self._exact_rows[row])
        return self._exact_rows[row]

    def result(self) -> Substituted:
        """Return the problem as it now stands, in floats. This can be called only once."""
        problem = self._problem
        if not self._definitions:
            return Substituted(problem, [], ZERO)
        objective = self._terms(_OBJECTIVE)
        del self._exact_rows[_OBJECTIVE]
        offset = objective.pop(_CONSTANT, ZERO)
        profit = np.zeros(problem.width)
        profit[list(objective)] = [float(a.value) for a in objective.values()]

        stays = np.ones(problem.width, dtype=bool)
        stays[[definition.column for definition in self._definitions]] = False
        reduced = replace(
            problem,
            system=self._system_in_floats(stays),
            profit=profit,
            constant=problem.constant + problem.sense * float(offset.value),
            integer=problem.integer & stays,
        )
        return Substituted(reduced, self._definitions, offset)

    def _system_in_floats(self, stays: Mask) -> LinearSystem:
        """Return the rows with constants moved to the sides, and defined variables at zero."""
        system = self._problem.system
        sides, error = self._sides.copy(), self._error.copy()
        rows = []
        for row, terms in self._exact_rows.items():
            constant = terms.pop(_CONSTANT, ZERO)
            if not constant.is_exactly_zero:
                finite = np.isfinite(sides[row])
                moved = [side.plus(constant.negated()) for side in inexact(sides[row, finite])]
                sides[row, finite] = [side.value for side in moved]
                error[row] += max((side.extra_error for side in moved), default=0.0)
            error[row] += sum(a.extra_error for a in terms.values())
            rows.append((np.array(list(terms)), np.array([a.value for a in terms.values()], float)))
        # The new rows are stacked below the matrix, and each is then taken in place of the old.
        order = np.arange(system.matrix.height)
        order[list(self._exact_rows)] = len(order) + np.arange(len(rows))
        matrix = system.matrix.stack(Matrix.from_rows(rows, system.matrix.width)).take_rows(order)
        lower, upper = np.where(stays, system.lower, 0.0), np.where(stays, system.upper, 0.0)
        return LinearSystem(matrix, sides[:, 0], sides[:, 1], lower, upper, error)
