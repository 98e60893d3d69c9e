"""Solves the pricing problem: the most profitable pattern of one kind of block."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.search.column_generation.kernel import search, tabulate
from pyomo_ssal.search.column_generation.records import Block, Candidates, Scratch

#: The surrogate capacity is divided into at most this many cells.
_MOST_CELLS = 2048
#: This many of the tightest rows are also tried as the surrogate row by themselves.
_MOST_SINGLE_ROWS = 4
#: Rows are scaled to about this slack before they are added up.
_COMMON_SLACK = 2**24


class PricingResult(NamedTuple):
    #: The best pattern that was found, if one beats the cutoff.
    pattern: Ints | None
    #: No pattern has more profit than this.
    bound: int
    #: Whether the search ended within its nodes.
    is_finished: bool


class Pricer:
    """Solves pricing problems over one block's rows, for profits that change from call to call."""

    def __init__(self, rows: Knapsacks) -> None:
        weights = rows.weights
        self._upper = rows.upper.astype(np.int64)
        terms_at_upper = weights.value * rows.upper[weights.column]
        max_activity = weights.row_sums(terms_at_upper.clip(0))
        slack = (rows.capacity - weights.row_sums(terms_at_upper.clip(max=0))).astype(np.int64)
        # These rows weigh many variables, and are more than variable upper bounds.
        knapsacks = np.flatnonzero((weights.lengths > 2) & (max_activity > slack) & (slack > 0))
        by_tightness = knapsacks[np.argsort(slack[knapsacks] / max_activity[knapsacks])]
        #: The block with each choice of surrogate row: the sum of the knapsacks, then single ones.
        self._variants = [_as_block(rows, slack, knapsacks)]
        if len(knapsacks) > 1:
            singles = by_tightness[:_MOST_SINGLE_ROWS]
            self._variants += [_as_block(rows, slack, np.array([row])) for row in singles]
        #: The variant that is tried first.
        self.block = self._variants[0]
        table = np.empty((rows.width + 1) * (_MOST_CELLS + 1), np.int64)
        x, least, best = np.zeros((3, rows.width + 1), np.int64)
        #: Its table is flat, and is given a shape for each search.
        self._scratch = Scratch(table, slack.copy(), x, least, best)

    def best(self, profit: Ints, limit: Ints, cutoff: int, nodes: int) -> PricingResult:
        """Search for the most profitable pattern, if that beats `cutoff`, in about so many nodes.

        A variable without a negative weight is kept within its `limit`. It stays at zero unless its
        profit is positive, since lowering it violates no row.
        """
        useful = np.where(profit > 0, np.minimum(self._upper, limit), 0)
        upper = np.where(self.block.has_negative_weight, self._upper, useful)
        result = self._search(self.block, profit, upper, cutoff, nodes)
        if result.is_finished or len(self._variants) == 1:
            return result
        # The profits often follow one row, which then gives a far better bound.
        tightest = min(
            self._variants, key=lambda block: tabulate(block, *self._set_up(block, profit, upper))
        )
        if tightest is self.block:
            return result
        self.block = tightest
        second = self._search(tightest, profit, upper, cutoff, nodes)
        return second if second.pattern is not None else second._replace(pattern=result.pattern)

    def _search(
        self, block: Block, profit: Ints, upper: Ints, cutoff: int, nodes: int
    ) -> PricingResult:
        candidates, scratch = self._set_up(block, profit, upper)
        bound = tabulate(block, candidates, scratch)
        if bound <= cutoff:
            return PricingResult(None, bound, is_finished=True)
        # Where the programme is exact, its table leads straight to a pattern that meets the bound.
        count = len(candidates.variable)
        best, is_finished = search(block, candidates, scratch, bound - 1, 4 * count + 8)
        if best < bound:
            best, is_finished = search(block, candidates, scratch, cutoff, nodes)
        is_finished = is_finished or best == bound
        pattern = None
        if best > cutoff:
            pattern = np.zeros(len(profit), np.int64)
            pattern[candidates.variable] = scratch.best[:count]
        return PricingResult(pattern, best if is_finished else bound, is_finished)

    def _set_up(self, block: Block, profit: Ints, upper: Ints) -> tuple[Candidates, Scratch]:
        """Return the kernels' arguments.

        Variables with a negative weight are decided first, and then the rest by profit per size.
        """
        variable = np.flatnonzero(upper)
        priority = np.where(block.has_negative_weight, np.inf, profit / (block.size + 1e-9))
        variable = variable[np.argsort(-priority[variable], kind="stable")]
        height, width = len(variable) + 1, block.surrogate_capacity // block.cell + 1
        table = self._scratch.table[: height * width].reshape(height, width)
        candidates = Candidates(variable, profit[variable], upper[variable])
        return candidates, self._scratch._replace(table=table)


def _as_block(rows: Knapsacks, slack: Ints, summed: Ints) -> Block:
    """Return the rows as the kernels read them, with the sum of the `summed` ones as surrogate."""
    by_variable = rows.weights.transposed()
    size, negative_size, capacity = _surrogate_row(rows.take_rows(summed), slack[summed])
    return Block(
        start=by_variable.start.astype(np.uint32),
        row=by_variable.column.astype(np.uint32),
        weight=by_variable.value.astype(np.int64),
        has_negative_weight=rows.has_negative_weight,
        slack=slack,
        size=size,
        negative_size=negative_size,
        surrogate_capacity=capacity,
        cell=1 + capacity // _MOST_CELLS,
    )


def _surrogate_row(rows: Knapsacks, slack: Ints) -> tuple[Ints, Ints, int]:
    """Return a sum of the rows, as `Block` states it: size, negative size and capacity.

    Each row is multiplied by an integer, or divided by one and rounded down. An integer that is at
    most some capacity is also at most its floor, so every pattern satisfies the result.
    """
    weights, row = rows.weights, rows.weights.row
    times = np.maximum(_COMMON_SLACK // (slack + 1), 1)
    over = 1 + slack // _COMMON_SLACK
    # A weight that exceeds the slack by itself need exceed it only by 1.
    sizes = np.minimum(np.abs(weights.value).astype(np.int64), slack[row] + 1)
    sizes = sizes * times[row] // over[row]
    size = weights.column_sums(np.where(weights.value > 0, sizes, 0)).astype(np.int64)
    negative_size = weights.column_sums(np.where(weights.value < 0, sizes, 0)).astype(np.int64)
    capacity = int(np.sum(slack * times // over))
    divisor = max(1, int(np.gcd.reduce(np.append(size, negative_size))))
    return size // divisor, negative_size // divisor, capacity // divisor
