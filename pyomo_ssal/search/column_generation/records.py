"""One block as its kernels see it. All numbers are integers."""

from __future__ import annotations

from typing import NamedTuple

from pyomo_ssal.core.arrays import Ints, Mask

#: Below any worth, and far enough from the end of int64 for sums not to overflow.
IMPOSSIBLE = -(2**61)


class Block(NamedTuple):
    """Each row's room starts as if every variable had its kindest value. So values only use room.

    At the value v, an entry a > 0 uses a v, and an entry a < 0 uses -a (most - v).
    """

    #: The entries, by variable.
    start: Ints
    row: Ints
    weight: Ints
    gives_room: Mask
    room: Ints
    #: One more row that the others imply: its positive and its negative weights, and its room.
    size: Ints
    relief: Ints
    space: int
    #: How much of that one cell of the table stands for.
    cell: int


class Question(NamedTuple):
    """The variables that may be nonzero, in the order in which they are decided."""

    variable: Ints
    price: Ints
    most: Ints


class Scratch(NamedTuple):
    #: At most what the variables from a place on are worth, within so many cells.
    table: Ints
    room: Ints
    #: By place: the present value, the least that is allowed, and the best pattern's.
    value: Ints
    least: Ints
    best: Ints
