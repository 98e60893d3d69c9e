"""One knapsack row, with all other rows taken up by groups of options and by set-ups."""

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

_MOST_OPTIONS = 1024
#: Side rows with more entries than this for each variable overlap too much to form groups.
_MOST_SIDE_ENTRIES = 4


@dataclass(frozen=True)
class OneRow:
    row: int
    capacity: int
    #: For each option: its variables, its group (ascending), its weight and its profit.
    takes: Matrix
    group: Ints
    weight: Ints
    profit: Ints
    #: For each group, the group of the set-up without which it takes nothing, or -1.
    setup: Ints
    #: For each variable, a label that it shares with those that could stand in for it.
    kin: Ints


def find_one_row(knapsacks: Knapsacks, profit: Ints) -> OneRow | None:
    weights = knapsacks.weights
    setup_of_row = _setups(knapsacks)
    weighs = np.flatnonzero((weights.row_sums(np.abs(weights.value) != 1) > 0) & (setup_of_row < 0))
    if len(weighs) != 1:
        return None
    row = int(weighs[0])
    others = knapsacks.take_rows(np.setdiff1d(np.flatnonzero(setup_of_row < 0), weighs))
    if len(others.weights.value) > _MOST_SIDE_ENTRIES * knapsacks.width:
        return None

    follows = (setup_of_row[weights.row] >= 0) & (weights.value > 0)
    followers, leaders = weights.column[follows], setup_of_row[weights.row[follows]]
    leader = np.full(knapsacks.width, -1)
    leader[followers] = leaders
    in_group = others.weights.column_sums(others.weights.value != 0) > 0
    # Only one level of set-ups, each on its own, and no item under two.
    if np.any(leader[followers] != leaders) or np.any(in_group[leaders] | (leader[leaders] >= 0)):
        return _without_setups(knapsacks, profit, row)
    in_group[leaders] = True
    return _grouped(knapsacks, profit, row, others, leader, in_group)


def _without_setups(knapsacks: Knapsacks, profit: Ints, row: int) -> OneRow | None:
    """Chains of precedences may still be small enough to be groups."""
    others = knapsacks.take_rows(np.delete(np.arange(len(knapsacks)), row))
    if len(others) > knapsacks.width:
        return None
    in_group = others.weights.column_sums(others.weights.value != 0) > 0
    return _grouped(knapsacks, profit, row, others, np.full(knapsacks.width, -1), in_group)


def _setups(knapsacks: Knapsacks) -> Ints:
    """For each row that only says "none of these without y", as x <= y does, that y."""
    found = find_capacities(knapsacks.as_system(), np.ones(knapsacks.width, bool), may_borrow=False)
    is_setup = found.only_indicators & (found.closed_at == 0)
    setup = np.full(len(knapsacks), NO_INDICATOR)
    setup[found.side[is_setup]] = found.indicator[is_setup]
    return setup


def _grouped(
    knapsacks: Knapsacks, profit: Ints, row: int, others: Knapsacks, leader: Ints, in_group: Mask
) -> OneRow | None:
    weight = knapsacks.weights.take_rows(np.array([row])).dense()[0]
    is_distinct = np.where(in_group, np.arange(len(weight)), -1)
    kin = _labels(weight, profit, leader, is_distinct)
    choices = group_variables(others, list(_bundles(kin)), _MOST_OPTIONS, Clock(math.inf))
    takes, group = choices.takes, choices.group
    if len(choices.rows):
        return None

    group_of = np.full(len(weight), -1)
    group_of[takes.column] = group[takes.row]
    setup_of_entry = np.where(leader >= 0, group_of[leader], -1)[takes.column]
    setup = np.full(group[-1] + 1, -1)
    setup[group[takes.row]] = setup_of_entry
    may_be_empty = np.bincount(group, takes.lengths == 0) > 0
    if np.any(setup[group[takes.row]] != setup_of_entry) or not may_be_empty[setup >= 0].all():
        return None
    weights, profits = (
        takes.times(each.astype(float)).astype(np.int64) for each in (weight, profit)
    )
    return OneRow(row, int(knapsacks.capacity[row]), takes, group, weights, profits, setup, kin)


def _labels(*keys: Ints) -> Ints:
    order = np.lexsort(keys)
    is_new = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    labels = np.zeros(len(order), np.int64)
    labels[order[1:]] = np.cumsum(is_new)
    return labels


def _bundles(kin: Ints) -> Iterator[Group]:
    """Equal items are taken in bundles of 1, 2, 4, ..., which can make up any number of them."""
    many = np.flatnonzero(np.bincount(kin)[kin] > 2)
    for members in positions_by_label(kin[many]).values():
        items = iter(many[members].tolist())
        for size in digits_for(len(members)):
            bundle = tuple(itertools.islice(items, size))
            yield Group(bundle, [(), bundle])
