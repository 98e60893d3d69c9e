"""The arrays of the sparse walk."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask

#: Places in `Walker.counters`.
STEPS, LAST_STUCK, SAMPLES, WORK, CHANGES, WAITING, WORSENED, CHOSEN = range(8)
#: The most variables that one move changes, followers included.
MOST_CHANGES = 4096


class Sets(NamedTuple):
    """Disjoint sets of small numbers, with constant time to add, remove and draw one."""

    #: Set s has the members from start[s] to start[s] + size[s].
    start: Ints
    size: Ints
    member: Ints
    #: Of each number in `member`, or -1.
    place: Ints

    @classmethod
    def empty(cls, start: Ints | list[int]) -> Sets:
        sizes, members = np.zeros(len(start) - 1, np.int64), np.zeros(start[-1], np.int64)
        return cls(np.asarray(start, np.int64), sizes, members, np.full(start[-1], -1))


class Terrain(NamedTuple):
    """A `SearchSpace`, with one more row at the end that asks for more profit."""

    #: The entries by row.
    row_start: Ints
    variable: Ints
    value: Floats
    #: The same by column, each with its number by row.
    column_start: Ints
    column_row: Ints
    column_value: Floats
    column_entry: Ints
    #: The profit that one unit of the last row stands for.
    goal_unit: float
    lower: Floats
    upper: Floats
    is_integer: Mask
    start: Floats
    reduced_cost: Floats
    group_of: Ints
    push: Ints
    follower_of: Ints


class Pace(NamedTuple):
    #: How many moves a step tries.
    samples: int
    #: The most decisions in a move, apart from those that keep groups whole.
    links: int
    #: The chance of taking the best move although it makes things worse.
    uphill: float
    #: A variable that has moved stays for up to so many steps.
    tenure: int


#: Tight rows want long moves that seldom make things worse. Rugged profits want many short ones.
CAREFUL = Pace(samples=60, links=3, uphill=0.02, tenure=3)
RESTLESS = Pace(samples=70, links=1, uphill=1.0, tenure=6)


class Walker(NamedTuple):
    point: Floats
    best: Floats
    limit: Floats
    #: Of each row's load over its limit. A row is broken if this is positive.
    excess: Floats
    weight: Floats
    first_weight: Floats
    tabu_until: Ints
    broken: Sets
    #: For each row, the entries whose variables have room to lower its load.
    helpers: Sets
    #: The variables that may differ from `best`.
    moved: Sets
    counters: Ints
    random: Ints


class Trial(NamedTuple):
    """The move that is being tried, and the best so far."""

    variable: Ints
    old_value: Floats
    #: For each variable, the last sample that changed it.
    changed_in: Ints
    waiting_followers: Ints
    worsened_rows: Ints
    chosen_variable: Ints
    chosen_value: Floats

    @classmethod
    def empty(cls, width: int) -> Trial:
        variable, waiting, worsened, chosen = np.zeros((4, MOST_CHANGES), np.int64)
        return cls(
            variable=variable,
            old_value=np.zeros(MOST_CHANGES),
            changed_in=np.full(width, -1),
            waiting_followers=waiting,
            worsened_rows=worsened,
            chosen_variable=chosen,
            chosen_value=np.zeros(MOST_CHANGES),
        )
