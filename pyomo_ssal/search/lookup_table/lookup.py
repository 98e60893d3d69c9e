"""Finds the table entries that fit into the slack that a node leaves.

The index never hides an entry that fits: a weight's level does not fall as the weight grows,
even in floating point, so weight <= slack implies level(weight) <= level(slack). What the index
lets through is then checked exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats, Ints
from pyomo_ssal.jit.compiling import inlined
from pyomo_ssal.search.lookup_table.building import Table
from pyomo_ssal.search.lookup_table.records import LEVELS
from pyomo_ssal.search.lookup_table.simd import WORDS_PER_LINE, nonzero_words

#: A cache line of slots is tested on this many rows at once, and only survivors on the others.
_SCREENING_ROWS = 16
#: Work is counted in rough nanoseconds, but depends on the data alone.
_WORK_PER_NODE = 30


class Query(NamedTuple):
    """Holds the working arrays of a look-up, since a kernel cannot allocate."""

    #: The level of the node's slack in each row.
    level: Ints
    #: For the counting sort of the rows: the next position of each level.
    level_start: Ints
    #: Where the bitmap of each row's level starts in `Table.bits`, in the order of testing.
    offsets: Ints
    #: The slack that the entry that was last checked would leave in each row.
    slack_after: Floats
    #: One number: the work done so far.
    work: Ints

    @classmethod
    def for_rows(cls, rows: int) -> Query:
        return cls(
            np.zeros(rows, np.int32),
            np.zeros(LEVELS + 1, np.int64),
            np.zeros(rows, np.int64),
            np.zeros(rows),
            np.zeros(1, np.int64),
        )


@inlined
def prepare_query(query: Query, table: Table, band: int, slack: Floats) -> bool:
    """Select each row's bitmap for this slack. Return False if no entry of the band can fit."""
    lightest, scale, level = table.lightest[band], table.scale[band], query.level
    rows = len(lightest)
    query.work[0] += _WORK_PER_NODE + 2 * rows
    is_violated = False
    for row in range(rows):
        above_lightest = slack[row] - lightest[row]
        is_violated |= above_lightest < 0  # No branch, so that the loop is vectorised.
        level[row] = np.int32(min(max(above_lightest, 0.0) * scale[row], LEVELS - 1.0))
    if is_violated:
        return False
    if rows <= _SCREENING_ROWS:
        for row in range(rows):
            query.offsets[row] = (row * LEVELS + level[row]) * table.words
    else:
        _order_tightest_first(query, rows, table.words)
    return True


@inlined
def _order_tightest_first(query: Query, rows: int, words: int) -> None:
    """Fill the offsets by a counting sort on level, so that the tightest rows do the screening."""
    place = query.level_start
    for level in range(LEVELS + 1):
        place[level] = 0
    for row in range(rows):
        place[np.uint32(query.level[row] + 1)] += 1
    for level in range(LEVELS):
        place[level + 1] += place[level]
    for row in range(rows):
        own = np.uint32(query.level[row])
        query.offsets[np.uint64(place[own])] = (row * LEVELS + own) * words
        place[own] += 1


@inlined
def slot_before(table: Table, section: int, profit: int) -> int:
    """Return a slot before which all the section's entries are worth less than `profit`."""
    bucket = (profit - table.least_profit[section]) >> table.shift[section]
    return table.first_slot[section * table.buckets + min(max(bucket, 0), table.buckets)]


@inlined
def slot_after(table: Table, section: int, profit: int) -> int:
    """Return a slot from which on all the section's entries are worth more than `profit`."""
    return slot_before(table, section, profit + (1 << table.shift[section]))


@inlined
def next_fit(query: Query, table: Table, slack: Floats, start: int, stop: int) -> int:
    """Return the first slot in start..stop whose entry fits the indexed rows, or else `stop`."""
    rows = table.lightest.shape[1]
    screening = min(rows, _SCREENING_ROWS)
    # A word holds 2**6 slots, and a cache line 2**9.
    for line in range(start >> 9, (stop + 511) >> 9):
        query.work[0] += 2 + 2 * screening
        word = line * WORDS_PER_LINE
        live_words = nonzero_words(table.bits, query.offsets, screening, word)
        while live_words:
            if live_words & 1 and word >= start >> 6:
                alive = _survivors(query, table, rows, word)
                slot = word << 6
                while alive and slot < stop:
                    if alive & np.uint64(1) and slot >= start and _fits(query, table, slack, slot):
                        return slot
                    alive >>= np.uint64(1)
                    slot += 1
            live_words >>= 1
            word += 1
    return stop


@inlined
def _survivors(query: Query, table: Table, rows: int, word: int) -> np.uint64:
    """Return the bits of one word's slots that pass the index in every row."""
    query.work[0] += 40
    alive = ~np.uint64(0)
    for row in range(rows):
        alive &= table.bits[np.uint64(query.offsets[row] + word)]
        if not alive:
            break
    return alive


@inlined
def _fits(query: Query, table: Table, slack: Floats, slot: int) -> bool:
    """Whether a slot's entry fits the indexed rows, exactly. Fills `slack_after` for all rows."""
    query.work[0] += 100 + 3 * len(slack)
    slack_after = query.slack_after
    for row in range(len(slack)):
        slack_after[row] = slack[row]
    entry = table.entry_in_slot[slot]
    while entry:
        weight = table.moves.weight[table.move[entry]]
        for row in range(len(slack)):
            slack_after[row] -= weight[row]
        entry = table.parent[entry]
    return none_negative(slack_after[: table.lightest.shape[1]])


@inlined
def none_negative(values: Floats) -> bool:
    """Whether no value is negative. The loop has no branch, so that it is vectorised."""
    negative = False
    for position in range(len(values)):
        negative |= values[position] < 0
    return not negative
