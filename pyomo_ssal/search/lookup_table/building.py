"""The table of all sets of tail moves, and its bit index.

An *entry* is a set of moves: its parent entry plus one move. Entries are laid out in *slots*,
by section and then by profit, so that a range of profit is a range of slots. For each row and
level of weight, a bit for each slot says whether its weight is at that level or below.

A section holds the entries of one count. When moves have costs there are several *tiers* of
sections, each with only the cheaper half of the next one's entries, for nodes with little to spend.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints, positions_by_label
from pyomo_ssal.jit.compiling import kernel
from pyomo_ssal.search.lookup_table.lines import WORDS_PER_LINE
from pyomo_ssal.search.lookup_table.records import LEVELS, Moves

_SMALLEST_TIER = 2048
_SLOTS_PER_BUCKET = 16


class Table(NamedTuple):
    moves: Moves
    parent: Ints
    move: Ints
    profit: Ints
    entry_in_slot: Ints
    #: Tier t holds every entry that costs less than tier_limit[t].
    tier_limit: Floats
    least_count: int
    counts: int
    #: Each section is cut into buckets 2**shift wide, starting at its least profit.
    least_profit: Ints
    shift: Ints
    buckets: int
    first_slot: Ints
    #: level = (weight - lightest) * scale, by band (a section, or the whole table) and row.
    lightest: Floats
    scale: Floats
    words: int
    bits: Ints


def build_table(tail: Moves, indexed_rows: int, reach: float, band_by_section: bool) -> Table:
    """The table of all sets of moves that cost at most `reach`, indexed on the first rows."""
    parent, move, cost = _entries(tail, reach)
    profit = _sums(parent, move, tail.profit)
    count = _sums(parent, move, tail.size)
    least_count, counts = int(count.min()), int(np.ptp(count)) + 1

    tier_limit = _tier_limits(cost)
    members = [np.flatnonzero(cost < limit).astype(np.int32) for limit in tier_limit]
    entry = np.concatenate(members)
    section = np.concatenate(
        [tier * counts + count[kept] - least_count for tier, kept in enumerate(members)]
    )
    sections = len(tier_limit) * counts
    buckets = int(np.clip(2 * len(entry) // (sections * _SLOTS_PER_BUCKET), 64, 4096))
    least_profit, shift, bucket = _bucket_by_profit(profit[entry], section, sections, buckets)
    first_slot = np.concatenate(([0], np.cumsum(np.bincount(bucket, minlength=sections * buckets))))
    entry_in_slot = np.empty_like(entry)
    _deal(entry, bucket, first_slot.copy(), entry_in_slot)

    band_start = first_slot[::buckets] if band_by_section else first_slot[[0, -1]]
    band_start = np.ascontiguousarray(band_start)
    words = WORDS_PER_LINE * (len(entry) // 512 + 1 | 1)  # An odd stride spreads over the cache.
    lightest, scale = np.zeros((2, len(band_start) - 1, indexed_rows))
    bits = _aligned_zeros(indexed_rows * LEVELS * words)
    entry_weight, slot_weight = np.zeros(len(parent)), np.zeros(len(entry))
    level = np.zeros(len(entry), np.uint8)
    for row, row_bits in enumerate(bits.reshape(indexed_rows, LEVELS, words)):
        _add_up(parent, move, np.ascontiguousarray(tail.weight[:, row]), entry_weight)
        np.take(entry_weight, entry_in_slot, out=slot_weight, mode="wrap")
        _find_levels(slot_weight, band_start, row, lightest, scale, level)
        _set_bits(level, row_bits)
    return Table(
        tail, parent, move, profit, entry_in_slot, tier_limit, least_count, counts,
        least_profit, shift, buckets, first_slot, lightest, scale, words, bits,
    )  # fmt: skip


def _entries(tail: Moves, reach: float) -> tuple[Ints, Ints, Floats]:
    """Entry 0 is the empty set. A parent comes before its children."""
    parents, moves, cost = [np.zeros(1, np.int32)], [np.zeros(1, np.int32)], np.zeros(1)
    # Dear groups go first: they add few entries, so the arrays stay short for longest.
    groups = sorted(positions_by_label(tail.group).values(), key=lambda g: -tail.cost[g].min())
    for group in groups:
        costs = [cost]
        for move in group:
            extended = np.flatnonzero(cost + tail.cost[move] <= reach).astype(np.int32)
            parents.append(extended)
            moves.append(np.full(len(extended), move, np.int32))
            costs.append(cost[extended] + tail.cost[move])
        cost = np.concatenate(costs)
    return np.concatenate(parents), np.concatenate(moves), cost


def _sums(parent: Ints, move: Ints, per_move: Ints) -> Ints:
    total = np.zeros(len(parent))
    _add_up(parent, move, per_move.astype(np.float64), total)
    return total.astype(np.int64)


def _tier_limits(cost: Floats) -> Floats:
    halvings = np.arange(1, max(1, len(cost) // _SMALLEST_TIER).bit_length())
    limits = np.unique(np.quantile(cost[:: 1 + len(cost) // 20_000], 0.5**halvings))
    return np.append(limits[limits > 0], np.inf)


def _bucket_by_profit(
    profit: Ints, section: Ints, sections: int, buckets: int
) -> tuple[Ints, Ints, Ints]:
    least, most = np.full(sections, profit.max()), np.full(sections, profit.min())
    np.minimum.at(least, section, profit)
    np.maximum.at(most, section, profit)
    shift = np.frexp(np.maximum(most - least, 0) // buckets)[1].astype(np.int64)
    return least, shift, section * buckets + (profit - least[section] >> shift[section])


def _aligned_zeros(words: int) -> Ints:
    spare = np.zeros(words + WORDS_PER_LINE, np.uint64)
    return spare[-spare.ctypes.data // 8 % WORDS_PER_LINE :][:words]


@kernel
def _add_up(parent: Ints, move: Ints, per_move: Floats, total: Floats) -> None:
    for entry in range(1, len(parent)):
        total[entry] = total[np.uint32(parent[entry])] + per_move[np.uint32(move[entry])]


@kernel
def _deal(entry: Ints, bucket: Ints, next_slot: Ints, entry_in_slot: Ints) -> None:
    for position in range(len(entry)):
        entry_in_slot[next_slot[bucket[position]]] = entry[position]
        next_slot[bucket[position]] += 1


@kernel
def _find_levels(
    weight: Floats, band_start: Ints, row: int, lightest: Floats, scale: Floats, level: Ints
) -> None:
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
    for slot in range(len(level)):
        bits[level[slot], slot >> 6] |= np.uint64(1) << np.uint64(slot & 63)
    for above in range(1, LEVELS):
        lower, upper = bits[above - 1], bits[above]
        for word in range(len(upper)):
            upper[word] |= lower[word]
