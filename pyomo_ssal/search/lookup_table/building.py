"""Builds the table of all sets of tail moves, and its bitmap index.

An *entry* is a set of moves: its parent entry plus one move. Entries are laid out in *slots*,
by section and then by profit, so that a range of profit is a range of slots. For each row and
level of weight, a bit for each slot says whether its weight is at that level or below.

A *section* holds the entries of one cardinality. When moves have costs there are several *tiers* of
sections. Each has only the cheaper half of the next one's entries, so that a node with little of
its gap left scans fewer slots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, positions_by_label
from pyomo_ssal.jit.compiling import kernel
from pyomo_ssal.search.lookup_table.records import LEVELS, Moves
from pyomo_ssal.search.lookup_table.simd import SLOTS_PER_LINE, WORDS_PER_LINE

#: Tiers are halved down to about this many entries.
_SMALLEST_TIER = 2048
#: Sets the number of buckets, which lead from a profit to its place in a section.
_SLOTS_PER_BUCKET = 16


class Table(NamedTuple):
    """Holds the entries, their slots, and the bitmap index over the slots."""

    moves: Moves
    #: Each entry's parent entry, the move that it adds to the parent, and its total profit.
    parent: Ints
    move: Ints
    profit: Ints
    entry_in_slot: Ints
    #: Tier t holds every entry that costs less than tier_limit[t].
    tier_limit: Floats
    #: Each tier has a section for each of `cardinalities` values, from the least on.
    least_cardinality: int
    cardinalities: int
    #: Each section is cut into `buckets` ranges of profit, 2**shift wide, from its least profit on.
    least_profit: Ints
    shift: Ints
    buckets: int
    #: The first slot of each bucket, section by section, with the number of slots at the end.
    first_slot: Ints
    #: level = (weight - lightest) * scale, by *band* and row. A band is a section or all slots.
    lightest: Floats
    scale: Floats
    #: The index is a flat array of bitmaps, by row and then by level, each `words` words long.
    words: int
    bits: Ints


def build_table(tail: Moves, indexed_rows: int, most_cost: float, band_by_section: bool) -> Table:
    """Return the table of the sets of moves within `most_cost`, indexed on the first rows."""
    parent, move, cost = _entries(tail, most_cost)
    profit = _sums(parent, move, tail.profit)
    cardinality = _sums(parent, move, tail.cardinality)
    least_cardinality = int(cardinality.min())
    cardinalities = int(np.ptp(cardinality)) + 1

    tier_limit = _tier_limits(cost)
    members = [np.flatnonzero(cost < limit).astype(np.int32) for limit in tier_limit]
    entry = np.concatenate(members)
    section = np.concatenate(
        [
            tier * cardinalities + cardinality[own] - least_cardinality
            for tier, own in enumerate(members)
        ]
    )
    sections = len(tier_limit) * cardinalities
    buckets = int(np.clip(2 * len(entry) // (sections * _SLOTS_PER_BUCKET), 64, 4096))
    least_profit, shift, bucket = _bucket_by_profit(profit[entry], section, sections, buckets)
    first_slot = np.concatenate(([0], np.cumsum(np.bincount(bucket, minlength=sections * buckets))))
    entry_in_slot = np.empty_like(entry)
    _fill_slots(entry, bucket, first_slot.copy(), entry_in_slot)

    band_start = first_slot[::buckets] if band_by_section else first_slot[[0, -1]]
    band_start = np.ascontiguousarray(band_start)
    lines = (len(entry) // SLOTS_PER_LINE + 1) | 1  # An odd stride spreads bitmaps over the cache.
    words = WORDS_PER_LINE * lines
    lightest, scale = np.zeros((2, len(band_start) - 1, indexed_rows))
    bits = _aligned_zeros(indexed_rows * LEVELS * words)
    entry_weight, slot_weight = np.zeros(len(parent)), np.zeros(len(entry))
    level = np.zeros(len(entry), np.uint8)
    for row, row_bits in enumerate(bits.reshape(indexed_rows, LEVELS, words)):
        _add_up(parent, move, np.ascontiguousarray(tail.weight[:, row]), entry_weight)
        np.take(entry_weight, entry_in_slot, out=slot_weight, mode="wrap")  # "raise" would copy.
        _find_levels(slot_weight, band_start, row, lightest, scale, level)
        _set_bits(level, row_bits)
    return Table(
        tail, parent, move, profit, entry_in_slot, tier_limit, least_cardinality, cardinalities,
        least_profit, shift, buckets, first_slot, lightest, scale, words, bits,
    )  # fmt: skip


def _entries(tail: Moves, most_cost: float) -> tuple[Ints, Ints, Floats]:
    """Return the parent, last move and cost of each set with at most one move of each group.

    Entry 0 is the empty set, and a parent comes before its children. Costs are not negative, so
    each set within `most_cost` has its parent within it too.
    """
    parents, moves = [np.zeros(1, np.int32)], [np.zeros(1, np.int32)]
    cost = np.zeros(1)
    # Costly groups go first: they add few entries, so the arrays stay short for longest.
    groups = sorted(positions_by_label(tail.group).values(), key=lambda g: -tail.cost[g].min())
    for group in groups:
        costs = [cost]
        for move in group:
            extended = np.flatnonzero(cost + tail.cost[move] <= most_cost).astype(np.int32)
            parents.append(extended)
            moves.append(np.full(len(extended), move, np.int32))
            costs.append(cost[extended] + tail.cost[move])
        cost = np.concatenate(costs)
    return np.concatenate(parents), np.concatenate(moves), cost


def _sums(parent: Ints, move: Ints, per_move: Ints) -> Ints:
    """Return each entry's sum of an integer over its moves."""
    total = np.zeros(len(parent))
    _add_up(parent, move, per_move.astype(np.float64), total)
    return total.astype(np.int64)


def _tier_limits(cost: Floats) -> Floats:
    """Return rising limits on cost: ..., the lower quartile, the median, and infinity."""
    halvings = np.arange(1, max(1, len(cost) // _SMALLEST_TIER).bit_length())
    sample = cost[:: 1 + len(cost) // 20_000]
    limits = np.unique(np.quantile(sample, 0.5**halvings))
    return np.append(limits[limits > 0], np.inf)


def _bucket_by_profit(
    profit: Ints, section: Ints, sections: int, buckets: int
) -> tuple[Ints, Ints, Ints]:
    """Return each section's least profit and shift, and the bucket of each given profit."""
    least, most = np.full(sections, profit.max()), np.full(sections, profit.min())
    np.minimum.at(least, section, profit)
    np.maximum.at(most, section, profit)
    # The exponent from frexp is the bit length, so `buckets` buckets span the section's profits.
    shift = np.frexp(np.maximum(most - least, 0) // buckets)[1].astype(np.int64)
    return least, shift, section * buckets + ((profit - least[section]) >> shift[section])


def _aligned_zeros(words: int) -> Ints:
    """Return zeroed words that start on a cache line, since unaligned vectors load slowly."""
    padded = np.zeros(words + WORDS_PER_LINE, np.uint64)
    start = (-padded.ctypes.data // 8) % WORDS_PER_LINE
    return padded[start : start + words]


@kernel
def _add_up(parent: Ints, move: Ints, per_move: Floats, total: Floats) -> None:
    """Fill `total` with each entry's sum over its moves."""
    for entry in range(1, len(parent)):
        # Unsigned indices spare numba its test for negative ones.
        total[entry] = total[np.uint32(parent[entry])] + per_move[np.uint32(move[entry])]


@kernel
def _fill_slots(entry: Ints, bucket: Ints, next_slot: Ints, entry_in_slot: Ints) -> None:
    """Put each entry into the next free slot of its bucket, as a counting sort does."""
    for position in range(len(entry)):
        entry_in_slot[next_slot[bucket[position]]] = entry[position]
        next_slot[bucket[position]] += 1


@kernel
def _find_levels(
    weight: Floats, band_start: Ints, row: int, lightest: Floats, scale: Floats, level: Ints
) -> None:
    """Fill in one row's `lightest` and `scale` for each band, and its `level` for each slot."""
    for band in range(len(band_start) - 1):
        weights = weight[band_start[band] : band_start[band + 1]]
        levels = level[band_start[band] : band_start[band + 1]]
        low, high = 2.0**60, -(2.0**60)
        for slot in range(len(weights)):
            low, high = min(low, weights[slot]), max(high, weights[slot])
        per_weight = (LEVELS - 0.5) / max(high - low, 1.0)
        lightest[band, row], scale[band, row] = low, per_weight
        for slot in range(len(weights)):
            levels[slot] = np.int32((weights[slot] - low) * per_weight)


@kernel
def _set_bits(level: Ints, bits: Ints) -> None:
    """Set each slot's bit in the bitmap of its level, and in those of all higher levels."""
    for slot in range(len(level)):
        bits[level[slot], slot >> 6] |= np.uint64(1) << np.uint64(slot & 63)
    for above in range(1, LEVELS):
        lower, upper = bits[above - 1], bits[above]
        for word in range(len(upper)):
            upper[word] |= lower[word]
