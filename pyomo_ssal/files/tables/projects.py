"""A table of projects: a row for each, a column to maximise, and columns with limits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.building import index_by_own_names
from pyomo_ssal.files.knapsacks.models import knapsack_model
from pyomo_ssal.files.tables.amounts import Cell
from pyomo_ssal.files.tables.columns import Column, Notation, cells_at
from pyomo_ssal.files.tables.names import as_text, names_at, place_of_names
from pyomo_ssal.files.tables.rows import COMMENTED, HIDDEN, Rows
from pyomo_ssal.files.tables.sheets import Record, Sheet, plain
from pyomo_ssal.files.tables.summaries import ends_in_total, refuse_summaries

HOW_TO_NAME_COLUMNS = "Give --profit COLUMN and --limit COLUMN=AMOUNT."
_MOST_LISTED = 8


class Request(NamedTuple):
    """What the user says about a table."""

    profit: str | None
    limits: Mapping[str, float | str]
    decimal: str | None
    names: str | None
    skip: frozenset[int]
    keep: frozenset[int]


class Limit(NamedTuple):
    column: Column
    most: float


@dataclass(frozen=True)
class Table:
    """The model, and how it was read."""

    model: pyo.ConcreteModel
    sheet: Sheet
    heading_line: int
    rows: Rows
    notation: Notation
    place_of_names: int | None
    limits: list[Limit]
    #: The projects that equal the sum of their neighbours.
    odd_lines: list[int]

    def choices(self) -> dict[int, bool]:
        """By line, once the model is solved."""
        chosen = ((x.value or 0) > 0.5 for x in self.model.x.values())
        return dict(zip((line for line, _ in self.rows.projects), chosen))

    def spent(self, limit: Limit) -> float:
        return float(limit.column.values @ np.array([*self.choices().values()]))

    def remarks(self) -> Iterator[str]:
        if self.sheet.name is not None:
            yield f"sheet {self.sheet.name!r}"
        if self.rows.left_out:
            yield f"without {self._listed(sorted(self.rows.left_out))}"

    def warnings(self) -> Iterator[str]:
        """What often means that the table was not read as it was meant."""
        left_out = self.rows.left_out
        if lines := [line for line, (_, why) in left_out.items() if why in (HIDDEN, COMMENTED)]:
            yield f"left out {self._listed(lines)}. --keep LINE makes a project of such a row."
        if self.odd_lines:
            lines_shown = _first_few([f"line {line}" for line in self.odd_lines])
            yield (
                f"{lines_shown} may be a total: it equals the sum of the rows next to it. "
                "It counts as a project. --skip LINE leaves it out, and --keep LINE confirms it."
            )
        for column, most in self.limits:
            limit = f"the limit of {column.shown(most)} on {column.heading!r}"
            if (total := column.values.clip(0).sum()) <= most:
                signs = " Are the signs right?" * bool(column.values.min() < 0)
                yield f"{limit} cannot bind: no choice uses over {column.shown(total)}.{signs}"
            elif 0 <= most < (least := column.values.min()):
                yield f"{limit} leaves no project: the least uses {column.shown(least)}."

    def _listed(self, lines: list[int]) -> str:
        def described(line: int) -> str:
            label, reason = self.rows.left_out[line]
            return f"line {line} ({f'{label[:30]!r}, ' * bool(label)}{reason})"

        return _first_few(list(map(described, lines)))


def _first_few(texts: list[str]) -> str:
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def list_columns(sheets: Sequence[Sheet]) -> str:
    """The headings of each sheet that evidently has some, or nothing."""
    found = {sheet.name: words for sheet in sheets if (words := sheet.evident_headings())}
    return "; ".join(
        ", ".join(map(repr, words)) + (f" in the sheet {name!r}" if len(found) > 1 else "")
        for name, words in found.items()
    )


def read_table(sheets: Sequence[Sheet], request: Request) -> Table:
    if request.profit is None or not request.limits:
        listed = list_columns(sheets)
        table = f"it is a table with the columns {listed}" if listed else "it is read as a table"
        missing = "no capacity" if not request.limits else "no profit"
        raise SSALError(f"{table}, and {missing} is given. {HOW_TO_NAME_COLUMNS}")
    used = [str(column) for column in (request.profit, *request.limits)]
    named = [] if request.names is None else [str(request.names)]
    sheet, (heading_line, headings) = _find_table(sheets, used + named)
    rows = Rows(headings, [_place_of(column, headings) for column in used], request.keep)
    rows.read(sheet, heading_line, request.skip)
    if not rows.projects:
        raise SSALError("it has no project below its headings.")

    cells = [cells[place] for _, cells in rows.projects for place in rows.used]
    notation = Notation.of(cells, request.decimal, sheet.separator)
    columns = _columns(rows, notation)
    if ends_in_total(rows, np.array([column.values for column in columns])):
        rows.leave_out_last("a total")
        columns = _columns(rows, notation)
    values = np.array([column.values for column in columns])
    names = _place_of(named[0], headings) if named else place_of_names(rows)
    odd_lines = refuse_summaries(rows, values, names)

    given = zip(columns[1:], request.limits.values())
    limits = [Limit(column, column.limit(most, notation)) for column, most in given]
    capacities = np.array([limit.most for limit in limits])
    instance = {"profits": values[0], "weights": values[1:], "capacities": capacities}
    model = knapsack_model(instance, names_at(rows, names), used[1:])
    index_by_own_names(model.x, model.capacity)
    return Table(model, sheet, heading_line, rows, notation, names, limits, odd_lines)


def _columns(rows: Rows, notation: Notation) -> list[Column]:
    return [
        Column.read(as_text(rows.headings[place]), cells_at(rows.projects, place), notation)
        for place in rows.used
    ]


def _find_table(sheets: Sequence[Sheet], columns: list[str]) -> tuple[Sheet, Record]:
    found = [(sheet, row) for sheet in sheets if (row := sheet.headings_with(columns))]
    if not found:
        missing = [c for c in columns if not any(sheet.headings_with([c]) for sheet in sheets)]
        cause = f"it has no column {missing[0]!r}" if missing else "no row has all those headings"
        listed = list_columns(sheets)
        raise SSALError(f"{cause}. Its columns are {listed}." if listed else f"{cause}.")
    if len(found) > 1 and found[0][0].name is not None:
        names = " and ".join(repr(sheet.name) for sheet, _ in found)
        raise SSALError(f"the sheets {names} have those columns. Choose one with --instance.")
    return found[0]


def _place_of(column: str, headings: list[Cell]) -> int:
    places = [place for place, heading in enumerate(headings) if plain(heading) == plain(column)]
    if len(places) > 1:
        places = [place for place in places if headings[place] == column]
    if len(places) != 1:
        raise SSALError(f"it has several columns called {column!r}. Rename all but one.")
    return places[0]
