"""Diving with limited discrepancy search (Sadykov and others, 2019).

A dive fixes the patterns that the master LP uses most, and generates columns again for the rest.
One that would cost too much backtracks, makes that pattern tabu, and takes the next instead. Each
pass allows one more such discrepancy.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.lp.columns import MasterSolution
from pyomo_ssal.search.column_generation.master import Master, Pattern, Residual

_MOST_DISCREPANCIES = 3
#: An amount in the LP's solution counts as 1 from here on.
_NEARLY_ONE = 1 - 1e-6


def rounded_up_cost(mix: MasterSolution) -> int:
    """Return the LP's cost, rounded up to an integer unless it is within tolerance above one."""
    return math.ceil(mix.cost - 1e-6 * (1 + abs(mix.cost) / 100))


def dive(master: Master, bound: int, cutoff: Callable[[], int]) -> Iterator[list[Pattern]]:
    """Yield lists of patterns that meet all demands, and cost at most `cutoff()`, which may fall.

    `bound` is a lower bound on the cost. Column generation stops early where the LP reaches it.
    """

    def descend(
        residual: Residual, fixed: list[Pattern], tabu: set[int], discrepancies: int
    ) -> Iterator[list[Pattern]]:
        cost = sum(pattern.cost for pattern in fixed)
        if not residual.demand.any():
            if cost <= cutoff():
                yield fixed
            return
        if (mix := _solve_master(master, residual, bound - cost, cutoff() - cost)) is None:
            return
        amounts = _usable_amounts(master, mix, residual)
        for discrepancies_left in range(discrepancies, -1, -1):
            amounts[[number for number in tabu if number < len(amounts)]] = 0.0
            if cost + rounded_up_cost(mix) > cutoff() or amounts.max(initial=0) < 1e-6:
                return
            rest, newly_fixed = _fix_patterns(master, amounts, residual)
            yield from descend(rest, fixed + newly_fixed, tabu, discrepancies_left)
            tabu = tabu | {int(amounts.argmax())}

    for discrepancies in range(_MOST_DISCREPANCIES + 1):
        yield from descend(master.root, [], set(), discrepancies)


def _solve_master(
    master: Master, residual: Residual, known_bound: int, cutoff: int
) -> MasterSolution | None:
    """Generate columns until the LP's rounded cost can fall no further, and return its solution.

    Return None if the residual is proved to cost more than the cutoff.
    """
    mix = None
    for mix, bound in master.rounds(residual):
        if bound > cutoff:
            return None
        if rounded_up_cost(mix) <= max(bound, known_bound):
            break
    return mix


def _usable_amounts(master: Master, mix: MasterSolution, residual: Residual) -> Floats:
    """Return the LP's amount of each pattern, or 0 if the residual has no use for the pattern."""
    amounts = mix.amounts.copy()
    for number in np.flatnonzero(amounts > 0).tolist():
        if not residual.can_use(master.patterns[number]):
            amounts[number] = 0.0
    return amounts


def _fix_patterns(
    master: Master, amounts: Floats, residual: Residual
) -> tuple[Residual, list[Pattern]]:
    """Fix the integer part of each amount, or else one of the pattern with the largest amount."""
    numbers = np.repeat(np.arange(len(amounts)), (amounts / _NEARLY_ONE).astype(int)).tolist()
    fixed = []
    for number in numbers or [int(amounts.argmax())]:
        pattern = master.patterns[number]
        if residual.can_use(pattern):
            residual = residual.after(pattern)
            fixed.append(pattern)
    return residual, fixed
