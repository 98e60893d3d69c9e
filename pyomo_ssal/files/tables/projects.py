"""A table of projects: a row for each, a column to maximise, and columns with limits."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
import pyomo.environ as pyo

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.building import check_size, index_by_own_names
from pyomo_ssal.files.knapsacks.models import knapsack_model
from pyomo_ssal.files.tables.amounts import Cell, amount, evident_decimal_marks, is_amount
from pyomo_ssal.files.tables.sheets import Record, Sheet, plain
from pyomo_ssal.files.text import LineError

HOW_TO_NAME_COLUMNS = "Give --profit COLUMN and --limit COLUMN=AMOUNT."
#: What a row of units holds, right below the headings.
_UNIT = re.compile(r"[^\d#]*")
_TOTAL = re.compile(r"\b((grand |sub-?)?total[es]?|sum|summe|gesamt|totaal|somme)\b:?")


def list_columns(sheets: Sequence[Sheet]) -> str:
    """The headings of each sheet that evidently has some, or nothing."""
    found = {sheet.name: words for sheet in sheets if (words := sheet.evident_headings())}
    return "; ".join(
        ", ".join(map(repr, words)) + (f" in the sheet {name!r}" if len(found) > 1 else "")
        for name, words in found.items()
    )


def read_projects(
    sheets: Sequence[Sheet], profit: str | None, limits: Mapping[str, float], decimal: str | None
) -> tuple[pyo.ConcreteModel, list[str]]:
    """The model, and remarks on what was read."""
    if profit is None or not limits:
        columns = list_columns(sheets)
        table = f"it is a table with the columns {columns}" if columns else "it is read as a table"
        missing = "no capacity" if not limits else "no profit"
        raise SSALError(f"{table}, and {missing} is given. {HOW_TO_NAME_COLUMNS}")
    for column, limit in limits.items():
        if not isinstance(limit, Real) or not math.isfinite(limit):
            raise SSALError(f"the limit of {column!r} must be a finite number, not {limit!r}.")
    columns_used = [str(column) for column in (profit, *limits)]
    sheet, (heading_line, headings) = _find_table(sheets, columns_used)
    used = [_place_of(column, headings) for column in columns_used]
    records, left_out = _project_records(sheet, heading_line, headings, used)
    values = _values(records, headings, used, decimal, sheet.separator)
    if _ends_in_total(records, values):
        left_out.append(records.pop()[0])
        values = values[:, :-1]
    if not records:
        raise SSALError("it has no project below its headings.")

    instance = {
        "profits": values[0],
        "weights": values[1:],
        "capacities": np.array([*limits.values()], float),
    }
    model = knapsack_model(instance, _names(records, used), columns_used[1:])
    index_by_own_names(model.x, model.capacity)
    remarks = [] if sheet.name is None else [f"sheet {sheet.name!r}"]
    if left_out:
        lines = ", ".join(map(str, sorted(left_out)[:5])) + ", ..." * (len(left_out) > 5)
        remarks.append(f"without the units, notes or totals in line {lines}")
    return model, remarks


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


def _project_records(
    sheet: Sheet, heading_line: int, headings: list[Cell], used: list[int]
) -> tuple[list[Record], list[int]]:
    """The rows of projects, all as wide as the headings, and the lines of notes among them."""
    records: list[Record] = []
    notes = []
    for line, cells in sheet.records():
        if line <= heading_line or cells == headings:
            continue
        cells = cells + [""] * (len(headings) - len(cells))
        is_comment = str(cells[0]).startswith(("#", "//")) and not any(map(is_amount, cells))
        has_units = not records and all(_UNIT.fullmatch(str(cells[place])) for place in used)
        if is_comment or has_units or all(cells[place] == "" for place in used):
            notes.append(line)
        elif len(cells) > len(headings) and sheet.separator:
            quote = f"Put quotes around a cell that holds {sheet.separator!r}"
            raise LineError(line, f"has {len(cells)} cells under {len(headings)} headings. {quote}")
        else:
            records.append((line, cells[: len(headings)]))
            check_size(len(records), len(records) * (len(used) - 1))
    return records, notes


def _values(
    records: list[Record],
    headings: list[Cell],
    used: list[int],
    decimal: str | None,
    separator: str | None,
) -> Floats:
    """A row for each column that is used."""
    evident = evident_decimal_marks(cells[place] for _, cells in records for place in used)
    # Semicolons are there to leave the comma to decimals.
    customary = "," if separator == ";" else "."
    mark = decimal or (evident.pop() if len(evident) == 1 else None)
    values = np.zeros((len(used), len(records)))
    for item, (line, cells) in enumerate(records):
        for row, place in enumerate(used):
            cell = cells[place]
            value = amount(cell, mark or customary)
            if value is not None and (mark or _is_plain(cell, customary, bool(evident))):
                values[row, item] = value
                continue
            found = f"has {'nothing' if cell == '' else repr(cell)} under {headings[place]!r}"
            if mark or not is_amount(cell):
                raise LineError(line, f"{found}, where a number should be")
            raise LineError(line, f"{found}. Say which mark is decimal: --decimal . or --decimal ,")
    return values


def _is_plain(cell: Cell, decimal: str, marks_are_mixed: bool) -> bool:
    """Whether the cell can be read without evidence of the decimal mark."""
    doubtful = ".," if marks_are_mixed else ".,".replace(decimal, "")
    return isinstance(cell, float) or not any(mark in cell for mark in doubtful)


def _ends_in_total(records: list[Record], values: Floats) -> bool:
    """A row of totals is no project. Any but a plain one in the last row is refused."""
    labels = [
        " ".join(plain(cell) for cell in cells if cell != "" and not is_amount(cell))
        for _, cells in records
    ]
    for item, label in enumerate(labels):
        says_total, is_last = bool(_TOTAL.search(label)), item == len(labels) - 1
        if not (says_total or is_last):
            continue
        # Whether it is the sum of the 2, 3, ... rows above it.
        sums = values[:, :item][:, ::-1].cumsum(axis=1)[:, 1:]
        matches = np.isclose(sums, values[:, [item]], rtol=1e-3).all(axis=0)
        is_whole_sum = is_last and matches[-1:].any()
        if is_whole_sum and (says_total or (labels[0] and not label)):
            return True
        if _TOTAL.fullmatch(label) or (says_total and matches.any()) or (is_whole_sum and item > 2):
            remedy = "Delete it, or if it is a project, rename it and move it up"
            raise LineError(records[item][0], f"looks like a total. {remedy}")
    return False


def _names(records: list[Record], used: list[int]) -> list[str]:
    """From the first column of words that tells most projects apart, or else the first column."""
    columns = {
        place: [_as_text(cells[place]) for _, cells in records]
        for place in range(len(records[0][1]))
        if place not in used
    }
    telling = [place for place, names in columns.items() if 2 * len({*names} - {""}) > len(names)]
    worded = [place for place in telling if re.search(r"[^\W\d_]", "".join(columns[place]))]
    if not worded and 0 not in telling:
        return [f"line {line}" for line, _ in records]
    names = columns[worded[0] if worded else 0]
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} (line {line})".lstrip()
        for name, (line, _) in zip(names, records)
    ]


def _as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())
