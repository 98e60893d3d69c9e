"""Picks the column that names the projects, and gives each project a name of its own."""

from __future__ import annotations

import re
from collections import Counter

from pyomo_ssal.files.tables.headings import CODE_HEADING, NAME_HEADING, REMARK_HEADING
from pyomo_ssal.files.tables.rows import Rows
from pyomo_ssal.files.tables.sheets import as_text


def place_of_names(rows: Rows) -> int | None:
    """Return the place of the table's column that names the projects, or None if it has none.

    The column must tell most projects apart. One that is headed as names or codes is preferred,
    then the first column of words, and last the table's first column.
    """
    rectangle = rows.rectangle
    width = max(len(record.cells) for record in rows.projects)
    distinct, worded = {}, []
    for place in range(rectangle.places.start, min(width, rectangle.places.stop)):
        names = set() if place in rectangle.numeric_places else set(_texts(rows, place)) - {""}
        if 2 * len(names) > len(rows.projects):
            distinct[place] = len(names)
            if re.search(r"[^\W\d_]", "".join(names)):
                worded.append(place)

    is_headed = rectangle.headings.matches
    worded.sort(key=lambda place: is_headed(place, REMARK_HEADING))
    # A heading does not make up for telling fewer projects apart than the first words do.
    to_match = distinct[worded[0]] if worded else 0
    for place in worded:
        is_named_so = is_headed(place, NAME_HEADING) or is_headed(place, CODE_HEADING)
        if is_named_so and distinct[place] >= to_match:
            return place
    for place in distinct:  # Numbers say less than words, so they must tell more projects apart.
        if is_headed(place, NAME_HEADING) and distinct[place] > to_match:
            return place
    if worded:
        return worded[0]
    return rectangle.places.start if rectangle.places.start in distinct else None


def names_at(rows: Rows, place: int | None) -> list[str]:
    """Return the projects' names. A name that is empty or repeated gets its line added."""
    if place is None:
        return [f"line {record.line}" for record in rows.projects]
    names = _texts(rows, place)
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} (line {record.line})".lstrip()
        for name, record in zip(names, rows.projects)
    ]


def _texts(rows: Rows, place: int) -> list[str]:
    return [as_text(record.at(place)) for record in rows.projects]
