"""Turns the user's rules into constraints: limits and minimums on sums, and counts of rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.building import weighted_sum
from pyomo_ssal.files.tables.columns import Column
from pyomo_ssal.files.tables.doubts import doubt, first_few
from pyomo_ssal.files.tables.request import CountBounds, Request
from pyomo_ssal.files.tables.rows import Rows
from pyomo_ssal.files.tables.sheets import as_text, plain


def is_chosen(variable: VarData) -> bool:
    return (variable.value or 0) > 0.5


@dataclass(frozen=True)
class SumRule:
    """Holds a limit or a minimum on the sum of a column over the chosen rows."""

    column: Column
    #: The right-hand side of the constraint.
    amount: float
    constraint: ConstraintData

    def __str__(self) -> str:
        kind = "limit" if self.constraint.has_ub() else "minimum"
        return f"the {kind} of {self.column.shown(self.amount)} on {self.column.heading!r}"

    def warnings(self) -> Iterator[str]:
        """Yield a warning if the rule decides nothing or cannot be met, as after a wrong unit."""
        values, shown = self.column.values, self.column.shown
        least, most = values.clip(None, 0).sum(), values.clip(0).sum()
        if self.constraint.has_lb():
            if self.amount > most and not np.isclose(self.amount, most, atol=0):
                yield f"{self} cannot be met: no choice reaches over {shown(most)}."
        elif most <= self.amount:
            signs = " Are the signs right?" if least < 0 else ""
            yield f"{self} cannot bind: no choice uses over {shown(most)}.{signs}"
        elif 0 <= self.amount < values.min():
            yield f"{self} leaves no project: the least uses {shown(values.min())}."
        elif self.amount < least and not np.isclose(self.amount, least, atol=0):
            yield f"{self} cannot be met: no choice uses under {shown(least)}."


@dataclass(frozen=True)
class CountRule:
    """Holds bounds on the number of chosen rows, among all or among those with some value."""

    #: The heading and the value that define the group. Both are None for the count of all rows.
    column: str | None
    value: str | None
    bounds: CountBounds
    members: list[VarData]
    constraint: ConstraintData

    def chosen(self) -> int:
        """Return how many of the group's rows the model's solution chooses."""
        return sum(map(is_chosen, self.members))

    @property
    def subject(self) -> str:
        return "rows" if self.column is None else f"rows with {self.column} {self.value!r}"

    def __str__(self) -> str:
        return f"the count of {self.subject} ({self.bounds})"


def add_minimums(
    model: pyo.ConcreteModel, minimums: Mapping[str, tuple[Column, float]]
) -> list[SumRule]:
    """Add `model.minimum[column]`, if there are any minimums."""
    if not minimums:
        return []
    model.minimum = pyo.Constraint(list(minimums))
    variables, rules = list(model.x.values()), []
    for name, (column, amount) in minimums.items():
        model.minimum[name] = weighted_sum(column.values, variables) >= amount
        rules.append(SumRule(column, amount, model.minimum[name]))
    return rules


def add_counts(model: pyo.ConcreteModel, rows: Rows, request: Request) -> list[CountRule]:
    """Add `model.count` and `model.count_per[column, value]`, each only if it is asked for."""
    variables, rules = list(model.x.values()), []
    if request.count is not None:
        model.count = pyo.Constraint(expr=_count_within(request.count, variables))
        rules.append(CountRule(None, None, request.count, variables, model.count))
    groups = list(_counted_groups(rows, request))
    if groups:
        model.count_per = pyo.Constraint([(column, value) for column, value, _, _ in groups])
    for column, value, bounds, indices in groups:
        members = [variables[index] for index in indices]
        model.count_per[column, value] = _count_within(bounds, members)
        rules.append(CountRule(column, value, bounds, members, model.count_per[column, value]))
    return rules


def _count_within(bounds: CountBounds, members: list[VarData]) -> Any:
    ones = np.ones(len(members))
    if bounds.at_least == bounds.at_most:
        return weighted_sum(ones, members) == bounds.at_most
    return bounds.at_least, weighted_sum(ones, members), bounds.at_most


def _counted_groups(
    rows: Rows, request: Request
) -> Iterator[tuple[str, str, CountBounds, list[int]]]:
    """Yield the column, the value, the bounds and the projects' indices of each counted group.

    The count for one value takes the place of the count for each value of the same column.
    """
    place_of = rows.rectangle.place_of
    # The first spelling stands for a column that the user spells in several ways.
    columns = {place_of[column]: column for column, _ in reversed(list(request.count_per))}
    for place, column in sorted(columns.items()):
        groups: dict[str, list[int]] = {}
        for index, record in enumerate(rows.projects):
            if key := plain(record.at(place)):
                groups.setdefault(key, []).append(index)
        spelled = {key: as_text(rows.projects[each[0]].at(place)) for key, each in groups.items()}
        counts: dict[str | None, CountBounds] = {}
        for (name, value), bounds in request.count_per.items():
            if place_of[name] != place:
                continue
            wanted = None if value is None else plain(_as_cell(value))
            if wanted in counts:
                raise SSALError(f"a count for {column!r} is given twice.")
            if wanted is not None and wanted not in groups:
                values = first_few([repr(text) for text in spelled.values()]) or "all empty"
                raise SSALError(f"no row has {value!r} under {column!r}. Its values are {values}.")
            counts[wanted] = bounds
        for key, indices in groups.items():
            if own := counts.get(key, counts.get(None)):
                yield column, spelled[key], own, indices


def _as_cell(value: object) -> str | float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def count_warnings(rows: Rows, request: Request, rules: list[CountRule]) -> Iterator[str]:
    """Yield warnings of counts that have too few rows, and of rows that belong to no group."""
    if short := [rule for rule in rules if (rule.bounds.at_least or 0) > len(rule.members)]:
        others = f" In all, {len(short):,} counts have too few rows." if len(short) > 1 else ""
        yield f"{short[0]} cannot be met: the table has only {len(short[0].members)}.{others}"
    for column in (column for column, value in request.count_per if value is None):
        place = rows.rectangle.place_of[column]
        lines = [record.line for record in rows.projects if record.at(place) == ""]
        if lines := [line for line in lines if line not in rows.keep]:
            yield doubt(lines, f"has nothing under {column!r}, so it is in no group of that count")
