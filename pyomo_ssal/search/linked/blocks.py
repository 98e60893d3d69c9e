"""Choosing a part's blocks from its rows alone, whatever their order, sign and spelling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, Mask, Matrix
from pyomo_ssal.core.knapsacks import Knapsacks
from pyomo_ssal.core.switches import Capacities, find_capacities

#: Blocks must hold this share of the variables, or pricing the rest gives little more than an LP.
_LEAST_COVER = 0.5
#: Nor may many weighted rows, such as budgets, reach across blocks.
_FEW_SPANNING_ROWS = 3


@dataclass(frozen=True)
class Layout:
    #: The part's rows, with the `flipped` variables complemented.
    knapsacks: Knapsacks
    flipped: Mask
    blocks: Capacities
    #: The rows that the blocks imply.
    implied: Mask


def find_layout(knapsacks: Knapsacks) -> Layout | None:
    rows = _disjoint_rows(knapsacks)
    if len(rows) < 2 or _spanning_rows(knapsacks, rows) > max(_FEW_SPANNING_ROWS, len(rows) / 2):
        return None
    knapsacks, flipped = _in_standard_form(knapsacks, rows)
    found = find_capacities(knapsacks.as_system(), np.ones(knapsacks.width, dtype=bool))
    place = np.flatnonzero(np.isin(found.side, rows))
    if len(place) < 2:
        return None
    loads, switch = found.loads.take_rows(place), found.switch[place]
    rows, is_item = found.side[place], loads.column_sums(loads.value) > 0
    has_own = loads.lengths < knapsacks.weights.lengths[rows]
    if np.mean(switch >= 0) < 0.5 and not np.any(has_own & (found.closed_at[place] == 0)):
        # A few items that happen to fill their blocks are no switches.
        loads, switch = knapsacks.weights.take_rows(rows), np.full(len(rows), -1)
    else:
        is_taken = is_item | (np.bincount(switch[switch >= 0], minlength=len(is_item)) > 1)
        switch = np.where(~has_own & is_taken[switch], -1, switch)
    blocks = Capacities(loads, found.capacity[place], switch, found.closed_at[place], rows)
    return Layout(knapsacks, flipped, blocks, _implied_rows(len(knapsacks), found, blocks))


def complemented(knapsacks: Knapsacks, flipped: Mask) -> Knapsacks:
    weights = knapsacks.weights
    signed = np.where(flipped[weights.column], -weights.value, weights.value)
    return Knapsacks(weights.with_values(signed), knapsacks.capacity - weights.times(flipped * 1.0))


def _disjoint_rows(knapsacks: Knapsacks) -> Ints:
    """The longest and tightest first. A row over everything would block all others, so the
    longest rows are also left out, a doubling at a time, and the best cover wins.
    """
    weights, size = knapsacks.weights, np.abs(knapsacks.weights.value)
    negative = -weights.row_sums(np.minimum(weights.value, 0))
    total, heaviest = weights.row_sums(size), weights.row_maxima(size)
    room = knapsacks.capacity + negative
    # Rows that only count, or only switch, gain nothing from being kept whole.
    weighs = (heaviest > 1) & (weights.lengths > 2) & (total - heaviest > room)
    rows = np.flatnonzero(weighs)
    length_class = np.frexp(weights.lengths[rows])[1]
    order = np.lexsort((room[rows] / total[rows], -length_class))
    best, best_cover = np.zeros(0, np.int64), 0
    for most in np.unique(length_class)[::-1]:
        is_taken, chosen = np.zeros(knapsacks.width, dtype=bool), []
        for row in rows[order][length_class[order] <= most].tolist():
            columns = weights.entries(row)[0]
            if not is_taken[columns].any():
                is_taken[columns] = True
                chosen.append(row)
        cover = is_taken.sum() - weights.lengths[chosen].max()
        if is_taken.mean() >= _LEAST_COVER and cover > best_cover:
            best, best_cover = np.sort(chosen), cover
    return best


def _spanning_rows(knapsacks: Knapsacks, rows: Ints) -> int:
    weights = knapsacks.weights
    block = _by_item(weights.take_rows(rows), np.arange(len(rows)))[weights.column]
    is_spanning = weights.row_sums(block != block[weights.start[weights.row]]) > 0
    return int(np.sum(is_spanning & (weights.row_sums(np.abs(weights.value) > 1) > 1)))


def _in_standard_form(knapsacks: Knapsacks, rows: Ints) -> tuple[Knapsacks, Mask]:
    """Each block as w.x <= c y, or with no negative weight."""
    weights, capacity = knapsacks.weights, knapsacks.capacity
    is_negative = np.isin(weights.row, rows) & (weights.value < 0)
    lightest = np.full(len(capacity), np.inf)
    np.minimum.at(lightest, weights.row, np.where(weights.value > 0, weights.value, np.inf))
    is_switched = (weights.row_sums(is_negative) == 1) & (capacity >= 0) & (capacity < lightest)
    # Room in which no item fits may as well come with the switch.
    moved = np.where(is_switched, capacity, 0.0)
    values = weights.value - is_negative * moved[weights.row]
    flipped = weights.column_sums(is_negative & ~is_switched[weights.row]) > 0
    return complemented(Knapsacks(weights.with_values(values), capacity - moved), flipped), flipped


def _implied_rows(height: int, found: Capacities, blocks: Capacities) -> Mask:
    """The blocks' own rows, and those that only repeat a switch, as x <= y does."""
    literal = _by_item(blocks.loads, 2 * blocks.switch + blocks.closed_at)
    own = (2 * found.switch + found.closed_at)[found.loads.row]
    repeats = (found.switch >= 0) & (found.loads.row_sums(literal[found.loads.column] != own) == 0)
    repeats &= found.loads.row_sums(found.loads.value) <= found.capacity
    return np.isin(np.arange(height), np.concatenate((blocks.side, found.side[repeats])))


def _by_item(loads: Matrix, per_block: Ints) -> Floats:
    spread = np.full(loads.width, -1.0)
    spread[loads.column] = per_block[loads.row]
    return spread
