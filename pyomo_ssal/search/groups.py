"""Small rows absorbed into groups of variables, so that the search never breaks them.

A free variable is a group with two options. A precedence between two makes one group with
three; a choose-one row over s variables makes one with s. A point takes one option of each.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints, Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks

#: Each row reads every option of its groups. Rows stay as they are once options with so many
#: variables in all have been read, and so many more for each weight.
_MOST_READING, _READING_PER_WEIGHT = 1_000_000, 100


class Group(NamedTuple):
    variables: tuple[int, ...]
    #: Each option lists the variables that it sets to 1.
    options: list[tuple[int, ...]]


class Choices(NamedTuple):
    #: The rows that no group absorbed.
    rows: Ints
    #: For each option: its variables, and its group (ascending).
    takes: Matrix
    group: Ints


def digits_for(span: int) -> list[int]:
    """The fewest numbers whose subsets sum to each of 0..span: 1, 2, 4, ... and the rest."""
    powers = [1 << place for place in range((span + 1).bit_length() - 1)]
    return [*powers, span - sum(powers)] if span > sum(powers) else powers


def group_variables(
    knapsacks: Knapsacks, given: Sequence[Group], most_options: int, clock: Clock
) -> Choices:
    """Any variable that is in none of the `given` groups starts as a group by itself."""
    group_of = [Group((item,), [(), (item,)]) for item in range(knapsacks.width)]
    for group in given:
        for item in group.variables:
            group_of[item] = group
    # The "at least one" side of a long row is small only once its "at most one" side is in.
    waiting = np.lexsort((knapsacks.capacity < 0, knapsacks.weights.lengths)).tolist()
    left, reading = [], _MOST_READING + _READING_PER_WEIGHT * len(knapsacks.weights.value)
    for row in waiting:
        clock.check()
        columns, values = knapsacks.weights.entries(row)
        weight_of = dict(zip(columns.tolist(), values.tolist()))
        own = list({group_of[item].variables[0]: group_of[item] for item in weight_of}.values())
        whole = None
        if reading > 0 and len(own) <= most_options:
            reading -= sum(sum(map(len, group.options)) for group in own)
            whole = _merged(own, weight_of, knapsacks.capacity[row], most_options)
        if whole is None:
            left.append(row)
            continue
        for item in whole.variables:
            group_of[item] = whole

    groups = [group for item, group in enumerate(group_of) if item == group.variables[0]]
    options = [option for group in groups for option in group.options]
    items = [item for option in options for item in option]
    return Choices(
        np.array(sorted(left), dtype=np.int64),
        Matrix.from_lengths(list(map(len, options)), items, np.ones(len(items)), knapsacks.width),
        np.repeat(np.arange(len(groups)), [len(group.options) for group in groups]),
    )


def _merged(
    groups: list[Group], weight_of: dict[int, float], capacity: float, most_options: int
) -> Group | None:
    """The groups in a row as one, with the options that satisfy the row, if those are few."""
    loads = [
        [sum(weight_of.get(item, 0.0) for item in option) for option in group.options]
        for group in groups
    ]
    least_loads = list(map(min, loads))
    merged: list[tuple[tuple[int, ...], float]] = [((), capacity - sum(least_loads))]
    for group, load, least in zip(groups, loads, least_loads):
        extras = [weight - least for weight in load]
        fitting = (
            (chosen + option, room - extra)
            for chosen, room in merged
            for option, extra in zip(group.options, extras)
            if extra <= room
        )
        merged = list(islice(fitting, most_options + 1))
        # A row that nothing satisfies stays a row, where the search will find it so.
        if not 0 < len(merged) <= most_options:
            return None
    variables = tuple(item for group in groups for item in group.variables)
    return Group(variables, [option for option, _ in merged])
