"""Seeing the knapsack however it is spelled: helper variables go, and rows give bounds.

Rows and columns keep their numbers. A helper's column is emptied, and the row that defined it
then states the helper's bounds. The arithmetic is exact, on the numbers as they were written.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.core.bounds import tighten
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.decimals import as_written
from pyomo_ssal.core.problem import LinearSystem, Problem

#: Substituting stops after so many terms, which take some tenths of a second.
_MOST_TERMS = 200_000
#: The key of the constant in a sum of terms, and the number of the objective among the rows.
_CONSTANT, _OBJECTIVE = -1, -1

Terms = dict[int, Any]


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

    @property
    def defining_rows(self) -> Ints:
        return np.array([definition.row for definition in self.definitions], np.int64)

    @property
    def rests_on(self) -> Ints:
        """The rows that were used to change others, or bounds."""
        return np.union1d(self.bounding_rows, self.defining_rows)

    def with_helpers(self, point: Floats) -> Floats:
        """The model's own point for one of the presolved problem."""
        exact = dict(enumerate(as_written(point))) | {_CONSTANT: 1} if self.definitions else {}
        point = point.copy()
        for column, terms, _ in reversed(self.definitions):
            point[column] = exact[column] = sum(a * exact[j] for j, a in terms.items() if exact[j])
        return point


def presolve(problem: Problem, clock: Clock) -> Presolved:
    if problem.binary.all():
        return Presolved(problem, [], np.zeros(0, np.int64))
    substitution = _Substitution(problem)
    substitution.run(clock)
    problem = substitution.outcome()
    system, bounding_rows = tighten(problem.system, ~problem.binary, problem.integer)
    if np.any(system.lower > system.upper):  # The LP will say so, with a proof.
        system, bounding_rows = problem.system, bounding_rows[:0]
    binary = problem.integer & (system.lower >= 0) & (system.upper <= 1)
    problem = replace(problem, system=system, binary=binary)
    return Presolved(problem, substitution.definitions, bounding_rows)


class _Substitution:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        system = problem.system
        self._may_go = ~problem.binary & np.isnan(problem.held) & (system.lower < system.upper)
        self._rows_of = system.matrix.keep_entries(self._may_go[system.matrix.column]).transposed()
        self._sides = np.column_stack((system.row_lower, system.row_upper))
        #: The rows that have changed, and those into which a variable has come.
        self._changed: dict[int, Terms] = {}
        self._new_rows_of: dict[int, set[int]] = {}
        self._terms_left = _MOST_TERMS
        self.definitions: list[Definition] = []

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
        stays_whole = side % terms[helper] == 0 and all(
            a % terms[helper] == 0 and (j == _CONSTANT or problem.integer[j])
            for j, a in terms.items()
        )
        return helper if stays_whole or not problem.integer[helper] else None

    def _side_met(self, helper: int, row: int) -> Any:
        """An equation's side, or the one side that holds back a variable that the goal pushes."""
        lower, upper = self._sides[row]
        if lower != upper:
            system, profit = self._problem.system, self._terms(_OBJECTIVE).get(helper, 0)
            own_bound = system.upper[helper] if profit > 0 else system.lower[helper]
            upper, other = (
                (upper, lower) if profit * self._terms(row)[helper] > 0 else (lower, upper)
            )
            is_pushed = profit and math.isinf(own_bound) and math.isinf(other)
            if not is_pushed or self._rows_with(helper) != {row}:
                return None
        return as_written(np.array([upper]))[0] if math.isfinite(upper) else None

    def _substitute(self, helper: int, row: int) -> list[int]:
        """Returns the rows that changed."""
        terms = dict(self._terms(row))
        terms[_CONSTANT] = terms.get(_CONSTANT, 0) - self._side_met(helper, row)
        pivot = terms.pop(helper)
        factor = -pivot if abs(pivot) == 1 else -1 / Fraction(pivot)
        definition = {j: factor * a for j, a in terms.items() if a}
        others = sorted(self._rows_with(helper) - {row})
        for other in [*others, _OBJECTIVE]:
            target = self._terms(other)
            if multiple := target.pop(helper, 0):
                self._terms_left -= len(definition)
                for j, a in definition.items():
                    target[j] = target.get(j, 0) + multiple * a
                    if not target[j]:
                        del target[j]
        for j in definition:
            if j != _CONSTANT and self._may_go[j]:
                self._new_rows_of.setdefault(j, set()).update(others)
        self._changed[row] = dict(definition)
        self._sides[row] = self._problem.system.lower[helper], self._problem.system.upper[helper]
        self._may_go[helper] = False
        self.definitions.append(Definition(helper, definition, row))
        return others

    def _rows_with(self, column: int) -> set[int]:
        return {*self._rows_of.entries(column)[0].tolist(), *self._new_rows_of.get(column, ())}

    def _terms(self, row: int) -> Terms:
        if row not in self._changed:
            problem = self._problem
            goal = Matrix.from_dense(problem.profit[None]) if row == _OBJECTIVE else None
            columns, values = goal.entries(0) if goal else problem.system.matrix.entries(row)
            self._changed[row] = dict(zip(columns.tolist(), as_written(values)))
        self._terms_left -= len(self._changed[row]) * (row != _OBJECTIVE)
        return self._changed[row]

    def outcome(self) -> Problem:
        problem, system = self._problem, self._problem.system
        if not self.definitions:
            return problem
        goal = self._terms(_OBJECTIVE)
        del self._changed[_OBJECTIVE]
        constant = problem.constant + problem.sense * float(goal.pop(_CONSTANT, 0))
        profit = np.zeros(problem.width)
        profit[list(goal)] = list(map(float, goal.values()))

        sides, rows = self._sides.copy(), []
        for row, terms in self._changed.items():
            if shift := terms.pop(_CONSTANT, 0):
                finite = np.isfinite(sides[row])
                sides[row, finite] = [side - shift for side in as_written(sides[row, finite])]
            rows.append((np.array(list(terms)), np.array(list(terms.values()), dtype=float)))
        order = np.arange(system.matrix.height)
        order[list(self._changed)] = len(order) + np.arange(len(rows))
        matrix = system.matrix.stack(Matrix.from_rows(rows, problem.width)).take_rows(order)

        stays = np.ones(problem.width, dtype=bool)
        stays[[definition.column for definition in self.definitions]] = False
        lower, upper = (np.where(stays, bound, 0.0) for bound in (system.lower, system.upper))
        return replace(
            problem,
            system=LinearSystem(matrix, sides[:, 0], sides[:, 1], lower, upper),
            profit=profit,
            constant=constant,
            integer=problem.integer & stays,
        )
