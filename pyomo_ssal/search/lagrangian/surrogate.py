"""The surrogate relaxation, for blocks that all see the same items, as bins and sacks do.

Let each item be a choice row, whose variables have one weight w and one profit in all blocks.
Adding up the blocks' rows gives one knapsack, in which z says whether an item is in any block:

    w.z  <=  the sum of the capacities of the open blocks

Every feasible point satisfies it, and all other rows are dropped, so its optimum bounds the part's.
For such problems this bound is easy and a solution is hard. If the items of a surrogate solution
that meets the bound can be packed into the blocks, the result is optimal.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Ints, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.interface import Part
from pyomo_ssal.search.knapsack_dp.search import KnapsackDP
from pyomo_ssal.search.lagrangian.bin_packing import BinPacking
from pyomo_ssal.search.lagrangian.records import Blocks, Model
from pyomo_ssal.search.optima import ONE_OPTIMUM
from pyomo_ssal.search.runner import JobRunner

#: `BinPacking` has a bit for each unit of capacity, so larger capacities get a coarser unit.
_MOST_BITS = 2**15
_MOVES_PER_TRY, _SECONDS_PER_MOVE = 300, 2e-5
#: The time limit for one solve of the surrogate knapsack.
_MOST_SECONDS = 0.5


@dataclass(frozen=True)
class SurrogateRelaxation:
    """Holds the knapsack: maximise  constant + profit.z  such that  weight.z <= capacity.

    Its variables are the optional items, and then the top block's variables. The items that must
    be packed are in the constant and the capacity.
    """

    part: Part
    model: Model
    #: The model's variable for each item and block, or -1.
    variable: Ints
    #: The items that need not be packed.
    optional: Ints
    weight: Ints
    capacity: int
    profit: Ints
    constant: int

    @classmethod
    def of(cls, part: Part, model: Model) -> SurrogateRelaxation | None:
        """Return the relaxation, or None if the blocks do not all see the same items."""
        if (items := _common_items(model)) is None:
            return None
        rows, variable = items
        blocks, top_start = model.blocks, model.blocks.start[-2]
        # Any one of an item's variables gives its weight and its profit.
        any_variable = variable.max(axis=1)
        is_required = model.linking.lower[rows] == 1
        required, optional = any_variable[is_required], any_variable[~is_required]
        indicator_weight, capacity = _summed_capacities(blocks)
        return cls(
            part,
            model,
            variable,
            optional=np.flatnonzero(~is_required),
            weight=np.concatenate((blocks.weight[optional], indicator_weight[top_start:])),
            capacity=capacity - int(blocks.weight[required].sum()),
            profit=np.concatenate((model.profit[optional], model.profit[top_start:])),
            constant=model.constant + int(model.profit[required].sum()),
        )

    def bound(self, runner: JobRunner) -> float:
        """Return the knapsack's optimum, or infinity if none is proved in time."""
        best = self._solve_knapsack(self.profit, self.weight, self.capacity, runner)
        return math.inf if best is None else self.constant + int(self.profit @ best)

    def packing_tries(self, least_profit: int, runner: JobRunner) -> Iterator[float]:
        """Try to pack the lightest surrogate solution that has at least this profit.

        Yield the seconds of each try that fails. A packing that satisfies all rows becomes the
        incumbent.
        """
        # Minimise weight.z such that  constant + profit.z >= least_profit.
        limit = self.constant - least_profit
        chosen = self._solve_knapsack(-self.weight, -self.profit, limit, runner)
        if chosen is None or self.weight @ chosen > self.capacity:
            return
        chosen_items, top_values = np.split(chosen, [len(self.optional)])
        items = np.delete(np.arange(len(self.variable)), self.optional[chosen_items == 0])
        blocks, values = self.model.blocks, np.zeros(len(self.model.column), np.int64)
        values[blocks.start[-2] :] = top_values
        is_open = (blocks.indicator < 0) | (values[blocks.indicator] != blocks.closed_at)
        bins = np.flatnonzero(is_open[:-1])
        if len(bins) < 2:
            return

        packing = self._start_packing(items, bins)
        while not packing.improve(_MOVES_PER_TRY):
            yield _SECONDS_PER_MOVE * _MOVES_PER_TRY
        for block, contents in zip(bins, packing.contents):
            taken = self.variable[items[contents], block]
            values[taken[taken >= 0]] = 1
        # The packing has ignored the other linking rows, and which items a block lacks.
        self.part.offer_if_feasible(self.model.to_part(values))

    def _start_packing(self, items: Ints, bins: Ints) -> BinPacking:
        """Return a first packing. Weights are rounded up and capacities down, to stay feasible."""
        blocks = self.model.blocks
        unit = 1 + int(blocks.capacity[bins].max()) // _MOST_BITS
        weights = blocks.weight[self.variable.max(axis=1)[items]]
        sizes = (weights + unit - 1) // unit
        return BinPacking(sizes.tolist(), (blocks.capacity[bins] // unit).tolist())

    def _solve_knapsack(
        self, profit: Ints, weight: Ints, capacity: int, runner: JobRunner
    ) -> Ints | None:
        """Return a proved optimum of one knapsack, or None."""
        # The row is doubled, so that it is never taken for a cardinality row.
        row = Knapsacks(Matrix.from_dense(2.0 * weight[None]), np.array([2.0 * capacity + 1]))
        part = Part(row, profit, ONE_OPTIMUM, self.part.new_lp)
        if search := KnapsackDP.plan(part):
            with runner.control.at_most(_MOST_SECONDS):
                search.run(runner)
                return part.best_known.solution
        return None


def _common_items(model: Model) -> tuple[Ints, Ints] | None:
    """Return each item's choice row, and its variable in each block or -1.

    Return None unless each variable below the top block is in exactly one choice row, the variables
    of each such row agree in weight and profit, and none of these rows reaches into the top block.
    """
    blocks, linking = model.blocks, model.linking
    top, top_start = len(blocks.capacity) - 1, blocks.start[-2]
    variable_of_entry = model.variable_of_entry()
    is_in_top = variable_of_entry >= top_start
    is_item_entry = (linking.is_choice[linking.row] > 0) & ~is_in_top
    if not np.array_equal(variable_of_entry[is_item_entry], np.arange(top_start)):
        return None
    # So there is one such entry for each variable, in the order of the variables.
    rows, first_variable, item_of = np.unique(
        linking.row[is_item_entry], return_index=True, return_inverse=True
    )
    for numbers in model.profit, blocks.weight:
        if not np.array_equal(numbers[:top_start], numbers[first_variable[item_of]]):
            return None
    if np.isin(linking.row[is_in_top], rows).any():
        return None
    block_of = np.repeat(np.arange(top), np.diff(blocks.start)[:top])
    variable = np.full((len(rows), top), -1)
    variable[item_of, block_of] = np.arange(top_start)
    return rows, variable


def _summed_capacities(blocks: Blocks) -> tuple[Ints, int]:
    """Return each variable's weight as an indicator, and the right side, in the sum of the blocks.

    A block is  load - c y <= 0  if it is closed at 0,  load + c y <= c  if it is closed at 1, and
    load <= c  if it has no indicator.
    """
    weight, right_side = np.zeros(len(blocks.weight), np.int64), 0
    for block, capacity in enumerate(blocks.capacity[:-1].tolist()):
        indicator = blocks.indicator[block]
        if indicator < 0:
            right_side += capacity
        elif blocks.closed_at[block] == 0:
            weight[indicator] = -capacity
        else:
            weight[indicator] = capacity
            right_side += capacity
    return weight, right_side
