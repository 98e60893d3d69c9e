"""Rows that sum or average others. None of them is chosen in silence."""

from __future__ import annotations

import re

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.files.tables.rows import Rows
from pyomo_ssal.files.tables.sheets import plain
from pyomo_ssal.files.text import LineError

_TOTAL = r"(grand |sub-?)?total[es]?|sum|summe|zwischensumme|gesamt|totaal|somme"
_AVERAGE = r"average|avg|mean|median|durchschnitt|mittelwert|moyenne|promedio"
_SUMMARY = re.compile(rf"\b({_TOTAL}|{_AVERAGE})\b[.:]?")
#: Shown numbers are rounded, so a total may be this far from their sum.
_NEAR = 0.01
_LONGEST_GROUP = 200


def ends_in_total(rows: Rows, values: Floats) -> bool:
    """A last row that sums all others, and says so or has no name. `values` has a row a column."""
    line, label = rows.projects[-1][0], _label(rows, -1)
    is_marked = _SUMMARY.search(label) or (not label and _label(rows, 0))
    is_sum = len(rows.projects) > 2 and _is_near(values[:, :-1].sum(axis=1), values[:, -1])
    return bool(is_marked and is_sum and line not in rows.keep)


def refuse_summaries(rows: Rows, values: Floats, place_of_names: int | None) -> list[int]:
    """Returns the lines that equal the sum of their neighbours, which may be chance."""
    count = len(rows.projects)
    below, above = _group_sizes(values), _group_sizes(values[:, ::-1])[::-1]
    is_sum = (below > 1) | (above > 1)
    subtotals = {
        *_heads_of_groups(below),
        *(count - 1 - at for at in _heads_of_groups(above[::-1])),
    }
    doubts = {}
    for item, (line, _) in enumerate(rows.projects):
        label, is_at_an_end = _label(rows, item), item in (0, count - 1)
        is_named_so = _SUMMARY.fullmatch(label) or (
            (is_sum[item] or item == count - 1) and _SUMMARY.search(label)
        )
        if line in rows.keep:
            continue
        if is_named_so or item in subtotals or (is_at_an_end and _sums_up(values, item)):
            doubts[line] = "looks like a total or an average"
        elif is_at_an_end and _is_alone_without_a_name(rows, item, place_of_names):
            doubts[line] = "has numbers but no name"
    if doubts:
        first, lines = min(doubts), ",".join(map(str, list(doubts)[:30]))
        raise LineError(
            first, f"{doubts[first]}. Give --skip {lines}, or for a project --keep {lines}"
        )
    return [line for (line, _), odd in zip(rows.projects, is_sum) if odd and line not in rows.keep]


def _label(rows: Rows, item: int) -> str:
    return plain(rows.label(rows.projects[item][1]))


def _is_alone_without_a_name(rows: Rows, item: int, place: int | None) -> bool:
    is_named = [place is None or cells[place] != "" for _, cells in rows.projects]
    return len(is_named) > 2 and not is_named[item] and all(is_named[1:-1])


def _sums_up(values: Floats, item: int) -> bool:
    """Whether it is the sum or the mean of three or more others, which are not all like it."""
    own, others = values[:, item], np.delete(values, item, axis=1)
    if others.shape[1] < 3 or _is_near(others[:, 0], own):
        return False
    return _is_near(others.sum(axis=1), own) or _is_near(others.mean(axis=1), own, _NEAR / 2)


def _is_near(one: Floats, other: Floats, share: float = _NEAR) -> bool:
    return bool(np.allclose(one, other, rtol=share, atol=0) and other.any())


def _group_sizes(values: Floats) -> Ints:
    """For each row, how many of those that follow it add up to it. Zero if none do."""
    count = values.shape[1]
    sums = np.pad(values.cumsum(axis=1), [(0, 0), (1, 0)])
    sizes = np.zeros(count, np.int64)
    for size in range(1, min(count, _LONGEST_GROUP)):
        items = np.arange(count - size)
        for own, total in zip(values, sums):
            following = total[items + size + 1] - total[items + 1]
            items = items[np.abs(following - own[items]) <= _NEAR / 10 * np.abs(own[items])]
        sizes[items[values[:, items].any(axis=0)]] = size
    return sizes


def _heads_of_groups(sizes: Ints) -> list[int]:
    """If the whole table is two or more groups that each begin with their sum: those rows."""
    heads, item = [], 0
    while item < len(sizes) and sizes[item]:
        heads.append(item)
        item += 1 + int(sizes[item])
    return heads if item == len(sizes) and len(heads) > 1 and sizes[heads].max() > 1 else []
