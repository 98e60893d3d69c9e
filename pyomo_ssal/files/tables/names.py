"""A name for each project."""

from __future__ import annotations

import re
from collections import Counter

from pyomo_ssal.files.tables.amounts import Cell
from pyomo_ssal.files.tables.rows import Rows
from pyomo_ssal.files.tables.sheets import plain

_REMARKS = re.compile(r"notes?|comments?|remarks?|bemerkung(en)?")


def place_of_names(rows: Rows) -> int | None:
    """The first column of words that tells most projects apart, or else the first column."""
    columns = {
        place: _texts(rows, place) for place in range(len(rows.headings)) if place not in rows.used
    }
    telling = [place for place, names in columns.items() if 2 * len({*names} - {""}) > len(names)]
    worded = [place for place in telling if re.search(r"[^\W\d_]", "".join(columns[place]))]
    worded.sort(key=lambda place: bool(_REMARKS.fullmatch(plain(rows.headings[place]))))
    return worded[0] if worded else 0 if 0 in telling else None


def names_at(rows: Rows, place: int | None) -> list[str]:
    """The line tells equal names apart."""
    if place is None:
        return [f"line {line}" for line, _ in rows.projects]
    counts = Counter(names := _texts(rows, place))
    return [
        name if name and counts[name] == 1 else f"{name} (line {line})".lstrip()
        for name, (line, _) in zip(names, rows.projects)
    ]


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def _texts(rows: Rows, place: int) -> list[str]:
    return [as_text(cells[place]) for _, cells in rows.projects]
