"""Reads a table of projects: a row for each, a column to maximise, and rules on the choice."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.building import index_by_own_names
from pyomo_ssal.files.knapsacks.models import knapsack_model
from pyomo_ssal.files.tables.columns import Column, Notation, read_values, settle_missing
from pyomo_ssal.files.tables.doubts import first_few
from pyomo_ssal.files.tables.headings import find_headings, list_columns
from pyomo_ssal.files.tables.names import names_at, place_of_names
from pyomo_ssal.files.tables.rectangle import find_rectangle
from pyomo_ssal.files.tables.request import Request, column_letters
from pyomo_ssal.files.tables.rows import Rows
from pyomo_ssal.files.tables.rules import (
    CountRule,
    SumRule,
    add_counts,
    add_minimums,
    count_warnings,
    is_chosen,
)
from pyomo_ssal.files.tables.separators import refuse_extra_cells, refuse_split_thousands
from pyomo_ssal.files.tables.sheets import Sheet
from pyomo_ssal.files.tables.summaries import check_summaries, leave_out_closing_total


class Project(NamedTuple):
    """Links a row of the table to its variable, `model.x[name]`."""

    line: int
    name: str
    variable: VarData


@dataclass(frozen=True)
class Table:
    """Holds the model of a table, and how the table was read."""

    model: pyo.ConcreteModel
    projects: list[Project]
    #: The columns that are summed, with the profit first. Their values are in the projects' order.
    columns: list[Column]
    limits: list[SumRule]
    minimums: list[SumRule]
    counts: list[CountRule]
    rows: Rows
    notation: Notation
    place_of_names: int | None
    #: Signs that the table may not have been read as it was meant.
    warnings: list[str]

    def chosen(self) -> list[int]:
        """Return the indices of the projects that the model's solution chooses."""
        return [index for index, each in enumerate(self.projects) if is_chosen(each.variable)]

    def total(self, column: Column) -> float:
        """Return the sum of the column over the chosen projects."""
        return float(column.values[self.chosen()].sum())

    @property
    def names_column(self) -> str | None:
        """The heading of the column that gave the names, or its letters if it has no heading."""
        if self.place_of_names is None:
            return None
        heading = self.rows.rectangle.headings.text_at(self.place_of_names)
        return heading or column_letters(self.place_of_names)

    def why_infeasible(self) -> str:
        """Return the sentence for a model that has no solution, with the rules in question."""
        rules = [str(rule) for rule in self.limits + self.minimums + self.counts]
        if len(rules) == 1:
            return f"no choice of rows meets {rules[0]}."
        return f"no choice of rows meets all the rules together. Loosen one of: {first_few(rules)}."

    def remarks(self) -> Iterator[str]:
        """Yield what the first line of the output says about the reading."""
        if (name := self.rows.rectangle.sheet.name) is not None:
            yield f"sheet {name!r}"
        yield f"range {self.rows.extent}"
        if self.names_column is None:
            yield "no column of names"
        else:
            yield f"names from column {self.names_column!r}"
        if self.rows.left_out:
            yield f"without {self.rows.listed(self.rows.left_out)}"


def read_table(sheets: Sequence[Sheet], request: Request) -> Table:
    """Find the block with the requested columns, read its projects, and build their model."""
    _check_request(sheets, request)
    sheet, headings = find_headings(sheets, request.columns, request.range)
    rectangle = find_rectangle(sheet, headings, request)
    rows = Rows(rectangle, request)
    if request.range is None:
        refuse_extra_cells(rows)
    refuse_split_thousands(rows)

    notation = Notation.of(rows, request.decimal)
    values = leave_out_closing_total(rows, read_values(rows, notation))
    values = settle_missing(rows, values, request.missing)
    columns = {at: Column.of(rows, at, own) for at, own in zip(rectangle.numeric_places, values)}
    place = place_of_names(rows) if request.names is None else rectangle.place_of[request.names]
    row_warnings = [*rows.warnings(), *check_summaries(rows, values, place)]

    def amounts(given: Mapping[str, float | str], kind: str) -> dict[str, tuple[Column, float]]:
        named = {name: columns[rectangle.place_of[name]] for name in given}
        return {
            name: (column, column.right_hand_side(given[name], kind, notation))
            for name, column in named.items()
        }

    names = names_at(rows, place)
    model, limits = _knapsack(
        names, columns[rectangle.numeric_places[0]], amounts(request.limits, "limit")
    )
    minimums = add_minimums(model, amounts(request.minimums, "minimum"))
    counts = add_counts(model, rows, request)
    return Table(
        model=model,
        projects=[
            Project(row.line, name, model.x[name]) for row, name in zip(rows.projects, names)
        ],
        columns=list(columns.values()),
        limits=limits,
        minimums=minimums,
        counts=counts,
        rows=rows,
        notation=notation,
        place_of_names=place,
        warnings=[
            *row_warnings,
            *(warning for rule in limits + minimums for warning in rule.warnings()),
            *count_warnings(rows, request, counts),
        ],
    )


def _check_request(sheets: Sequence[Sheet], request: Request) -> None:
    if request.profit is None or not request.has_rules:
        listed = list_columns(sheets)
        table = f"it is a table with the columns {listed}" if listed else "it is read as a table"
        absent = "no profit" if request.has_rules else "no capacity"
        raise SSALError(
            f"{table}, and {absent} is given. "
            "Give --profit COLUMN, and --limit COLUMN=AMOUNT or another rule such as --count."
        )


def _knapsack(
    names: list[str], profit: Column, limits: Mapping[str, tuple[Column, float]]
) -> tuple[pyo.ConcreteModel, list[SumRule]]:
    """Return the model with `x[name]`, `profit` and `capacity[column]`, and its limits."""
    weights = np.array([column.values for column, _ in limits.values()]).reshape(-1, len(names))
    capacities = np.array([amount for _, amount in limits.values()])
    instance = {"profits": profit.values, "weights": weights, "capacities": capacities}
    model = knapsack_model(instance, names, list(limits))
    index_by_own_names(model.x, model.capacity)
    return model, [SumRule(*limit, model.capacity[name]) for name, limit in limits.items()]
