"""The arrays that the Lagrangian branch and bound's Python side hands to its kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask

#: The value of a variable that a node has not fixed.
FREE = -1
#: The table of a block's dynamic programme has at most this many columns, one for each capacity.
MOST_CAPACITIES = 2048
#: The same table has about this many cells at most.
MOST_CELLS = 2**19


class Blocks(NamedTuple):
    """Holds knapsacks on consecutive variables, with no negative weight.

    The last is the *top block*. It holds the others' indicators, and all variables in no block.
    """

    #: Block b has the variables from start[b] up to start[b + 1].
    start: Ints
    weight: Ints
    capacity: Ints
    #: Each block's indicator variable, or -1. The block is empty while that equals `closed_at`.
    indicator: Ints
    closed_at: Ints


class LinkingRows(NamedTuple):
    """Holds the dualised rows,  lower <= row <= upper.  Their entries and sides are integers."""

    #: Variable v has the entries from start[v] up to start[v + 1], each with a row and a value.
    start: Ints
    row: Ints
    value: Ints
    #: This field and all below it have one number for each row.
    lower: Floats
    upper: Floats
    #: Twice the sum of the row's absolute entries. That bounds |side| + |activity| at any node.
    magnitude: Floats
    #: One over the square of the row's largest entry, so that steps do not depend on its scale.
    step_scale: Floats
    #: 1 for a *choice row*, which allows at most one of its variables, each from another block.
    is_choice: Ints
    #: A direction in which the multipliers take longer steps. If the top block chooses sites by
    #: capacity, each demand's multiplier includes a charge for the demand's weight. These charges
    #: must move together, and far.
    trend: Floats


class Model(NamedTuple):
    """Holds the problem as the kernels see it. `structure` says how it follows from the part."""

    #: For each variable: the part's column, and whether the variable is that column's complement.
    column: Ints
    is_complemented: Ints
    profit: Ints
    #: The part's profit at the point where all the model's variables are zero.
    constant: int
    #: The sum of the absolute profits and the absolute constant.
    total_profit: float
    blocks: Blocks
    linking: LinkingRows

    def in_parts_order(self, values: Ints | Mask) -> Ints:
        """Return one number for each variable in the part's order, without complementing any."""
        ordered = np.zeros(len(values), np.int64)
        ordered[self.column] = values
        return ordered

    def to_part(self, values: Ints | Mask) -> Ints:
        """Return the part's solution for a solution of the model."""
        return self.in_parts_order(values ^ self.is_complemented)

    def from_part(self, solution: Ints) -> Ints:
        """Return the model's solution for a solution of the part."""
        return (solution[self.column] ^ self.is_complemented).astype(np.int8)

    def variable_of_entry(self) -> Ints:
        """Return the variable of each entry of the linking rows."""
        lengths = np.diff(self.linking.start).astype(np.int64)
        return np.repeat(np.arange(len(self.profit)), lengths)


class Settings(NamedTuple):
    """Holds the parameters of the subgradient method at a node, and of diving."""

    steps: int
    #: At first, a step aims at most this far below the best bound.
    target_gap: float
    #: The target gap is multiplied by `shrink` after `patience` steps without a better bound, and
    #: by `grow` at each better one.
    patience: int
    shrink: float
    grow: float
    #: The share of the previous direction that a step keeps.
    deflection: float
    #: A first child also fixes at 1 each variable whose average reaches this. A threshold below 1
    #: loses solutions, and is only for heuristics.
    diving_threshold: float = 2.0


class Stack(NamedTuple):
    """Holds a row for each open node: its fixings, and the multipliers and bound of its parent."""

    values: Ints
    multipliers: Floats
    bounds: Floats


class Node(NamedTuple):
    """Holds the subproblem over a node's free variables. A *position* is an index among those."""

    #: By position.
    variable: Ints
    weight: Ints
    #: The first position of each block, followed by the number of free variables.
    first: Ints
    residual_capacity: Ints
    #: Each linking row's sides less its fixed variables. A side that cannot break is infinite.
    lower: Floats
    upper: Floats
    #: The range of each linking row over the free variables.
    min_activity: Floats
    max_activity: Floats
    #: One number: the constant, plus the profit of the variables that are fixed at 1.
    fixed_profit: Ints


class Relaxation(NamedTuple):
    """Holds the solution of a node's Lagrangian relaxation, and the subgradient method's state."""

    #: One number. The bound, multipliers, reduced profits and penalties are multiplied by it.
    scale: Ints
    bound: Ints
    multiplier: Ints
    #: By position: the profit less the multipliers' terms, and the value in the relaxed solution.
    reduced_profit: Ints
    taken: Ints
    #: By position: a moving average of `taken` over the steps, which stands in for an LP's point.
    average: Floats
    #: By position: the least by which the bound falls if the variable takes its other value.
    penalty: Ints
    #: By choice row: the least by which the bound falls if the row's taken items all leave.
    row_penalty: Ints
    #: By block: the position of its indicator, or -1 if it has no free one.
    indicator_position: Ints
    #: By linking row: its activity at `taken`, the step's direction, and the multiplier on trial.
    activity: Floats
    direction: Floats
    trial: Floats


class Table(NamedTuple):
    """Holds the work space of one knapsack's dynamic programme."""

    #: The forward table, row after row, and the one row of the backward pass.
    cells: Ints
    backward: Ints
    #: The items that the programme decides, with their rounded weights and profits per weight.
    item: Ints
    size: Ints
    ratio: Floats


class Scratch(NamedTuple):
    """Holds all the memory that the kernels write, since they allocate none."""

    node: Node
    relaxation: Relaxation
    table: Table
    #: One number: the work so far. It is in rough nanoseconds, but depends on the data alone.
    work: Ints

    @classmethod
    def for_model(cls, model: Model) -> Scratch:
        width, rows, blocks = len(model.profit), len(model.linking.lower), len(model.blocks.start)

        def ints(length: int) -> Ints:
            return np.zeros(length, np.int64)

        node = Node(
            variable=ints(width), weight=ints(width), first=ints(blocks),
            residual_capacity=ints(blocks), lower=np.zeros(rows), upper=np.zeros(rows),
            min_activity=np.zeros(rows), max_activity=np.zeros(rows), fixed_profit=ints(1),
        )  # fmt: skip
        relaxation = Relaxation(
            scale=ints(1), bound=ints(1), multiplier=ints(rows), reduced_profit=ints(width),
            taken=ints(width), average=np.zeros(width), penalty=ints(width), row_penalty=ints(rows),
            indicator_position=ints(blocks), activity=np.zeros(rows), direction=np.zeros(rows),
            trial=np.zeros(rows),
        )  # fmt: skip
        table = Table(
            cells=np.empty(MOST_CELLS + 2 * width + 2 * MOST_CAPACITIES, np.int64),
            backward=ints(MOST_CAPACITIES + 1), item=ints(width), size=ints(width),
            ratio=np.zeros(width),
        )  # fmt: skip
        return cls(node, relaxation, table, work=ints(1))
