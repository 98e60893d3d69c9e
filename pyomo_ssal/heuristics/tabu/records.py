"""The arrays of the dense walk."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints

#: Places in `Walker.counters` and `Walker.state`.
STEPS, WORK = range(2)
SHORTFALL, THRESHOLD = range(2)
MOST_MOVES = 128


class Table(NamedTuple):
    """A point takes one option of each choice."""

    choice: Ints
    profit: Floats
    #: What the LP would lose by taking the option.
    cost: Floats
    #: By option and row.
    load: Floats
    #: The same times the row's weight, in float32; and the sum of that over the priced rows.
    weighted_load: Floats
    strain: Floats
    #: For each row: its weight, and 1 if the LP puts a price on it.
    weight: Floats
    is_priced: Floats


class Walker(NamedTuple):
    chosen: Ints
    best: Ints
    #: Of each row's load over its limit.
    excess: Floats
    tabu_until: Ints
    #: Random factors for the costs.
    noise: Floats
    counters: Ints
    state: Floats
    random: Ints


class Moves(NamedTuple):
    """Those of one step, in blocks of as many as there are lanes. Numbers are weighted float32."""

    option: Ints
    choice: Ints
    #: What each does to the profit, to each row's load (by block, row and lane), and to the strain.
    loss: Floats
    change: Floats
    strain: Floats
    #: In each block.
    least_loss: Floats
    least_strain: Floats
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
            strain=_aligned(MOST_MOVES),
            least_loss=_aligned(blocks),
            least_strain=_aligned(blocks),
            before=_aligned(rows),
        )


def _aligned(size: int) -> Floats:
    """A vector that straddles two lines of the cache loads slowly."""
    spare = np.zeros(size + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][:size]
