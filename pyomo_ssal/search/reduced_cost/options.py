"""Restates a part as multiple-choice groups, in dense arrays with an entry for each option."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, pack_bits, positions_by_label
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.search.groups import Group, group_variables
from pyomo_ssal.search.interface import Part

#: The most options that one group may have.
_MOST_OPTIONS = 64


@dataclass(frozen=True)
class Options:
    """Holds the options of all groups, and the rows that they must still satisfy."""

    #: The rows that no group absorbed, and their capacities.
    rows: Ints
    capacity: Floats
    #: Each option's group, in ascending order, its weight in each of those rows, and its profit.
    group: Ints
    weight: Floats
    profit: Ints
    #: The number of items that each option takes. A digit of an integer counts as its value.
    cardinality: Ints
    #: For each option, a bit set of the variables that it sets to 1.
    bits: Ints


def options_of(part: Part, clock: Clock) -> Options:
    knapsacks = part.knapsacks
    given = list(_integer_groups(part))
    rows, takes, group = group_variables(knapsacks, given, _MOST_OPTIONS, clock)
    weight = np.zeros((takes.height, len(rows)))
    np.add.at(weight, takes.row, knapsacks.weights.take_rows(rows).dense().T[takes.column])
    size = np.ones(knapsacks.width) if part.digit_value is None else part.digit_value
    profit = takes.times(part.profit.astype(float)).astype(np.int64)
    cardinality = takes.times(size.astype(float)).astype(np.int64)
    bits = pack_bits(takes.row, takes.column, takes.height, knapsacks.width)
    return Options(rows, knapsacks.capacity[rows], group, weight, profit, cardinality, bits)


def _integer_groups(part: Part) -> Iterator[Group]:
    """Yield a group for each small integer whose digits could make some value in two ways.

    The group has one option for each value, so it drops only duplicates of a solution.
    """
    if part.digit_of is None or part.digit_value is None:
        return
    if len(set(part.digit_of.tolist())) == len(part.profit):  # Each integer has just one digit.
        return
    for digits in positions_by_label(part.digit_of).values():
        values = part.digit_value[digits].tolist()
        span = sum(values)
        is_base_two = span == 2 ** len(values) - 1
        if is_base_two or span >= _MOST_OPTIONS:
            continue
        option_for: dict[int, tuple[int, ...]] = {0: ()}
        for digit, value in zip(digits.tolist(), values):
            with_digit = {total + value: (*option, digit) for total, option in option_for.items()}
            option_for = with_digit | option_for
        yield Group(tuple(digits.tolist()), list(option_for.values()))
