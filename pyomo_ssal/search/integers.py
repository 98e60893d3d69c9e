"""Maximises over bounded integers by binary expansion, since every search works on binaries.

An integer with a range of 0..span is a sum of *digits*: binaries that are worth 1, 2, 4, ... and
a rest. Wide ranges are first narrowed by reduced-cost fixing, at falling cutoffs.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.proof import proved_maximum
from pyomo_ssal.lp.reduced_cost_fixing import reduced_cost_bounds, tightened_bounds
from pyomo_ssal.search.cutoffs import falling_cutoffs, geometric_levels
from pyomo_ssal.search.groups import digits_for
from pyomo_ssal.search.interface import BestKnown, Part
from pyomo_ssal.search.maximise import maximise
from pyomo_ssal.search.optima import NOTHING
from pyomo_ssal.search.runner import JobRunner

#: Wider ranges than this are narrowed first. Every value of a basic variable has a reduced cost of
#: zero, so a search would have to try them all.
_NARROW_SPAN = 7
#: The first cutoff lies this share of the median profit below the bound.
_FIRST_GAP = 1 / 32
#: Each further cutoff lies this many times as far below the bound.
_GAP_GROWTH = 2


class Maximum(NamedTuple):
    """Holds a part's proved maximum, an optimal solution, and what all optima have in common."""

    profit: int
    solution: Ints
    #: The variables that have the same value in every optimum, at one of their bounds.
    backbone: Mask
    #: The variables that have the same value in every optimum, strictly between their bounds.
    inside: Mask
    #: Every solution that differs on `backbone` or `inside` is worth at least this much less.
    gap_to_second: int
    #: The name of the search that found the maximum.
    search: str

    @property
    def is_unique(self) -> bool:
        return bool(np.all(self.backbone | self.inside))


def maximise_integers(part: Part, runner: JobRunner) -> Maximum | None:
    """Return the maximum of a part over bounded integers, or None if nothing reaches its cutoff."""
    system = part.knapsacks.as_system()
    if system.upper.max(initial=0) <= _NARROW_SPAN:
        return _within(part, system.lower.astype(int), system.upper.astype(int), runner)

    # Only solutions near the bound matter, and for those the LP narrows the ranges.
    profit = part.profit.astype(float)
    root = part.new_lp(system).maximise(profit)
    bound = proved_maximum(system, profit, root.duals)
    gap = _FIRST_GAP * max(1.0, float(np.median(np.abs(profit))))

    def fixes_wide_variables(gap: float) -> bool:
        lower, upper = reduced_cost_bounds(system, profit, root.duals, bound - gap)
        is_fixed, is_wide = lower >= upper, system.upper > _NARROW_SPAN
        return bound - gap > part.least_profit and bool(np.all(is_fixed[is_wide]))

    # While the wide variables stay fixed, as a costly overrun does, the first pass may go deeper.
    while fixes_wide_variables(_GAP_GROWTH * gap):
        gap *= _GAP_GROWTH
    levels: Iterable[int] = map(math.floor, geometric_levels(bound, gap, _GAP_GROWTH))
    if part.is_capped:  # Everything above the cap ties, so one pass must see all of it.
        levels = [part.least_profit]
    best_known = part.best_known

    def wanted() -> int:
        """Return the last cutoff. Ties count, so it lies below the incumbent by the margin."""
        return max(part.least_profit, part.start.cutoff)

    found = None
    for cutoff in falling_cutoffs(levels, wanted, best_known.rule_out):
        # By weak duality, every solution that reaches the cutoff lies within these ranges.
        lower, upper = tightened_bounds(
            system, profit, root.duals, cutoff, part.new_lp, _NARROW_SPAN
        )
        found = None
        if np.all(lower <= upper):
            found = _within(replace(part, cutoff=int(cutoff)), lower, upper, runner)
    if found or best_known.solution is None or best_known.profit < part.cutoff:
        return found
    # The last pass found nothing better, so the incumbent is optimal. Its ties are unknown.
    none_agreed = np.zeros(len(profit), dtype=bool)
    return Maximum(
        best_known.profit,
        best_known.solution,
        none_agreed,
        none_agreed,
        gap_to_second=0,
        search="search",
    )


@dataclass(kw_only=True)
class _BestKnownInDigits(BestKnown):
    """Passes each solution and bound over the digits on to the original part at once."""

    original: Part
    #: The original variables are `lower` plus `digits` times the binaries.
    digits: Matrix
    lower: Ints

    @property
    def constant(self) -> int:
        """Return the original profit when every digit is zero."""
        return int(self.original.profit @ self.lower)

    def decoded(self, solution: Ints | Mask) -> Ints:
        return self.lower + self.digits.times(solution.astype(float)).astype(int)

    def offer(self, profit: int, solution: Ints) -> None:
        super().offer(profit, solution)
        self.original.best_known.offer(profit + self.constant, self.decoded(solution))

    def tighten_bound(self, bound: float) -> None:
        super().tighten_bound(bound)
        # The bound holds within the ranges. Solutions outside them are worth less than the cutoff.
        self.original.best_known.tighten_bound(max(bound + self.constant, self.original.cutoff - 1))


def _within(part: Part, lower: Ints, upper: Ints, runner: JobRunner) -> Maximum | None:
    """Return the maximum within ranges that hold every solution that reaches the part's cutoff."""
    digits = _digits(upper - lower)
    best_known = _BestKnownInDigits(original=part, digits=digits, lower=lower)
    constant = best_known.constant
    in_digits = _in_digits(part, best_known)
    if not in_digits.knapsacks.weights.lengths.all():
        return None  # Each row that is left can bind, so an empty one has a negative capacity.

    def pass_down(solution: Ints) -> None:
        if np.all((lower <= solution) & (solution <= upper)):
            in_digits.offer_if_feasible(_encoded(solution - lower, digits))

    part.best_known.listener = pass_down
    if part.best_known.solution is not None:
        pass_down(part.best_known.solution)
    optima, search = maximise(in_digits, runner)
    if optima.best == NOTHING:
        return None
    solution = best_known.decoded(optima.solution(digits.width))
    is_agreed = digits.row_sums(~optima.backbone(digits.width)) == 0
    at_bound = (solution == 0) | (solution == part.knapsacks.upper)
    return Maximum(
        optima.best + constant,
        solution,
        backbone=is_agreed & at_bound,
        inside=is_agreed & ~at_bound,
        gap_to_second=optima.gap_to_second,
        search=search,
    )


def _digits(spans: Ints) -> Matrix:
    """Return a matrix with a row for each integer, which holds the values of its digits."""
    if np.all(spans == 1):  # Binaries are their own digits, which saves a long loop.
        return Matrix.from_lengths(spans, np.arange(len(spans)), spans, len(spans))
    per_integer = [digits_for(span) for span in spans.tolist()]
    values = [value for own in per_integer for value in own]
    lengths = list(map(len, per_integer))
    return Matrix.from_lengths(lengths, np.arange(len(values)), values, len(values))


def _encoded(values: Ints, digits: Matrix) -> Ints:
    """Return binaries whose digits add up to these values.

    An integer's last digit is taken only if the powers of two before it fall short. What then
    remains is written in base two.
    """
    is_last = np.arange(digits.width) == digits.start[digits.row + 1] - 1
    last_digit = digits.row_sums(np.where(is_last, digits.value, 0.0)).astype(int)
    sum_of_powers = digits.row_sums(np.where(is_last, 0.0, digits.value))
    takes_last = values > sum_of_powers
    rest = np.where(takes_last, values - last_digit, values)
    in_base_two = rest[digits.row] // digits.value.astype(int) % 2
    return np.where(is_last, takes_last[digits.row], in_base_two)


def _in_digits(part: Part, best_known: _BestKnownInDigits) -> Part:
    """Return the part with each integer replaced by its lower bound plus its digits."""
    weights, digits, lower = part.knapsacks.weights, best_known.digits, best_known.lower
    constant = best_known.constant
    digits_of_entry = digits.take_rows(weights.column)
    knapsacks = Knapsacks(
        Matrix.from_lengths(
            weights.row_sums(digits_of_entry.lengths.astype(float)).astype(int),
            digits_of_entry.column,
            digits_of_entry.value * weights.value[digits_of_entry.row],
            digits.width,
        ),
        part.knapsacks.capacity - weights.times(lower.astype(float)),
    )
    values = digits.value.astype(int)
    return Part(
        knapsacks.take_rows(np.flatnonzero(knapsacks.can_bind)),
        part.profit[digits.row] * values,
        part.margin,
        part.new_lp,
        best_known,
        cutoff=part.cutoff - constant if part.cutoff > NOTHING else NOTHING,
        cap=part.cap - constant if part.is_capped else part.cap,
        digit_of=digits.row,
        digit_value=values,
    )
