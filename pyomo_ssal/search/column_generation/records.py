"""The arrays that describe one block's pricing problem to the kernels. All numbers are integers."""

from __future__ import annotations

from typing import NamedTuple

from pyomo_ssal.core.arrays import Ints, Mask

#: Below any pattern's value, and far enough from the end of int64 for sums not to overflow.
IMPOSSIBLE = -(2**61)


class Block(NamedTuple):
    """Holds a block's rows, and one surrogate row that they imply.

    A row's slack starts as if each variable were at the bound that loads the row least, so setting
    a variable can only use slack. At x, an entry a > 0 uses  a x,  and an entry a < 0 uses
    -a (upper - x).
    """

    #: Variable v has the entries from start[v] up to start[v + 1], each with a row and a weight.
    start: Ints
    row: Ints
    weight: Ints
    #: By variable.
    has_negative_weight: Mask
    #: By row.
    slack: Ints
    #: The surrogate row:  size.x + negative_size.(upper - x) <= surrogate_capacity.
    size: Ints
    negative_size: Ints
    surrogate_capacity: int
    #: How much of the surrogate capacity one cell of the table stands for.
    cell: int


class Candidates(NamedTuple):
    """Holds the variables that may be nonzero. The tree decides the one at index d at depth d."""

    variable: Ints
    profit: Ints
    upper: Ints


class Scratch(NamedTuple):
    """Holds the memory that the kernels write."""

    #: table[d, c] bounds the profit of the variables from depth d on, within c cells.
    table: Ints
    #: By row: the slack that is left.
    slack: Ints
    #: By depth: the variable's present setting, the least that fits, and that of the best pattern.
    x: Ints
    least: Ints
    best: Ints
