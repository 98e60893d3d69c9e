"""The arrays that the Lagrangian branch and bound's Python side hands to its kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask

#: The value of a variable that a node has not fixed.
FREE = -1
#: A block's dynamic programme has at most this many capacities, and this many cells in all.
MOST_CAPACITIES, MOST_CELLS = 2048, 2**19


class Blocks(NamedTuple):
    """Knapsacks on consecutive variables, with no negative weight.

    The last block is the *top*. It holds the others' switches, and all variables in no block.
    """

    start: Ints
    weight: Ints
    capacity: Ints
    #: A block takes nothing while its switch, if it has one, has the value `closed_at`.
    indicator: Ints
    closed_at: Ints


class Links(NamedTuple):
    """The priced rows, lower <= row <= upper, stored by variable. All numbers are integers."""

    start: Ints
    row: Ints
    value: Ints
    lower: Floats
    upper: Floats
    #: For each row: twice the sum of its absolute numbers, and one over the square of its largest.
    size: Floats
    scale: Floats
    #: The rows that let at most one variable be taken, each from another block.
    is_choice: Ints
    #: Where the top chooses sites by capacity, each demand's multiplier holds a price for its
    #: weight. These must move together, and far, so steps in that direction are made longer.
    trend: Floats


class Model(NamedTuple):
    #: For each variable: the part's column, and whether it is its complement.
    column: Ints
    is_flipped: Ints
    profit: Ints
    #: The part's profit where all variables are zero, and the sum of all absolute profits.
    constant: int
    total_profit: float
    blocks: Blocks
    links: Links

    def in_parts_order(self, values: Ints | Mask) -> Ints:
        ordered = np.zeros(len(values), np.int64)
        ordered[self.column] = values
        return ordered

    def to_part(self, values: Ints | Mask) -> Ints:
        return self.in_parts_order(values ^ self.is_flipped)

    def from_part(self, point: Ints) -> Ints:
        return (point[self.column] ^ self.is_flipped).astype(np.int8)


class Pace(NamedTuple):
    """How the multipliers are moved at a node."""

    steps: int
    #: A step aims at most this far below the best bound, at first.
    reach: float
    #: The reach shrinks after so many steps without a better bound, and grows with each better one.
    patience: int
    shrink: float
    grow: float
    #: The share of the last direction that is kept.
    deflection: float
    #: A first child also fixes every variable whose average is this high. Below 1, points are lost.
    sure: float = 2.0


class Stack(NamedTuple):
    """For each open node: its fixings, and the multipliers and bound of its parent."""

    values: Ints
    multipliers: Floats
    bounds: Floats


class Node(NamedTuple):
    """What a node leaves to decide. A *place* is a position in the list of its free variables."""

    variable: Ints
    weight: Ints
    #: The first place of each block, and the room that the block has left.
    first: Ints
    room: Ints
    #: What is left of each link's sides; infinite where that side cannot be violated.
    lower: Floats
    upper: Floats
    least: Floats
    most: Floats
    #: The constant, and the profit of the variables fixed at 1.
    profit: Ints


class Relaxed(NamedTuple):
    """The solution of a node's relaxation, by place, with what the multipliers' steps need."""

    #: Prices, losses, the multipliers and the bound count in steps of 1 / scale[0] of a profit.
    scale: Ints
    bound: Ints
    multiplier: Ints
    price: Ints
    taken: Ints
    average: Floats
    #: The least by which the bound falls if the variable takes its other value.
    loss: Ints
    #: By link, for `tree._fix_by_loss`.
    leaving: Ints
    #: By block: the place of its switch, or -1 if that is not free.
    indicator_place: Ints
    activity: Floats
    direction: Floats
    trial: Floats


class Table(NamedTuple):
    """Scratch space for one knapsack."""

    cells: Ints
    after: Ints
    item: Ints
    size: Ints
    ratio: Floats


class Scratch(NamedTuple):
    node: Node
    relaxed: Relaxed
    table: Table
    #: In rough nanoseconds, but it depends on the data alone.
    work: Ints

    @classmethod
    def for_model(cls, model: Model) -> Scratch:
        width, rows, blocks = len(model.profit), len(model.links.lower), len(model.blocks.start)

        def ints(length: int) -> Ints:
            return np.zeros(length, np.int64)

        node = Node(
            variable=ints(width), weight=ints(width), first=ints(blocks), room=ints(blocks),
            lower=np.zeros(rows), upper=np.zeros(rows), least=np.zeros(rows), most=np.zeros(rows),
            profit=ints(1),
        )  # fmt: skip
        relaxed = Relaxed(
            scale=ints(1), bound=ints(1), multiplier=ints(rows), price=ints(width),
            taken=ints(width), average=np.zeros(width), loss=ints(width), leaving=ints(rows),
            indicator_place=ints(blocks), activity=np.zeros(rows), direction=np.zeros(rows),
            trial=np.zeros(rows),
        )  # fmt: skip
        table = Table(
            cells=np.empty(MOST_CELLS + 2 * width + 2 * MOST_CAPACITIES, np.int64),
            after=ints(MOST_CAPACITIES + 1), item=ints(width), size=ints(width),
            ratio=np.zeros(width),
        )  # fmt: skip
        return cls(node, relaxed, table, work=ints(1))
