"""Small rows are absorbed into multiple-choice groups, so that a search never violates them.

A free variable is a group with two options. A precedence between two makes one group with
three; a choose-one row over s variables makes one with s. A solution takes one option of each.
A group's options are all the settings of its variables that satisfy its rows, so no feasible
solution is lost.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints, Matrix
from pyomo_ssal.core.clock import Clock
from pyomo_ssal.core.knapsacks import Knapsacks

#: Absorbing a row reads every option of its groups, and work counts the variables that are read.
#: No more rows are absorbed after this much work, plus an allowance for each nonzero of the matrix.
_MOST_WORK = 1_000_000
_WORK_PER_NONZERO = 100


class Group(NamedTuple):
    """Holds variables that are set together, and each feasible way to set them."""

    variables: tuple[int, ...]
    #: Each option lists the variables that it sets to 1.
    options: list[tuple[int, ...]]


class Choices(NamedTuple):
    """Holds the options of all groups, and the rows that they must still satisfy."""

    #: The rows that no group absorbed.
    rows: Ints
    #: A row for each option, with a 1 for each variable that the option sets to 1.
    takes: Matrix
    #: Each option's group, in ascending order.
    group: Ints


def digits_for(span: int) -> list[int]:
    """Return the fewest numbers whose subsets sum to each of 0..span: 1, 2, 4, ... and the rest."""
    powers = [1 << place for place in range((span + 1).bit_length() - 1)]
    return [*powers, span - sum(powers)] if span > sum(powers) else powers


def group_variables(
    knapsacks: Knapsacks, given: Sequence[Group], most_options: int, clock: Clock
) -> Choices:
    """Absorb each row whose groups can be merged into one with at most `most_options` options.

    A variable that is in none of the `given` groups starts as a group by itself.
    """
    group_of = [Group((item,), [(), (item,)]) for item in range(knapsacks.width)]
    for group in given:
        for item in group.variables:
            group_of[item] = group
    # "At least one" has few options only after "at most one" of the same variables is absorbed.
    shortest_first = np.lexsort((knapsacks.capacity < 0, knapsacks.weights.lengths)).tolist()
    remaining_rows = []
    work_left = _MOST_WORK + _WORK_PER_NONZERO * len(knapsacks.weights.value)
    for row in shortest_first:
        clock.check()
        columns, values = knapsacks.weights.entries(row)
        weight_of = dict(zip(columns.tolist(), values.tolist()))
        by_first_variable = {group_of[item].variables[0]: group_of[item] for item in weight_of}
        in_row = list(by_first_variable.values())
        union = None
        if work_left > 0 and len(in_row) <= most_options:
            work_left -= sum(sum(map(len, group.options)) for group in in_row)
            union = _merged(in_row, weight_of, knapsacks.capacity[row], most_options)
        if union is None:
            remaining_rows.append(row)
            continue
        for item in union.variables:
            group_of[item] = union

    groups = [group for item, group in enumerate(group_of) if item == group.variables[0]]
    options = [option for group in groups for option in group.options]
    items = [item for option in options for item in option]
    return Choices(
        np.array(sorted(remaining_rows), dtype=np.int64),
        Matrix.from_lengths(list(map(len, options)), items, np.ones(len(items)), knapsacks.width),
        np.repeat(np.arange(len(groups)), [len(group.options) for group in groups]),
    )


def _merged(
    groups: list[Group], weight_of: dict[int, float], capacity: float, most_options: int
) -> Group | None:
    """Return one group with the combined options that satisfy a row, or None if they are many."""
    loads = [
        [sum(weight_of.get(item, 0.0) for item in option) for option in group.options]
        for group in groups
    ]
    least_loads = list(map(min, loads))
    # Each partial option carries the slack that it leaves if later groups take their least loads.
    merged: list[tuple[tuple[int, ...], float]] = [((), capacity - sum(least_loads))]
    for group, load, least in zip(groups, loads, least_loads):
        extras = [weight - least for weight in load]
        fitting = (
            (chosen + option, slack - extra)
            for chosen, slack in merged
            for option, extra in zip(group.options, extras)
            if extra <= slack
        )
        merged = list(islice(fitting, most_options + 1))
        # A row that nothing satisfies stays a row, where the search will find it infeasible.
        if not 0 < len(merged) <= most_options:
            return None
    variables = tuple(item for group in groups for item in group.variables)
    return Group(variables, [option for option, _ in merged])
