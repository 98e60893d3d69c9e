"""Finds rows that are no projects although they have numbers: totals, averages, budgets, copies.

None of them is chosen in silence. `values` is indexed by column and then by project throughout.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.errors import SSALError
from pyomo_ssal.files.tables.amounts import Cell
from pyomo_ssal.files.tables.doubts import as_flag, as_short_flag, doubt
from pyomo_ssal.files.tables.rows import BUDGET_LABEL, Rows
from pyomo_ssal.files.tables.sheets import plain

_TOTAL = r"(grand |sub-?)?total[es]?|sum|summe|zwischensumme|gesamt|totaal|somme"
_AVERAGE = r"average|avg|mean|median|durchschnitt|mittelwert|moyenne|promedio"
_SUMMARY = re.compile(rf"\b({_TOTAL}|{_AVERAGE})\b[.:]?")
#: Shown numbers are rounded, so a total may differ from their sum by this share.
_TOLERANCE = 0.01
_LONGEST_GROUP = 200


def leave_out_closing_total(rows: Rows, values: Floats) -> Floats:
    """Leave out a last row that sums the others, and that says so or has no name.

    It need not sum every column. Return the values of the remaining projects.
    """
    with_numbers = np.flatnonzero(~np.isnan(values).all(axis=0))
    if len(with_numbers) < 3:
        return values
    last = with_numbers[-1]
    record, others = rows.projects[last], np.delete(values, last, axis=1)
    label = plain(rows.label(record))
    is_marked = _SUMMARY.search(label) or (not label and rows.label(rows.projects[0]))
    summed = np.nan_to_num(values[:, last]) != 0
    is_sum = _is_near(np.nansum(others, axis=1)[summed], values[summed, last])
    if not (is_marked and is_sum) or record.line in rows.keep:
        return values
    rows.leave_out([record.line], "a total")
    return others


def check_summaries(rows: Rows, values: Floats, place_of_names: int | None) -> list[str]:
    """Refuse the rows that are probably no projects, and return warnings of less likely ones."""
    count = len(rows.projects)
    below, above = _group_sizes(values), _group_sizes(values[:, ::-1])[::-1]
    is_sum = (below > 1) | (above > 1)
    subtotals = {*_group_totals(below), *(count - 1 - at for at in _group_totals(above[::-1]))}
    refused: dict[int, str] = {}
    warned: dict[str, list[int]] = {}
    for index, record in enumerate(rows.projects):
        if record.line in rows.keep:
            continue
        label, is_last = plain(rows.label(record)), index == count - 1
        is_at_an_end = is_last or index == 0
        is_named_so = _SUMMARY.fullmatch(label) or (
            (is_sum[index] or is_last) and _SUMMARY.search(label)
        )
        if is_named_so or index in subtotals or (is_at_an_end and _sums_up(values, index)):
            refused[record.line] = "looks like a total or an average"
        elif is_at_an_end and _is_alone_without_a_name(rows, index, place_of_names):
            refused[record.line] = "has numbers but no name"
        elif is_at_an_end and BUDGET_LABEL.fullmatch(label):
            refused[record.line] = "looks like the budgets"
        elif BUDGET_LABEL.fullmatch(label):
            warned.setdefault("may hold the budgets", []).append(record.line)
        elif is_sum[index] and len(values) > 1:  # In a single column, this is often chance.
            cause = "may be a total: it equals the sum of the rows next to it"
            warned.setdefault(cause, []).append(record.line)
    if refused:
        lines = list(refused)
        remedy = f"Give --skip {as_flag(lines)}, or for a project --keep {as_flag(lines)}."
        raise SSALError(f"{doubt(lines, refused[lines[0]])} {remedy}")
    if copies := dict(_copies(rows)):
        warned[f"repeats line {copies[min(copies)]} exactly"] = list(copies)
    return [
        f"{doubt(lines, cause)} Such a row counts as a project. --skip {as_short_flag(lines)} "
        f"leaves it out, and --keep {as_short_flag(lines)} confirms it."
        for cause, lines in warned.items()
    ]


def _copies(rows: Rows) -> Iterator[tuple[int, int]]:
    """Yield the line of each named row that is the same as an earlier one, and that one's line."""
    places = rows.rectangle.places
    first_lines: dict[tuple[Cell, ...], int] = {}
    for record in rows.projects:
        first = first_lines.setdefault(tuple(record.cells[places.start : places.stop]), record.line)
        if first != record.line and record.line not in rows.keep and rows.label(record):
            yield record.line, first


def _is_alone_without_a_name(rows: Rows, index: int, place: int | None) -> bool:
    is_named = [place is None or record.at(place) != "" for record in rows.projects]
    return len(is_named) > 2 and not is_named[index] and all(is_named[1:-1])


def _sums_up(values: Floats, index: int) -> bool:
    """Whether the row is the sum or the mean of three or more others, which are not all like it."""
    own, others = values[:, index], np.delete(values, index, axis=1)
    if others.shape[1] < 3 or _is_near(others[:, 0], own):
        return False
    # In a single column, a number is often near the mean by chance.
    is_mean = len(values) > 1 and _is_near(others.mean(axis=1), own, _TOLERANCE / 2)
    return is_mean or _is_near(others.sum(axis=1), own)


def _is_near(one: Floats, other: Floats, tolerance: float = _TOLERANCE) -> bool:
    return bool(np.allclose(one, other, rtol=tolerance, atol=0) and other.any())


def _group_sizes(values: Floats) -> Ints:
    """Return for each row how many of those that follow it add up to it, or zero if none do."""
    count = values.shape[1]
    running_sums = np.pad(values.cumsum(axis=1), [(0, 0), (1, 0)])
    sizes = np.zeros(count, np.int64)
    for size in range(1, min(count, _LONGEST_GROUP)):
        heads = np.arange(count - size)
        for own, running in zip(values, running_sums):
            following = running[heads + size + 1] - running[heads + 1]
            heads = heads[np.abs(following - own[heads]) <= _TOLERANCE / 10 * np.abs(own[heads])]
        sizes[heads[values[:, heads].any(axis=0)]] = size
    return sizes


def _group_totals(sizes: Ints) -> list[int]:
    """Return the groups' first rows, if the table is several groups that begin with their sums."""
    heads, index = [], 0
    while index < len(sizes) and sizes[index]:
        heads.append(index)
        index += 1 + int(sizes[index])
    return heads if index == len(sizes) and len(heads) > 1 and sizes[heads].max() > 1 else []
