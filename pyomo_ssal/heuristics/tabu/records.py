"""Defines the arrays that the kernel of tabu search works on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

#: Indices into `TabuState.counters`: the steps so far, and the work done in this call.
STEPS, WORK = range(2)
#: Indices into `TabuState.reals`: the target profit minus the current profit, and the threshold
#: under which a move's randomised reduced cost makes it a candidate.
SHORTFALL, THRESHOLD = range(2)
#: The capacity of a step's candidate list.
MOST_MOVES = 128


class OptionTable(NamedTuple):
    """Holds what each option adds to the profit and to the rows. See `Choices`."""

    choice: Ints
    profit: Floats
    #: What the LP would lose by taking the option, relative to the mean over all options.
    reduced_cost: Floats
    #: What the option adds to each row's activity, by option and row.
    load: Floats
    #: The load times the row's weight, in float32.
    weighted_load: Floats
    #: The option's load in the surrogate constraint, which is the weighted sum of the binding rows.
    surrogate: Floats
    #: For each row: its weight, and 1 if its dual in the LP is positive, or else 0.
    weight: Floats
    is_binding: Floats


class TabuState(NamedTuple):
    """Holds all that the kernel changes, and keeps from one call to the next."""

    #: For each choice, its option now and in the best solution found.
    chosen: Ints
    best: Ints
    #: Each row's activity minus its limit. The row is violated if this is positive.
    excess: Floats
    #: For each option, the last step in which it may not be taken.
    tabu_until: Ints
    #: Random factors for the reduced costs.
    noise: Floats
    counters: Ints
    reals: Floats
    random: Ints


class Moves(NamedTuple):
    """Holds the candidate moves of one step, in blocks of as many as a vector has lanes.

    A move replaces the current option of one choice. All numbers are weighted, and in float32.
    """

    #: For each move, the option that it takes and that option's choice.
    option: Ints
    choice: Ints
    #: The profit that each move loses.
    loss: Floats
    #: What each move adds to each row (by block, row and lane), and to the surrogate constraint.
    change: Floats
    surrogate: Floats
    #: The minima of `loss` and `surrogate` in each block.
    least_loss: Floats
    least_surrogate: Floats
    #: Each row's excess before any move.
    before: Floats

    @classmethod
    def empty(cls, rows: int, lanes: int) -> Moves:
        blocks = MOST_MOVES // lanes
        return cls(
            option=np.zeros(MOST_MOVES, np.int64),
            choice=np.zeros(MOST_MOVES, np.int64),
            loss=_aligned(MOST_MOVES),
            change=_aligned(MOST_MOVES * rows).reshape(blocks, rows, lanes),
            surrogate=_aligned(MOST_MOVES),
            least_loss=_aligned(blocks),
            least_surrogate=_aligned(blocks),
            before=_aligned(rows),
        )


def _aligned(size: int) -> Floats:
    """Return float32 zeros aligned to a cache line, since a vector across two loads slowly."""
    spare = np.zeros(size + 16, np.float32)
    start = (-spare.ctypes.data % 64) // spare.itemsize
    return spare[start : start + size]
