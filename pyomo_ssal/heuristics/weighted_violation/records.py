"""Defines the arrays and parameters that the kernel of weighted-violation search works on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask

#: Indices into `SearchState.counters`: the steps so far, the last step at which no move helped, the
#: moves tried so far, and the work done in this call.
STEPS, LAST_LOCAL_MINIMUM, SAMPLES, WORK = range(4)
#: Further indices, for the lengths of the lists in `TrialMove`.
CHANGES, PENDING, WORSENED, CHOSEN = range(4, 8)
COUNTERS = 8
#: The most variables that one move changes, implied ones included.
MOST_CHANGES = 4096


class SparseSets(NamedTuple):
    """Holds disjoint sets of small numbers, with constant time to add, remove and draw one."""

    #: Set s has the members from start[s] to start[s] + size[s].
    start: Ints
    size: Ints
    member: Ints
    #: Each number's index in `member`, or -1 if it is in no set.
    place: Ints

    @classmethod
    def empty(cls, start: Ints | list[int]) -> SparseSets:
        return cls(
            start=np.asarray(start, np.int64),
            size=np.zeros(len(start) - 1, np.int64),
            member=np.zeros(start[-1], np.int64),
            place=np.full(start[-1], -1, np.int64),
        )


class SparseProblem(NamedTuple):
    """Holds a `SearchSpace` as arrays, with the negated objective as one more row at the end."""

    #: The matrix by rows.
    row_start: Ints
    variable: Ints
    value: Floats
    #: The matrix by columns. `column_entry` is each entry's index in the matrix by rows.
    column_start: Ints
    column_row: Ints
    column_value: Floats
    column_entry: Ints
    #: The profit that one unit of the last row stands for.
    objective_unit: float
    lower: Floats
    upper: Floats
    is_integer: Mask
    #: The point at which the search starts and restarts.
    start: Floats
    reduced_cost: Floats
    group_of: Ints
    #: The two fields of `ImpliedVariables`.
    implied_direction: Ints
    implied_by_row: Ints


class Parameters(NamedTuple):
    #: How many moves a step tries.
    samples: int
    #: The most decision variables that a move changes, apart from their partners in groups.
    chain_length: int
    #: The probability of taking the best move although it raises the weighted violation.
    uphill_probability: float
    #: A variable that has changed is tabu for up to this many steps.
    tenure: int


#: Tight rows need long moves that seldom go uphill. A rugged objective needs many short ones.
LONG_MOVES = Parameters(samples=60, chain_length=3, uphill_probability=0.02, tenure=3)
SHORT_MOVES = Parameters(samples=70, chain_length=1, uphill_probability=1.0, tenure=6)


class SearchState(NamedTuple):
    """Holds all that the kernel changes, and keeps from one call to the next."""

    #: The current values, which may be infeasible, and the last solution found.
    point: Floats
    best: Floats
    #: Each row's right-hand side. The last one states the target profit.
    limit: Floats
    #: Each row's activity minus its limit. The row is violated if this is positive.
    excess: Floats
    weight: Floats
    initial_weight: Floats
    #: For each variable, the last step in which it may not change.
    tabu_until: Ints
    #: The violated rows.
    violated: SparseSets
    #: For each row, the entries whose variables can lower its activity within their bounds.
    repairing: SparseSets
    #: The variables that may differ from `best`.
    moved: SparseSets
    counters: Ints
    random: Ints


class TrialMove(NamedTuple):
    """Holds the move that is being tried, and the best move of this step so far."""

    #: The changes made so far, for undoing them.
    variable: Ints
    old_value: Floats
    #: For each variable, the last sample that changed it.
    changed_in: Ints
    #: The implied variables that the chain's last link may have changed.
    pending_implied: Ints
    #: The rows whose violation the chain's last link raised.
    worsened_rows: Ints
    #: The changes of the best move.
    chosen_variable: Ints
    chosen_value: Floats

    @classmethod
    def empty(cls, width: int) -> TrialMove:
        variable, pending, worsened, chosen = np.zeros((4, MOST_CHANGES), np.int64)
        return cls(
            variable=variable,
            old_value=np.zeros(MOST_CHANGES),
            changed_in=np.full(width, -1, np.int64),
            pending_implied=pending,
            worsened_rows=worsened,
            chosen_variable=chosen,
            chosen_value=np.zeros(MOST_CHANGES),
        )
