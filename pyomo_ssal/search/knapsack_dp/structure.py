"""Recognises a part as one knapsack row, whose other rows all form groups or set-ups."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask, Matrix, positions_by_label
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.presolve.capacities import NO_INDICATOR, find_capacities
from pyomo_ssal.search.groups import Group, digits_for, group_variables

#: The most options that one group may have.
_MOST_OPTIONS = 1024
#: If the other rows have more entries than this per variable, they overlap too much to form groups.
_MOST_OTHER_ENTRIES = 4


@dataclass(frozen=True)
class MultipleChoiceKnapsack:
    """Holds a knapsack that takes one option of each group. A group may need a set-up."""

    #: The knapsack's row in the part.
    row: int
    capacity: int
    #: A row for each option, with a 1 for each variable that the option sets to 1.
    takes: Matrix
    #: Each option's group, in ascending order, and its weight and profit.
    group: Ints
    weight: Ints
    profit: Ints
    #: For each group, the group of the set-up without which it takes nothing, or -1.
    setup: Ints
    #: For each variable, a label that it shares with the items that are identical to it.
    item_type: Ints


def find_knapsack(knapsacks: Knapsacks, profit: Ints) -> MultipleChoiceKnapsack | None:
    """Return the part as a multiple-choice knapsack, or None if it is not one.

    The knapsack row is the only row, apart from set-ups, with a weight that is not 1 or -1.
    """
    weights = knapsacks.weights
    setup_of_row = _setup_of_rows(knapsacks)
    is_weighted = weights.row_sums(np.abs(weights.value) != 1) > 0
    weighted_rows = np.flatnonzero(is_weighted & (setup_of_row < 0))
    if len(weighted_rows) != 1:
        return None
    row = int(weighted_rows[0])
    others = knapsacks.take_rows(np.setdiff1d(np.flatnonzero(setup_of_row < 0), weighted_rows))
    if len(others.weights.value) > _MOST_OTHER_ENTRIES * knapsacks.width:
        return None

    needs_setup = (setup_of_row[weights.row] >= 0) & (weights.value > 0)
    items = weights.column[needs_setup]
    their_setups = setup_of_row[weights.row[needs_setup]]
    setup_of = np.full(knapsacks.width, -1)
    setup_of[items] = their_setups
    in_group = others.weights.column_sums(others.weights.value != 0) > 0
    # No item may need two set-ups, and no set-up may be in a group or need another set-up.
    needs_two = np.any(setup_of[items] != their_setups)
    if needs_two or np.any(in_group[their_setups] | (setup_of[their_setups] >= 0)):
        return _without_setups(knapsacks, profit, row)
    in_group[their_setups] = True
    return _grouped(knapsacks, profit, row, others, setup_of, in_group)


def _without_setups(knapsacks: Knapsacks, profit: Ints, row: int) -> MultipleChoiceKnapsack | None:
    """Try to absorb the rows of set-ups into groups too, as short chains of precedences allow."""
    others = knapsacks.take_rows(np.delete(np.arange(len(knapsacks)), row))
    if len(others) > knapsacks.width:
        return None
    in_group = others.weights.column_sums(others.weights.value != 0) > 0
    return _grouped(knapsacks, profit, row, others, np.full(knapsacks.width, -1), in_group)


def _setup_of_rows(knapsacks: Knapsacks) -> Ints:
    """Return y for each row that says only "none of these without y", and -1 for any other row."""
    found = find_capacities(
        knapsacks.as_system(), np.ones(knapsacks.width, bool), with_implied_indicators=False
    )
    is_setup = found.is_variable_upper_bound & (found.closed_at == 0)
    setup = np.full(len(knapsacks), NO_INDICATOR)
    setup[found.side[is_setup]] = found.indicator[is_setup]
    return setup


def _grouped(
    knapsacks: Knapsacks, profit: Ints, row: int, others: Knapsacks, setup_of: Ints, in_group: Mask
) -> MultipleChoiceKnapsack | None:
    """Return the knapsack with the `others` rows absorbed into groups, or None if that fails.

    `setup_of` gives each variable's set-up variable, or -1. Variables that are `in_group` have rows
    of their own, so none of them counts as identical to another.
    """
    weight = knapsacks.weights.take_rows(np.array([row])).dense()[0]
    own_label = np.where(in_group, np.arange(len(weight)), -1)
    item_type = _labels(weight, profit, setup_of, own_label)
    choices = group_variables(others, list(_bundles(item_type)), _MOST_OPTIONS, Clock(math.inf))
    takes, group = choices.takes, choices.group
    if len(choices.rows):
        return None

    group_of = np.full(len(weight), -1)
    group_of[takes.column] = group[takes.row]
    setup_of_entry = np.where(setup_of >= 0, group_of[setup_of], -1)[takes.column]
    setup = np.full(group[-1] + 1, -1)
    setup[group[takes.row]] = setup_of_entry
    may_be_empty = np.bincount(group, takes.lengths == 0) > 0
    # All variables of a group must need the same set-up, and closing it must leave an option.
    if np.any(setup[group[takes.row]] != setup_of_entry) or not may_be_empty[setup >= 0].all():
        return None
    return MultipleChoiceKnapsack(
        row=row,
        capacity=int(knapsacks.capacity[row]),
        takes=takes,
        group=group,
        weight=takes.times(weight.astype(float)).astype(np.int64),
        profit=takes.times(profit.astype(float)).astype(np.int64),
        setup=setup,
        item_type=item_type,
    )


def _labels(*keys: Ints) -> Ints:
    """Return labels that are equal exactly where all the keys are equal."""
    order = np.lexsort(keys)
    is_new = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    labels = np.zeros(len(order), np.int64)
    labels[order[1:]] = np.cumsum(is_new)
    return labels


def _bundles(item_type: Ints) -> Iterator[Group]:
    """Yield groups that take identical items in bundles of 1, 2, 4, ... and a rest.

    The bundles can make up any number of the items, so only symmetric solutions are lost.
    """
    repeated = np.flatnonzero(np.bincount(item_type)[item_type] > 2)
    for members in positions_by_label(item_type[repeated]).values():
        items = iter(repeated[members].tolist())
        for size in digits_for(len(members)):
            bundle = tuple(itertools.islice(items, size))
            yield Group(bundle, [(), bundle])
