"""Small rows absorbed into groups of variables, so that the search never breaks them.

A free variable is a group with two options. A precedence between two makes one group with
three; a choose-one row over s variables makes one with s. A point takes one option of each.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.table.records import pack_bits

_MOST_OPTIONS = 64


class _Group(NamedTuple):
    variables: tuple[int, ...]
    #: Each option lists the variables that it sets to 1.
    options: list[tuple[int, ...]]


@dataclass(frozen=True)
class Choices:
    #: The rows that no group absorbed, and their capacities.
    rows: Ints
    capacity: Floats
    #: For each option: its group (ascending), its weight in those rows, and its variables.
    group: Ints
    weight: Floats
    profit: Ints
    count: Ints
    bits: Ints


def group_variables(knapsacks: Knapsacks, profit: Ints, clock: Clock) -> Choices:
    group_of = [_Group((item,), [(), (item,)]) for item in range(knapsacks.width)]
    waiting = np.argsort(knapsacks.weights.lengths, kind="stable").tolist()
    # The "at least one" side of a long row is small only once its "at most one" side is in.
    for _ in range(2):
        waiting = [row for row in waiting if not _absorb(knapsacks, row, group_of, clock)]
    rows = np.array(sorted(waiting), dtype=np.int64)

    groups = [group for item, group in enumerate(group_of) if item == group.variables[0]]
    options = [option for group in groups for option in group.options]
    items = [item for option in options for item in option]
    takes = Matrix.from_lengths(list(map(len, options)), items, np.ones(len(items)), len(profit))
    weight = np.zeros((len(options), len(rows)))
    np.add.at(weight, takes.row, knapsacks.weights.take_rows(rows).dense().T[takes.column])
    return Choices(
        rows,
        knapsacks.capacity[rows],
        np.repeat(np.arange(len(groups)), [len(group.options) for group in groups]),
        weight,
        takes.times(profit.astype(np.float64)).astype(np.int64),
        takes.lengths,
        pack_bits(takes.row, takes.column, len(options), len(profit)),
    )


def _absorb(knapsacks: Knapsacks, row: int, group_of: list[_Group], clock: Clock) -> bool:
    """Merge the groups in a row, keeping the options that satisfy it, if those are few."""
    clock.check()
    columns, values = knapsacks.weights.entries(row)
    weight_of = dict(zip(columns.tolist(), values.tolist()))
    groups = list({group_of[item].variables[0]: group_of[item] for item in weight_of}.values())
    if len(groups) > _MOST_OPTIONS:
        return False
    loads = [
        [sum(weight_of.get(item, 0.0) for item in option) for option in group.options]
        for group in groups
    ]
    merged: list[tuple[tuple[int, ...], float]] = [
        ((), knapsacks.capacity[row] - sum(map(min, loads)))
    ]
    for group, load in zip(groups, loads):
        extras = [weight - min(load) for weight in load]
        merged = [
            (chosen + option, room - extra)
            for chosen, room in merged
            for option, extra in zip(group.options, extras)
            if extra <= room
        ]
        # A row that nothing satisfies stays a row, where the search will find it so.
        if not 0 < len(merged) <= _MOST_OPTIONS:
            return False
    variables = tuple(item for group in groups for item in group.variables)
    whole = _Group(variables, [option for option, _ in merged])
    for item in variables:
        group_of[item] = whole
    return True
