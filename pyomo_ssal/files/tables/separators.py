"""Refuses the rows of a CSV file in which an unquoted separator has shifted the cells."""

from __future__ import annotations

import re
from itertools import pairwise

from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import is_amount, parts_of
from pyomo_ssal.files.tables.doubts import as_flag, doubt
from pyomo_ssal.files.tables.rows import Rows
from pyomo_ssal.files.tables.sheets import Record


def refuse_extra_cells(rows: Rows) -> None:
    """Refuse rows that have a cell directly after the last heading.

    If that heading belongs to a block beside the table, only a row that is too long is refused.
    """
    headings, separator = rows.rectangle.headings, rows.rectangle.sheet.separator
    count = len(headings.texts)
    wide = [record for record in rows.projects if record.at(count) != ""]
    if count - 1 not in rows.rectangle.places:
        wide = [record for record in wide if record.width > headings.record.width]
    if separator and wide:
        cause = f"has {len(wide[0].cells)} cells under {count} headings"
        raise SSALError(
            f"{doubt([record.line for record in wide], cause)} Put quotes around a cell that holds "
            f"{separator!r}, or give a --range that leaves out what is beside the table."
        )


def refuse_split_thousands(rows: Rows) -> None:
    """Refuse rows in which `1,200` has become two cells, although no cell lacks a heading.

    A row such as `Kiln,64,280` is common, so it takes a second sign: the row is longer than
    others, and either is longer than the headings or ends in a number where most rows have none.
    """
    if rows.rectangle.sheet.separator != ",":
        return
    last_numeric = max(rows.rectangle.numeric_places)
    least_width = min(record.width for record in rows.projects)
    suspects = {
        record.line: (record, number)
        for record in rows.projects
        if record.width > least_width
        and len(record.cells) > last_numeric + 1
        and record.line not in rows.keep
        and (number := _split_number(record, last_numeric))
    }
    ends = {len(record.cells) - 1 for record, _ in suspects.values()}
    mostly_numbers = {
        place
        for place in ends
        if 2 * sum(is_amount(record.at(place)) for record in rows.projects) > len(rows.projects)
    }
    lines = [
        line
        for line, (record, _) in suspects.items()
        if record.width > rows.rectangle.headings.record.width
        or (is_amount(record.cells[-1]) and len(record.cells) - 1 not in mostly_numbers)
    ]
    if lines:
        cause = f"may hold the number {suspects[lines[0]][1]}, split in two at its comma"
        raise SSALError(
            f"{doubt(lines, cause)} Put quotes around such numbers, "
            f"or give --keep {as_flag(lines)} if they are two."
        )


def _split_number(record: Record, last_place: int) -> str | None:
    """Return the first two cells, up to that place, that together spell a number like `1,200`."""
    for first, second in pairwise(record.cells[: last_place + 2]):
        text = f"{first},{second}"
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}(\.\d+)?", parts_of(text).digits):
            return text
    return None
