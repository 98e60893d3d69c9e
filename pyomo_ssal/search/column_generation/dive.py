"""From the LP's mix to whole patterns: take what it uses most, and solve again for the rest.

A dive that would cost too much goes back and takes the next pattern instead. Each pass allows one
more such departure from the LP's advice (Sadykov and others, 2019).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.lp.columns import Mix
from pyomo_ssal.search.column_generation.master import Master, Pattern, Rest

_MOST_DEPARTURES = 3
_WHOLE = 1 - 1e-6


def rounded_up(mix: Mix) -> int:
    return math.ceil(mix.cost - 1e-6 * (1 + abs(mix.cost) / 100))


def plans(master: Master, least: int, most: Callable[[], int]) -> Iterator[list[Pattern]]:
    """Whole plans that cost no more than `most`, which may fall. None costs under `least`."""

    def dive(
        rest: Rest, taken: list[Pattern], shunned: set[int], departures: int
    ) -> Iterator[list[Pattern]]:
        cost = sum(pattern.cost for pattern in taken)
        if not rest.need.any():
            if cost <= most():
                yield taken
            return
        if (mix := _good_mix(master, rest, least - cost, most() - cost)) is None:
            return
        amounts = _useful_amounts(master, mix, rest)
        for _ in range(departures + 1):
            amounts[[number for number in shunned if number < len(amounts)]] = 0.0
            if cost + rounded_up(mix) > most() or amounts.max(initial=0) < 1e-6:
                return
            yield from dive(*_take(master, amounts, rest, taken), shunned, departures)
            shunned, departures = shunned | {int(amounts.argmax())}, departures - 1

    for departures in range(_MOST_DEPARTURES + 1):
        yield from dive(master.whole, [], set(), departures)


def _good_mix(master: Master, rest: Rest, least: int, most: int) -> Mix | None:
    """As cheap as it can be once it is rounded up. None if that is too dear."""
    mix = None
    for mix, bound in master.rounds(rest):
        if bound > most:
            return None
        if rounded_up(mix) <= max(bound, least):
            break
    return mix


def _useful_amounts(master: Master, mix: Mix, rest: Rest) -> Floats:
    amounts = mix.amounts.copy()
    for number in np.flatnonzero(amounts > 0).tolist():
        pattern = master.patterns[number]
        amounts[number] *= bool(rest.blocks[pattern.kind] and pattern.covers @ rest.need)
    return amounts


def _take(
    master: Master, amounts: Floats, rest: Rest, taken: list[Pattern]
) -> tuple[Rest, list[Pattern]]:
    """All that the LP uses wholly, or else the one that it uses most."""
    numbers = np.repeat(np.arange(len(amounts)), (amounts / _WHOLE).astype(int)).tolist()
    for number in numbers or [int(amounts.argmax())]:
        pattern = master.patterns[number]
        if rest.blocks[pattern.kind] and pattern.covers @ rest.need:
            rest, taken = rest.after(pattern), [*taken, pattern]
    return rest, taken
