"""Seeing the knapsack however it is spelled: helper variables go, and rows give bounds.

Rows and columns keep their numbers. A helper's column is emptied, and the row that defined it
then states the helper's bounds. The arithmetic is exact, on the numbers as they were written, and
keeps their errors. A coefficient that cancels to within its error is zero. What else cancels is
added to its row's error.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.decimals import as_written, rounding_margin
from pyomo_ssal.core.problem import FEASIBILITY_TOLERANCE, LinearSystem, Problem
from pyomo_ssal.presolve.bound_tightening import tighten
from pyomo_ssal.presolve.constant_terms import constant_part
from pyomo_ssal.presolve.inexact import ZERO, Inexact, inexact

#: Substituting stops after so many terms, which take some tenths of a second.
_MOST_TERMS = 200_000
#: A pivot that has cancelled so far that its error is this share of it is not used.
_ROUGHEST_PIVOT = 1e-12
#: The key of the constant in a sum of terms, and the number of the objective among the rows.
_CONSTANT, _OBJECTIVE = -1, -1

Terms = dict[int, Inexact]


class Definition(NamedTuple):
    column: int
    terms: Terms
    row: int


@dataclass(frozen=True)
class Presolved:
    #: Each feasible point satisfies its rows, and is worth no more in the model than here.
    problem: Problem
    definitions: list[Definition]
    bounding_rows: Ints
    #: What substituting took out of the profit. Beside a large constant it would lose its digits.
    offset: Inexact = ZERO
    #: Each of its variables counts this many for one of the model's.
    per_unit: Floats | float = 1.0
    #: The multiple of each row that was taken off the profit, if any was.
    multipliers: Floats | None = None

    def bound_in_model(self, bound: float) -> float:
        """From a bound on the presolved profit, one on the model's own."""
        margin = self.offset.error + rounding_margin(0, abs(bound) + self.offset.size)
        return bound + float(self.offset.value) + margin if math.isfinite(bound) else bound

    def lost_by_breaking_equations(self, point: Floats) -> float:
        """The most by which the point's profit in the model falls short of its profit here.

        Beside the offset, that is. It is zero if the point meets the equations that were taken off.
        """
        if self.multipliers is None:
            return 0.0
        system, rows = self.problem.system, np.flatnonzero(self.multipliers)
        terms = self.multipliers[rows] * (system.row_upper - system.matrix.times(point))[rows]
        return math.fsum(terms) + rounding_margin(0, np.abs(terms).sum())

    @property
    def defining_rows(self) -> Ints:
        return np.array([definition.row for definition in self.definitions], np.int64)

    @property
    def rests_on(self) -> Ints:
        """The rows that were used to change others, or bounds."""
        return np.union1d(self.bounding_rows, self.defining_rows)

    def without_helpers(self, point: Floats) -> Floats:
        """The presolved problem's point for one of the model."""
        point = point * self.per_unit
        point[[definition.column for definition in self.definitions]] = 0.0
        return point

    def with_helpers(self, point: Floats) -> Floats:
        """The model's own point for one of the presolved problem."""
        point = point / self.per_unit
        exact = dict(enumerate(as_written(point))) | {_CONSTANT: 1} if self.definitions else {}
        for column, terms, _ in reversed(self.definitions):
            exact[column] = sum(a.value * exact[j] for j, a in terms.items() if exact[j])
            point[column] = exact[column]
        return point


def presolve(problem: Problem, clock: Clock) -> Presolved:
    presolved = Presolved(problem, [], np.zeros(0, np.int64))
    if not problem.binary.all():
        presolved = _without_helpers(problem, clock)
    profit, multipliers, constant = constant_part(presolved.problem)
    if not multipliers.any():
        return presolved
    problem = presolved.problem
    shift = problem.sense * float(constant.value)
    return replace(
        presolved,
        problem=replace(problem, profit=profit, constant=problem.constant + shift),
        offset=presolved.offset.plus(constant),
        multipliers=multipliers,
    )


def _without_helpers(problem: Problem, clock: Clock) -> Presolved:
    substitution = _Substitution(problem)
    substitution.run(clock)
    problem = substitution.outcome()
    system, bounding_rows = tighten(
        problem.system, ~problem.binary, problem.integer, as_written=True
    )
    if np.any(system.lower > system.upper):  # The LP will say so, with a proof.
        system, bounding_rows = problem.system, bounding_rows[:0]
    binary = problem.integer & (system.lower >= 0) & (system.upper <= 1)
    problem = replace(problem, system=system, binary=binary)
    return Presolved(problem, substitution.definitions, bounding_rows, substitution.offset)


class _Substitution:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        system = problem.system
        self._may_go = (
            ~problem.binary & np.isnan(problem.fixed_value) & (system.lower < system.upper)
        )
        self._rows_of = system.matrix.keep_entries(self._may_go[system.matrix.column]).transposed()
        self._sides = np.column_stack((system.row_lower, system.row_upper))
        self._error = system.error.copy()
        #: The rows that have changed, and those into which a variable has come.
        self._changed: dict[int, Terms] = {}
        self._new_rows_of: dict[int, set[int]] = {}
        self._terms_left = _MOST_TERMS
        self.definitions: list[Definition] = []
        self.offset = ZERO

    def run(self, clock: Clock) -> None:
        waiting = deque(self._rows_that_may_define().tolist())
        while waiting and self._terms_left > 0:
            clock.check()
            row = waiting.popleft()
            if (helper := self._helper_in(row)) is not None:
                waiting.extend(self._substitute(helper, row))

    def _rows_that_may_define(self) -> Ints:
        problem, matrix = self._problem, self._problem.system.matrix
        is_open = self._may_go[matrix.column]
        continuous = matrix.row_sums(is_open & ~problem.integer[matrix.column])
        lone_profit = (problem.profit != 0) & (self._rows_of.lengths == 1)
        may_define = (self._sides[:, 0] == self._sides[:, 1]) | (
            matrix.row_sums(lone_profit[matrix.column]) > 0
        )
        return np.flatnonzero(may_define & (matrix.row_sums(is_open) > 0) & (continuous <= 1))

    def _helper_in(self, row: int) -> int | None:
        """The row's only continuous variable, or else its widest integer if that stays whole."""
        problem, terms = self._problem, self._terms(row)
        lower, upper = problem.system.lower, problem.system.upper
        candidates = [j for j in terms if j != _CONSTANT and self._may_go[j]]
        candidates = [j for j in candidates if not problem.integer[j]] or candidates
        if candidates and problem.integer[candidates[0]]:
            widest = max(upper[j] - lower[j] for j in candidates)
            candidates = [j for j in candidates if upper[j] - lower[j] == widest]
        if len(candidates) != 1 or (side := self._side_met(candidates[0], row)) is None:
            return None
        (helper,) = candidates
        return helper if self._can_pivot(helper, terms, side) else None

    def _can_pivot(self, helper: int, terms: Terms, side: Inexact) -> bool:
        """Dividing by the pivot must not magnify errors, and must leave an integer whole."""
        pivot, integer = terms[helper], self._problem.integer
        if pivot.error > _ROUGHEST_PIVOT * abs(pivot.value):
            return False
        if not integer[helper]:
            return True
        # Within its tolerance, a row of tiny numbers would let the integer take other values.
        return abs(pivot.value) > 2 * FEASIBILITY_TOLERANCE and all(
            a.value % pivot.value == 0 and (j == _CONSTANT or integer[j])
            for j, a in [*terms.items(), (_CONSTANT, side)]
        )

    def _side_met(self, helper: int, row: int) -> Inexact | None:
        """An equation's side, or the one side that holds back a variable that the goal pushes."""
        lower, upper = self._sides[row]
        side = upper if lower == upper else self._side_pushed_against(helper, row)
        if not math.isfinite(side):
            return None
        return inexact(np.array([side]))[0].plus(Inexact(0, self._error[row]))

    def _side_pushed_against(self, helper: int, row: int) -> float:
        """Infinite unless the goal pushes the helper, and nothing but this side holds it back.

        Moving it up to that side then keeps any point feasible, and makes it worth no less. So
        the points that fall short of the side can be left out.
        """
        system, profit = self._problem.system, self._terms(_OBJECTIVE).get(helper, ZERO).value
        own_bound = system.upper[helper] if profit > 0 else system.lower[helper]
        load_rises = profit * self._terms(row)[helper].value > 0
        behind, ahead = self._sides[row] if load_rises else self._sides[row][::-1]
        is_pushed = profit and math.isinf(own_bound) and math.isinf(behind)
        return ahead if is_pushed and self._rows_with(helper) == {row} else math.inf

    def _substitute(self, helper: int, row: int) -> list[int]:
        """Returns the rows that changed."""
        terms, side = dict(self._terms(row)), self._side_met(helper, row)
        assert side is not None
        terms[_CONSTANT] = terms.get(_CONSTANT, ZERO).plus(side.negated())
        factor = terms.pop(helper).inverse().negated()
        definition = {j: factor.times(a) for j, a in terms.items() if any(a)}
        others = sorted(self._rows_with(helper) - {row})
        for other in [*others, _OBJECTIVE]:
            if (multiple := self._terms(other).pop(helper, None)) is not None:
                self._add(other, multiple, definition)
        for j in definition:
            if j != _CONSTANT and self._may_go[j]:
                self._new_rows_of.setdefault(j, set()).update(others)
        self._changed[row], self._error[row] = dict(definition), 0.0
        self._sides[row] = self._problem.system.lower[helper], self._problem.system.upper[helper]
        self._may_go[helper] = False
        self.definitions.append(Definition(helper, definition, row))
        return others

    def _add(self, row: int, multiple: Inexact, definition: Terms) -> None:
        target = self._changed[row]
        self._terms_left -= len(definition)
        for j, a in definition.items():
            target[j] = total = target.get(j, ZERO).plus(multiple.times(a))
            if j != _CONSTANT and total.may_be_zero:
                del target[j]

    def _rows_with(self, column: int) -> set[int]:
        return {*self._rows_of.entries(column)[0].tolist(), *self._new_rows_of.get(column, ())}

    def _terms(self, row: int) -> Terms:
        if row not in self._changed:
            problem = self._problem
            goal = Matrix.from_dense(problem.profit[None]) if row == _OBJECTIVE else None
            columns, values = goal.entries(0) if goal else problem.system.matrix.entries(row)
            self._changed[row] = dict(zip(columns.tolist(), inexact(values)))
        self._terms_left -= len(self._changed[row]) * (row != _OBJECTIVE)
        return self._changed[row]

    def outcome(self) -> Problem:
        problem, system = self._problem, self._problem.system
        if not self.definitions:
            return problem
        goal = self._terms(_OBJECTIVE)
        del self._changed[_OBJECTIVE]
        self.offset = goal.pop(_CONSTANT, ZERO)
        constant = problem.constant + problem.sense * float(self.offset.value)
        profit = np.zeros(problem.width)
        profit[list(goal)] = [float(a.value) for a in goal.values()]

        sides, error, rows = self._sides.copy(), self._error.copy(), []
        for row, terms in self._changed.items():
            if any(shift := terms.pop(_CONSTANT, ZERO)):
                finite = np.isfinite(sides[row])
                moved = [side.plus(shift.negated()) for side in inexact(sides[row, finite])]
                sides[row, finite] = [side.value for side in moved]
                error[row] += max((side.extra_error for side in moved), default=0.0)
            error[row] += sum(a.extra_error for a in terms.values())
            rows.append((np.array(list(terms)), np.array([a.value for a in terms.values()], float)))
        order = np.arange(system.matrix.height)
        order[list(self._changed)] = len(order) + np.arange(len(rows))
        matrix = system.matrix.stack(Matrix.from_rows(rows, problem.width)).take_rows(order)

        stays = np.ones(problem.width, dtype=bool)
        stays[[definition.column for definition in self.definitions]] = False
        lower, upper = (np.where(stays, bound, 0.0) for bound in (system.lower, system.upper))
        return replace(
            problem,
            system=LinearSystem(matrix, sides[:, 0], sides[:, 1], lower, upper, error),
            profit=profit,
            constant=constant,
            integer=problem.integer & stays,
        )
