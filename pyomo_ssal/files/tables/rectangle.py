"""Finds the table's columns: the block around those that the user names.

The block ends at an empty column on either side, unless the user gives a range. Nothing beside it
is ever a project or a name. `rows` finds where it ends below.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import has_number
from pyomo_ssal.files.tables.headings import NAME_HEADING, Headings
from pyomo_ssal.files.tables.request import Request
from pyomo_ssal.files.tables.sheets import Record, Sheet


@dataclass(frozen=True)
class Rectangle:
    """Holds where the table lies in its sheet. Places count from the sheet's first column."""

    sheet: Sheet
    headings: Headings
    #: The places of all its columns.
    places: range
    #: The place of each column that the user names.
    place_of: dict[str, int]
    #: The places of the profit and of the other columns that are summed, each once.
    numeric_places: list[int]
    #: The sheet's rows below the headings that have a cell in these columns.
    records: list[Record]


def find_rectangle(sheet: Sheet, headings: Headings, request: Request) -> Rectangle:
    records = [record for record in sheet.records() if record.line > headings.record.line]
    if request.range is None:
        places, place_of = _block_around_columns(headings, records, request)
    else:
        places = range(request.range.left, request.range.right + 1)
        place_of = {column: _place_in(places, column, headings) for column in request.columns}
    numeric = list(dict.fromkeys(place_of[column] for column in request.numeric_columns))
    inside = [
        record
        for record in records
        if any(cell != "" for cell in record.cells[places.start : places.stop])
    ]
    return Rectangle(sheet, headings, places, place_of, numeric, inside)


def _block_around_columns(
    headings: Headings, records: list[Record], request: Request
) -> tuple[range, dict[str, int]]:
    """Return the places of the table's columns, and the place of each one that the user names."""
    # Only rows of numbers shape the blocks, so that a long note below does not join two of them.
    numeric = [headings.places_of(column) for column in request.numeric_columns]
    rows = [row for row in records if all(_has_number_at(row, places) for places in numeric)]
    blocks = _blocks(headings, rows or records)

    # A block beside the table may repeat some of its headings.
    named = [set(headings.places_of(column)) for column in request.columns]
    complete = [block for block in blocks if all(each.intersection(block) for each in named)]
    within = complete[0] if len(complete) == 1 else range(len(headings.texts))
    place_of = {column: _place_in(within, column, headings) for column in request.columns}

    used = [block for block in blocks if any(place in block for place in place_of.values())]
    own = range(used[0].start, used[-1].stop)
    before = [block for block in blocks if block.stop < own.start]
    if before and rows:
        # An empty column may only set the names off from the rest. That is taken to be so if the
        # table lacks names without them, and they stand beside each of its rows.
        names = [at for at in before[-1] if _lines_up(at, headings, rows)]
        starts_with_numbers = own.start in (place_of[name] for name in request.numeric_columns)
        if (names and starts_with_numbers) or (
            _has_name_heading(names, headings) and not _has_name_heading(own, headings)
        ):
            own = range(before[-1].start, own.stop)
    return own, place_of


def _has_name_heading(places: Iterable[int], headings: Headings) -> bool:
    return any(headings.matches(place, NAME_HEADING) for place in places)


def _has_number_at(record: Record, places: list[int]) -> bool:
    return any(has_number(record.at(place)) for place in places)


def _blocks(headings: Headings, rows: list[Record]) -> list[range]:
    """Return the runs of columns that have a heading, or a cell in one of the rows."""
    filled = {place for place, text in enumerate(headings.texts) if text}
    for row in rows:
        filled.update(place for place, cell in enumerate(row.cells) if cell != "")
    runs = groupby(range(max(filled, default=-1) + 1), key=filled.__contains__)
    blocks = [list(run) for is_filled, run in runs if is_filled]
    return [range(block[0], block[-1] + 1) for block in blocks]


def _lines_up(place: int, headings: Headings, rows: list[Record]) -> bool:
    """Whether the column has a heading, and a cell in each of the rows."""
    return bool(headings.text_at(place)) and all(row.at(place) != "" for row in rows)


def _place_in(places: range, column: str, headings: Headings) -> int:
    """Return the place of the column. Case tells apart headings that are otherwise the same."""
    found = [place for place in headings.places_of(column) if place in places]
    exact = [place for place in found if headings.texts[place] == column]
    for candidates in found, exact:
        if len(candidates) == 1:
            return candidates[0]
    long_texts = [headings.long_texts[place] for place in found]
    if headings.first_line < headings.record.line and len(set(long_texts)) == len(found):
        remedy = f"Name one with the heading over it: {' or '.join(map(repr, long_texts))}"
    else:
        remedy = "Rename all but one, or give a --range that has only one"
    raise SSALError(f"it has several columns called {column!r}. {remedy}.")
