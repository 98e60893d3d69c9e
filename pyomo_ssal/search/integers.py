"""Bounded integers as sums of binary digits, which is how every search sees them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Ints, Mask, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.lp.proof import proved_maximum
from pyomo_ssal.lp.reduced_cost_fixing import by_reduced_costs, narrowed
from pyomo_ssal.search.cutoffs import falling_cutoffs, widening
from pyomo_ssal.search.groups import digits_for
from pyomo_ssal.search.interface import BestKnown, Part
from pyomo_ssal.search.maximise import maximise
from pyomo_ssal.search.optima import NOTHING
from pyomo_ssal.search.runner import JobRunner

#: Every value of a basic variable costs nothing, so wider ranges than this are narrowed first.
_NARROW = 7
#: The first floor lies this share of a typical profit below the bound, and each next one so many
#: times as far.
_FIRST_GAP, _GAP_GROWTH = 1 / 32, 2


class Maximum(NamedTuple):
    profit: int
    point: Ints
    #: The variables that have the same value in every maximiser: at a bound, and between them.
    backbone: Mask
    inside: Mask
    #: Every point that differs on one of those is worth at least this much less.
    gap_to_second: int
    search: str

    @property
    def is_unique(self) -> bool:
        return bool(np.all(self.backbone | self.inside))


def maximise_integers(part: Part, runner: JobRunner) -> Maximum | None:
    """For a part whose knapsacks have spans. None if no point reaches its floor."""
    system = part.knapsacks.as_system()
    if system.upper.max(initial=0) <= _NARROW:
        return _within(part, system.lower.astype(int), system.upper.astype(int), runner)

    # Only points near the bound matter, and for those the LP narrows the ranges.
    profit = part.profit.astype(float)
    root = part.new_lp(system).maximise(profit)
    bound = proved_maximum(system, profit, root.duals)
    gap = _FIRST_GAP * max(1.0, float(np.median(np.abs(profit))))

    def pins_the_wide(gap: float) -> bool:
        lower, upper = by_reduced_costs(system, profit, root.duals, bound - gap)
        return bound - gap > part.lowest and bool(np.all((lower >= upper)[system.upper > _NARROW]))

    # While they cannot move, as a dear overrun cannot, one pass may as well reach further.
    while pins_the_wide(_GAP_GROWTH * gap):
        gap *= _GAP_GROWTH
    levels = [part.lowest] if part.is_capped else map(math.floor, widening(bound, gap, _GAP_GROWTH))
    found, best_known = None, part.best_known

    def wanted() -> int:
        """Ties are wanted too, so the last pass reaches below the best point by the margin."""
        return max(part.lowest, part.start.cutoff)

    for cutoff in falling_cutoffs(levels, wanted, best_known.rule_out):
        lower, upper = narrowed(system, profit, root.duals, cutoff, part.new_lp, _NARROW)
        found = None
        if np.all(lower <= upper):
            found = _within(replace(part, cutoff=int(cutoff)), lower, upper, runner)
    if found or best_known.solution is None or best_known.profit < part.cutoff:
        return found
    nothing = np.zeros(len(profit), dtype=bool)
    return Maximum(
        best_known.profit, best_known.solution, nothing, nothing, gap_to_second=0, search="search"
    )


@dataclass(kw_only=True)
class _BestKnownInDigits(BestKnown):
    """Passes on what it learns, at once, to the part that the digits spell within some ranges."""

    whole: Part
    digits: Matrix
    lower: Ints

    @property
    def constant(self) -> int:
        return int(self.whole.profit @ self.lower)

    def decoded(self, point: Ints | Mask) -> Ints:
        return self.lower + self.digits.times(point.astype(float)).astype(int)

    def offer(self, profit: int, point: Ints) -> None:
        super().offer(profit, point)
        self.whole.best_known.offer(profit + self.constant, self.decoded(point))

    def tighten_bound(self, bound: float) -> None:
        """Points outside the ranges are worth less than the floor."""
        super().tighten_bound(bound)
        self.whole.best_known.tighten_bound(max(bound + self.constant, self.whole.cutoff - 1))


def _within(part: Part, lower: Ints, upper: Ints, runner: JobRunner) -> Maximum | None:
    digits = _digits(upper - lower)
    best_known = _BestKnownInDigits(whole=part, digits=digits, lower=lower)
    constant = best_known.constant
    in_digits = _in_digits(part, best_known)
    if not in_digits.knapsacks.weights.lengths.all():
        return None  # Each row that is left can bind, so an empty one has a negative capacity.

    def pass_down(point: Ints) -> None:
        if np.all((lower <= point) & (point <= upper)):
            in_digits.take_if_feasible(_encoded(point - lower, digits))

    part.best_known.listener = pass_down
    if part.best_known.solution is not None:
        pass_down(part.best_known.solution)
    optima, search = maximise(in_digits, runner)
    if optima.best == NOTHING:
        return None
    point = best_known.decoded(optima.point(digits.width))
    is_steady = digits.row_sums(~optima.backbone(digits.width)) == 0
    at_bound = (point == 0) | (point == part.knapsacks.upper)
    steady = is_steady & at_bound, is_steady & ~at_bound
    return Maximum(optima.best + constant, point, *steady, optima.gap_to_second, search)


def _digits(spans: Ints) -> Matrix:
    """A row for each integer, holding the values of its digits."""
    values = [digits_for(span) for span in spans.tolist()] if np.any(spans != 1) else None
    lengths = spans if values is None else list(map(len, values))
    flat = spans if values is None else [value for own in values for value in own]
    return Matrix.from_lengths(lengths, np.arange(len(flat)), flat, len(flat))


def _encoded(values: Ints, digits: Matrix) -> Ints:
    """The last digit is taken if the powers of two before it fall short. They spell the rest."""
    is_last = np.arange(digits.width) == digits.start[digits.row + 1] - 1
    takes_last = values > digits.row_sums(digits.value * ~is_last)
    rest = values - takes_last * digits.row_sums(digits.value * is_last).astype(int)
    return np.where(
        is_last, takes_last[digits.row], rest[digits.row] // digits.value.astype(int) % 2
    )


def _in_digits(part: Part, best_known: _BestKnownInDigits) -> Part:
    weights, digits, lower = part.knapsacks.weights, best_known.digits, best_known.lower
    constant = best_known.constant
    each = digits.take_rows(weights.column)
    knapsacks = Knapsacks(
        Matrix.from_lengths(
            weights.row_sums(each.lengths.astype(float)).astype(int),
            each.column,
            each.value * weights.value[each.row],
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
