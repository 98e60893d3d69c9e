"""A part as groups of options, with each option's weights, profit, count and variables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, pack_bits, positions_by_label
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.search.groups import Group, group_variables
from pyomo_ssal.search.interface import Part

_MOST_OPTIONS = 64


@dataclass(frozen=True)
class Options:
    #: The rows that no group absorbed, and their capacities.
    rows: Ints
    capacity: Floats
    #: For each option: its group (ascending), its weight in those rows, and its variables.
    group: Ints
    weight: Floats
    profit: Ints
    count: Ints
    bits: Ints


def options_of(part: Part, clock: Clock) -> Options:
    knapsacks = part.knapsacks
    rows, takes, group = group_variables(knapsacks, list(_integers(part)), _MOST_OPTIONS, clock)
    weight = np.zeros((takes.height, len(rows)))
    np.add.at(weight, takes.row, knapsacks.weights.take_rows(rows).dense().T[takes.column])
    size = np.ones(knapsacks.width) if part.digit_value is None else part.digit_value
    profit, count = (
        takes.times(each.astype(float)).astype(np.int64) for each in (part.profit, size)
    )
    bits = pack_bits(takes.row, takes.column, takes.height, knapsacks.width)
    return Options(rows, knapsacks.capacity[rows], group, weight, profit, count, bits)


def _integers(part: Part) -> Iterator[Group]:
    """A group with one option for each value, where the digits could spell a value in two ways."""
    if (
        part.digit_of is None
        or part.digit_value is None
        or len(set(part.digit_of.tolist())) == len(part.profit)
    ):
        return
    for digits in positions_by_label(part.digit_of).values():
        values = part.digit_value[digits].tolist()
        if 2 ** len(values) - 1 != sum(values) < _MOST_OPTIONS:
            spellings: dict[int, tuple[int, ...]] = {0: ()}
            for digit, value in zip(digits.tolist(), values):
                spellings = {n + value: (*own, digit) for n, own in spellings.items()} | spellings
            yield Group(tuple(digits.tolist()), list(spellings.values()))
